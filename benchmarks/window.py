"""The window's frame rate as trials mount, and what it costs a trial's result.

python -m benchmarks.window [frames] [examination] [latency]

It draws offscreen unless QT_QPA_PLATFORM names another platform.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, QTimer

from benchmarks.latency import sending, time_monitor
from benchmarks.sender import Load, settings_for
from rtoddball.bedside.reception import Reception
from rtoddball.bedside.routine import Routine
from rtoddball.core.settings import Settings
from rtoddball.live.plan import Plan
from rtoddball.patients.record import SoundSetup
from rtoddball.session.training import train
from rtoddball.window.application import timed_collection
from rtoddball.window.exam.main_window import ExamWindow
from rtoddball.window.main_window import Window

_BUSY = Load(interval=0.05, chunk=10, seconds=220)
_STRETCH = 15.0
_VIEWS = {"overview": 0, "signal, all 64 channels": 3}


class _Frames(QObject):
    """Notes each time the EEG is painted."""

    def __init__(self) -> None:
        super().__init__()
        self.times: list[float] = []

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            self.times.append(time.perf_counter())
        return False


@timed_collection()
def frames() -> None:
    print("64 channels at 1000 Hz, 20 stimuli a second, 1366 x 768")
    with tempfile.TemporaryDirectory() as scratch, sending(_BUSY, Path(scratch)) as (name, _):
        model = Path(scratch, "model")
        train(replace(_BUSY, seconds=60).recording(seed=0), Settings()).save(model)
        routine = Routine(
            Plan(settings=settings_for(name), model=model, out=Path(scratch, "out"), results=None)
        )
        window = Window(routine)
        window.show()
        try:
            for n_trials in (100, 3000):
                _run_to_trial(routine, n_trials)
                for title, view in _VIEWS.items():
                    print(f"  from trial {routine.tally.n_trials:4}, {title:<24}", end="")
                    print(_measure(window, view), flush=True)
                window.views.button(0).click()
        finally:
            routine.release()
    if window.failure:
        raise SystemExit(window.failure)


@timed_collection()
def examination() -> None:
    print("A simulated patient's examination, faster than real time, 1366 x 768")
    with tempfile.TemporaryDirectory() as scratch:
        reception = Reception(Path(scratch), Plan(), SoundSetup())
        window, exam = ExamWindow(reception), reception.begin_practice("attentive")
        window.show()
        window.examine(exam)
        window.show_screen(window.ladder)
        try:
            for step in ("sound", "instruction", "questions"):
                _run_until(lambda: exam.flowing)
                exam.start(step)
                _run_until(lambda: exam.recording)
                window.ladder.signal.traces.installEventFilter(painted := _Frames())
                _run_until(lambda: not exam.recording)
                window.ladder.signal.traces.removeEventFilter(painted)
                times = np.array(painted.times) - painted.times[0]
                slowest = np.bincount((times // 5).astype(int))[:-1].min() / 5
                print(
                    f"  {step:<12}{len(times) / times[-1]:5.1f} frames a second for "
                    f"{times[-1]:.0f} s, {slowest:.1f} in the slowest 5 s",
                    flush=True,
                )
        finally:
            window.close()
            _run_until(lambda: not window.isVisible())
    if window.failure:
        raise SystemExit(window.failure)


def _measure(window: Window, view: int) -> str:
    """A frame counts only if the EEG has moved. Its cost is all of the process's time."""
    traces, painted = window.signal.traces, _Frames()
    window.views.button(view).click()
    window.signal.everything.setChecked(view != 0)
    traces.installEventFilter(painted)
    n_before, began, used = traces.n_frames, time.perf_counter(), time.process_time()
    _run_until(lambda: time.perf_counter() > began + _STRETCH)
    n_frames, took = traces.n_frames - n_before, time.perf_counter() - began
    cost, gap = (time.process_time() - used) / n_frames, np.percentile(np.diff(painted.times), 99)
    traces.removeEventFilter(painted)
    window.signal.everything.setChecked(False)
    return (
        f"{n_frames / took:5.1f} frames a second, {cost * 1e3:4.1f} ms of processor a frame, "
        f"99 % of gaps under {gap * 1e3:.0f} ms"
    )


def _run_to_trial(routine: Routine, number: int) -> None:
    _run_until(lambda: routine.tally.n_trials >= number)


def _run_until(done: Callable[[], bool]) -> None:
    deadline, loop = time.monotonic() + _BUSY.seconds, QEventLoop()
    while not done():
        if time.monotonic() > deadline:
            raise SystemExit("The trials stopped coming.")
        QTimer.singleShot(250, loop.quit)
        loop.exec()


def latency() -> None:
    load = Load(chunk=10, seconds=90)
    print("64 channels at 1000 Hz, 4 stimuli a second, 10 ms a push")
    print(f"  headless     {time_monitor(load)}", flush=True)
    print(f"  with window  {time_monitor(load, options=())}")


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    parts = {part.__name__: part for part in (frames, examination, latency)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
