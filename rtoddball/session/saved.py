"""Watching over a session's folder after the session has ended."""

from pathlib import Path

from rtoddball.core.errors import InputError
from rtoddball.core.notices import Notice
from rtoddball.files.xdf.journal import RECORDING
from rtoddball.session.folder import SUMMARY
from rtoddball.session.stored import check_holds, check_parts


class SavedSession:
    """A session as it is on the disk now. Its path may later lead to less, or to another's."""

    def __init__(self, folder: Path, session_id: str | None) -> None:
        self.folder, self._id = folder, session_id
        self._size = _stamp(folder / RECORDING)[0]
        self._seen: object = None
        self._whole = False

    @property
    def whole(self) -> bool:
        """Whether it is all still there. The files are read only when they have changed."""
        recording, summary = (_stamp(self.folder / name) for name in (RECORDING, SUMMARY))
        if self._seen != (recording, summary):
            self._seen = recording, summary
            self._whole = recording[0] >= self._size and holds(self.folder, self._id)
        return self._whole


def holds(folder: Path, session_id: str | None) -> bool:
    """Tell whether a folder is this session's, in all its parts."""
    try:
        check_holds(folder, session_id)
        check_parts(folder)
    except (InputError, OSError):
        return False
    return True


def gone_notice(folder: Path, seconds: float) -> Notice:
    """Tell that a folder no longer holds its session."""
    text = f"{folder} is GONE, or no longer whole. It held {seconds:.0f} s of EEG."
    return Notice("gone", "data-loss", f"{text} Put it back if you can.")


def _stamp(path: Path) -> tuple[int, ...]:
    """Return a file's size, and then more by which a change in it shows."""
    try:
        stat = path.stat()
    except OSError:
        return (0,)
    return stat.st_size, stat.st_ino, stat.st_mtime_ns
