"""Replacing a file whole or not at all."""

import errno
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

_NO_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
_WAITS = (0.01, 0.03, 0.1, 0.2, 0.4)  # seconds; a virus scanner soon lets go


def write_atomically(path: Path, content: bytes, check: Callable[[], None] = lambda: None) -> None:
    """Write ``path`` so that a crash or a full disk leaves its earlier content untouched.

    ``check`` may raise to call it off, once the new content is ready in the same folder.
    """
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            sync(file.fileno())
        check()
        _replace(draft, path)
    except OSError as error:
        if error.filename in (None, str(draft)):  # a full disk names no file
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def sync(descriptor: int) -> None:
    """Have the disk keep a file through a power cut, on any file system that offers that."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _NO_SYNC:
            raise


def _replace(draft: Path, path: Path) -> None:
    """Windows refuses to replace a file while any program has it open."""
    for wait in _WAITS if sys.platform == "win32" else ():
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(wait)
    draft.replace(path)
