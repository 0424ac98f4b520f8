"""Printing to the terminal, with users' text left as text."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from rtoddball.text import printable

console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
_errors = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def say(line: str = "", style: str | None = None) -> None:
    """Print a line."""
    console.print(printable(line), style=style)


def warn(line: str) -> None:
    """Print a warning."""
    say(f"Warning: {line}", "yellow")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Show progress; call the result with the current step and the fraction done."""
    with Progress(console=_errors, transient=True, disable=not _errors.is_terminal) as bar:
        task = bar.add_task("", total=1)
        yield lambda step, done: bar.update(
            task, description=printable(step).replace("[", "\\["), completed=done
        )


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Turn Ctrl-C, SIGTERM and a closed terminal into an event, so that work can end cleanly."""
    stop = threading.Event()
    names = ("SIGINT", "SIGTERM", "SIGHUP")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
