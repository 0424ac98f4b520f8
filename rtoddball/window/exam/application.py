"""Opening the window for examinations, or for the demo's one visit."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEventLoop

from rtoddball.bedside.exam import Examination
from rtoddball.bedside.reception import Reception
from rtoddball.core.errors import InputError
from rtoddball.core.tasks import stop_on_signals
from rtoddball.patients.record import Observations
from rtoddball.window.application import (
    destroy,
    is_attended,
    save_screenshot,
    show,
    timed_collection,
)
from rtoddball.window.exam.main_window import ExamWindow


@timed_collection()
def run_examinations(
    reception: Reception, code: str, today: Observations, say: Callable[[str], None]
) -> int:
    """Show the window until it is closed, and return 1 if any data was lost."""
    window = ExamWindow(reception, code, today)
    window.left.connect(say)
    _run(window)
    destroy(window)
    return int(window.lost_data)


@timed_collection()
def run_demo(reception: Reception, exam: Examination, screenshot: Path | None) -> None:
    """Go through a visit with no operator. If anyone is watching, the result stays."""
    window = ExamWindow(reception)
    window.examine(exam)
    failures: list[Exception] = []

    def go_on() -> None:
        if window.exam is None:  # the demo has no other patient
            window.close()
        if window.exam is None or exam.step is not None:
            return
        left = exam.visit.steps_left
        if exam.problem is not None or (left and exam.visit.latest(left[0])):  # or was stopped
            window.timer.timeout.disconnect(go_on)
        elif left:
            if exam.flowing:
                window.show_screen(window.ladder)
                exam.start(left[0])
            return
        else:
            window.timer.timeout.disconnect(go_on)
            window.show_result()
        if screenshot is not None or not is_attended():
            try:
                if screenshot is not None:
                    window.refresh()
                    save_screenshot(window, screenshot)
            except InputError as error:
                failures.append(error)
            window.close()

    window.timer.timeout.connect(go_on)
    _run(window)
    destroy(window)
    if failures:
        raise failures[0]


def _run(window: ExamWindow) -> None:
    loop = QEventLoop()
    with stop_on_signals() as signalled:
        window.timer.timeout.connect(lambda: signalled.is_set() and window.close())
        window.closed.connect(loop.quit)
        show(window)
        loop.exec()
