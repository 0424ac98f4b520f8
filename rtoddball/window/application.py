"""Opening the window for a command, and deciding when it goes."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QBuffer, QEvent, QEventLoop, Qt
from PySide6.QtGui import QImageReader
from PySide6.QtWidgets import QApplication, QWidget

from rtoddball.bedside.routine import Report, Routine, Stage, is_complete
from rtoddball.core.atomic import write_atomically
from rtoddball.core.channels import positions_of
from rtoddball.core.errors import InputError
from rtoddball.core.tasks import stop_on_signals
from rtoddball.live.monitor import monitor_for
from rtoddball.live.plan import Plan
from rtoddball.session.summary import Summary
from rtoddball.window.main_window import SIZE, Window
from rtoddball.window.style import font

_UNSEEN = ("offscreen", "minimal")


def application() -> QApplication:
    """Return the process's one application."""
    if isinstance(existing := QApplication.instance(), QApplication):
        return existing
    app = QApplication(["rtoddball"])
    app.setStyle("Fusion")
    app.setFont(font(13))
    if hasattr(hints := app.styleHints(), "setColorScheme"):  # from Qt 6.8
        hints.setColorScheme(Qt.ColorScheme.Light)
    return app


@contextmanager
def timed_collection() -> Iterator[None]:
    """Collect garbage only between Qt's events, for as long as windows are made or shown.

    A deleted plot leaves menus for Python's collector, which would else run in any thread and
    at any line. Deleting them inside Qt's ``disconnect`` waits for ever on a lock that Qt holds.
    """
    application()
    was_automatic, collector = gc.isenabled(), GarbageCollector()
    try:
        yield
    finally:
        collector.timer.stop()
        gc.collect()
        if was_automatic:
            gc.enable()


def is_attended() -> bool:
    """Tell whether windows appear on a screen, where someone may be watching."""
    return application().platformName() not in _UNSEEN


def show(window: QWidget) -> None:
    """Show a window, over the whole of a small screen."""
    room = window.screen().availableGeometry()
    if is_attended() and (room.width() <= SIZE[0] or room.height() <= SIZE[1] + 40):
        window.showMaximized()
    else:
        window.show()


@timed_collection()
def run_window(
    plan: Plan, on_block: Report, say: Callable[[str], None], *, screenshot: Path | None = None
) -> list[Summary]:
    """Show the window until it is closed, a signal comes, or the command's own session ends.

    Returns the sessions that were recorded.
    """
    monitor_for(plan)  # refuses bad input before anything opens
    if screenshot is not None:
        _check_replaceable(screenshot)

    def report(summary: Summary) -> None:
        with suppress(OSError, SystemExit):  # a closed terminal must not end the routine
            on_block(summary)

    with stop_on_signals() as signalled:
        routine = Routine(replace(plan, wait_for_key=is_attended()), report)
        try:
            attended = is_attended()
            positions_of(["Cz"], {})  # slow the first time, which is now, while the worker starts
            show(window := Window(routine))
            first = routine.tally if is_complete(plan) else None
            if first is None:
                say("Set up the session in the window. Nothing is saved until a block is started.")
            loop = QEventLoop()

            def decide() -> None:
                over = routine.tally is first and not routine.worker.busy
                watched = attended and screenshot is None
                if signalled.is_set() or (over and not _stays(routine, plan, watched=watched)):
                    window.close()

            window.timer.timeout.connect(decide)
            window.closed.connect(loop.quit)
            loop.exec()
        finally:
            routine.release()
    try:
        if routine.problem is not None and (routine.stage is Stage.RESULTS or not routine.blocks):
            raise routine.problem
        if screenshot is not None:
            window.refresh()
            save_screenshot(window, screenshot)
    finally:
        destroy(window)
    for notice in routine.gone:
        say(notice)
    return [replace(b.summary, notices=(*b.summary.notices, *b.gone)) for b in routine.blocks]


def destroy(window: QWidget) -> None:
    """Free a window now. The garbage collector might do it in any thread, or during a paint."""
    window.deleteLater()
    QApplication.sendPostedEvents(window, QEvent.Type.DeferredDelete)


def _stays(routine: Routine, plan: Plan, *, watched: bool) -> bool:
    """Tell whether the window outlasts the session that the command asked for."""
    if not watched:
        return False
    if routine.problem is not None:  # the operator can choose other streams, or must be told
        return plan.duration is None and (routine.stage is Stage.RESULTS or not plan.settings.eeg)
    by_hand = not routine.blocks or routine.blocks[-1].summary.ending == "stopped"
    return by_hand or bool(plan.until)


def _check_replaceable(path: Path) -> None:
    """Replace an earlier picture, but never a recording named by a slip of the shell."""
    if path.exists() and QImageReader.imageFormat(str(path)) != b"png":
        raise InputError(f"{path} exists and is not a PNG. Give --screenshot another name.")


def save_screenshot(window: QWidget, path: Path) -> None:
    """Save the window as a PNG, whatever the file is called."""
    _check_replaceable(path)
    buffer = QBuffer()
    window.grab().save(buffer, "PNG")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, bytes(buffer.data().data()))
    except OSError as error:
        raise InputError(
            f"{path}: the screenshot cannot be written ({error.strerror}). Choose another place."
        ) from error
