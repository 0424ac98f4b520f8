"""The one error that users are meant to see, and help with wording it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file or stream, the cause and the remedy."""


class Crash(InputError):
    """One of the program's own processes died. It is shown as bad input is, but exits with 1."""


class Unsupported(InputError):
    """The data cannot support this analysis. A report leaves it out and gives the message."""


def listing(names: Iterable[object], most: int = 20) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(str(name)[:60]) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest if quoted else "none"


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put a file or stream's name before errors from code that cannot know it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
