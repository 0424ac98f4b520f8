"""Where a live session's files are, and moving them when that place fails."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from rtoddball.core.errors import InputError
from rtoddball.live.appender import Appender
from rtoddball.session.folder import OutputFolder

_MARGIN = 20e6  # bytes that a spare disk must have left over

LastRecords = Callable[[Path], Mapping[Appender, bytes]]
"""Given the new folder, returns what the files that are left behind should end with."""


class Storage:
    """A folder with its growing files, and the documents that must go wherever they go."""

    def __init__(self, folder: OutputFolder) -> None:
        self.folder = folder
        self.files: list[Appender] = []
        self.documents: dict[str, bytes] = {}
        """By name. Any thread may set one; it is written at the next :meth:`flush`."""
        self._written: dict[str, bytes] = {}

    def keep(self, name: str, content: bytes) -> None:
        """Have a document that never changes, and that may be in the folder already."""
        self.folder.add(name, content)
        self.documents[name] = self._written[name] = content

    def flush(self) -> OSError | None:
        """Bring the disk up to date, and return the first thing that failed."""
        errors = []
        for file in self.files:
            try:
                file.sync()
            except OSError as error:
                errors.append(error)
        for name, content in list(self.documents.items()):
            try:
                if self._written.get(name) != content or not self.folder.has(name):
                    self.folder.write(name, content)
                    self._written[name] = content
            except OSError as error:
                errors.append(error)
        return next(iter(errors), None)

    def move(self, name: str, last_records: LastRecords) -> OutputFolder | None:
        """Go on in a new folder on a disk that works. Returns the old one, if there is a new."""
        size = sum(file.size for file in self.files) + sum(map(len, list(self.documents.values())))
        for spare in spare_folders(name, size):
            with suppress(OSError):  # the caller tells of there being no place that works
                return self._move_to(spare, last_records)
        return None

    def close(self) -> None:
        for file in self.files:
            file.close()

    def _move_to(self, spare: OutputFolder, last_records: LastRecords) -> OutputFolder:
        documents = dict(self.documents)
        try:
            for name, content in documents.items():
                spare.write(name, content)
            copies = [file.copy_to(spare) for file in self.files]
        except OSError:
            spare.discard(folder_too=True)
            raise
        last = last_records(spare.path)
        for file, copy in zip(self.files, copies, strict=True):
            file.go_on_in(copy, last.get(file, b""))
        old, self.folder, self._written = self.folder, spare, documents
        return old


def spare_folders(name: str, size: int) -> Iterator[OutputFolder]:
    """Hold a new folder, as each is asked for, in every place that has room for ``size`` bytes."""
    for place in (Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError, InputError):  # there is no such place, or it fails too
            if shutil.disk_usage(parent := Path(place())).free > size + _MARGIN:
                yield OutputFolder.unused(parent, f"rtoddball-rescued-{name[:60]}-")
