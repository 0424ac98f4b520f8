"""The output folder, which one session owns: by a lock and by identity, never by its name."""

import errno
import os
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from rtoddball.core.atomic import write_atomically
from rtoddball.core.errors import InputError
from rtoddball.files.xdf.journal import RECORDING

TRIALS, SUMMARY, MODEL, SEQUENCE = "trials.tsv", "summary.json", "session.model", "sequence.json"
LOG, VISIT = "rtoddball.log", "visit.json"

_LOCK = ".rtoddball.lock"
_ELSEWHERE = "Choose another --out."


def check_free(folder: Path, remedy: str = _ELSEWHERE) -> None:
    """Refuse a folder that holds a session, or that cannot be a folder."""
    if any(os.path.lexists(folder / name) for name in (TRIALS, SUMMARY, RECORDING)):
        raise InputError(f"{folder} already holds a session, which is never overwritten. {remedy}")
    if os.path.lexists(folder / VISIT):
        raise InputError(f"{folder} is a patient's visit. {_ELSEWHERE}")
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so {folder} cannot be a folder. {remedy}")


def check_absent(folder: Path, name: str) -> None:
    """Refuse a folder in which a file that is to be written has a namesake."""
    if os.path.lexists(folder / name):
        raise InputError(f"{folder} holds another {name}, which is never overwritten. {_ELSEWHERE}")


def _is_at(path: Path, identity: os.stat_result) -> bool:
    """Tell whether ``path`` still leads to the file that had this identity."""
    try:
        return os.path.samestat(path.stat(), identity)
    except OSError:
        return False


def gone(path: Path) -> OSError:
    """Return the error for a path that no longer leads to the session's own folder or file."""
    return OSError(errno.ENOENT, "it was removed, renamed or unplugged", str(path))


class OutputFolder:
    """A folder that is held until :meth:`release`, and is touched only while it is the same one.

    Args:
        path: It is made if need be, and must hold no session unless that is ``reopened``.
    """

    def __init__(self, path: Path, *, reopened: bool = False) -> None:
        self.path = path
        """As the user named it."""
        self._place = path.absolute()
        self._made_folders = [p for p in (self._place, *self._place.parents) if not p.exists()]
        self._reopened = reopened
        self._made: dict[str, os.stat_result] = {}
        self._place.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(self._place / _LOCK, thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{path} is being written by another monitor or `score`. Stop that one first."
            ) from None
        except (NotImplementedError, OSError) as error:
            # A file system without locks is no reason not to record: files are made exclusively.
            if isinstance(error, OSError) and error.errno not in (errno.ENOLCK, errno.ENOTSUP):
                raise
        # While this is open, no other file can be given its identity.
        self._token = (self._place / _LOCK).open("rb")
        self._identity = os.fstat(self._token.fileno())
        try:
            if not reopened:
                check_free(path)
        except InputError:
            self.release()
            raise

    @classmethod
    def unused(cls, parent: Path, prefix: str) -> "OutputFolder":
        """Hold a new folder whose name begins with ``prefix``."""
        return cls(parent / f"{prefix}{uuid.uuid4().hex[:8]}")

    @property
    def held(self) -> bool:
        """Whether the path still leads to this folder."""
        return _is_at(self._place / _LOCK, self._identity)

    def check(self) -> None:
        """Raise ``OSError`` unless it does."""
        if not self.held:
            raise gone(self.path)

    def open(self, name: str, *, new: bool) -> BinaryIO:
        """Open a file to read and write, unbuffered. A ``new`` one may not exist yet."""
        self.check()
        new = new or not (self._place / name).exists()
        file = (self._place / name).open("x+b" if new else "r+b", buffering=0)
        if new:
            self._made[name] = os.fstat(file.fileno())
        return file

    def write(self, name: str, content: bytes) -> None:
        """Write one of the session's own files, whole or not at all."""
        self.check()
        path = self._place / name
        ours = name in self._made or not path.exists()
        if not (ours or self._reopened):
            raise OSError(errno.EEXIST, f"another {name} has been put there", str(self.path))
        write_atomically(path, content, self.check)
        if ours:
            self._made[name] = path.stat()

    def add(self, name: str, content: bytes) -> None:
        """Write a file whose name may be taken by one of the user's, which is never replaced."""
        path = self._place / name
        if not path.exists():
            self.write(name, content)
        elif path.stat().st_size != len(content) or path.read_bytes() != content:
            check_absent(self.path, name)

    def overwrite_if_possible(self, name: str, content: bytes) -> bool:
        """Write over a file in place, which a disk with no room or no sync may still allow."""
        with suppress(OSError), self.open(name, new=False) as file:  # the caller tells the user
            # Grown with blanks first, so that running out of room leaves the old content whole.
            blanks = b" " * (len(content) - file.seek(0, os.SEEK_END))
            if file.write(blanks) == len(blanks):
                file.seek(0)
                return file.truncate(file.write(content)) == len(content)
        return False

    def has(self, name: str) -> bool:
        return self.held and (self._place / name).is_file()

    def holds(self, name: str, identity: os.stat_result) -> bool:
        """Tell whether ``name`` is still the file that had this identity."""
        return self.held and _is_at(self._place / name, identity)

    def size_of(self, name: str) -> int:
        return (self._place / name).stat().st_size

    def discard(self, *, folder_too: bool = False) -> None:
        """Delete the files that this made, and nothing else, and release the folder."""
        made_folders = self._made_folders if folder_too and self.held else []
        for name, identity in self._made.items():
            if self.holds(name, identity):
                (self._place / name).unlink()
        self.release()
        with suppress(OSError):  # one that holds anything else stays
            for folder in made_folders:
                folder.rmdir()

    def release(self) -> None:
        """Let others have the folder."""
        held = not self._token.closed and self.held
        self._token.close()
        if held and sys.platform != "win32":  # there, filelock deletes it
            with suppress(OSError):  # one that stays does no harm
                (self._place / _LOCK).unlink()
        self._lock.release()
