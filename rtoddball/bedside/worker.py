"""The process that runs the window's sessions, or its training. It never loads Qt."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue
from typing import TypeVar

from rtoddball.audio.player import NoSound
from rtoddball.bedside.messages import Command, Ended, Progress, StepJob, Training, Update
from rtoddball.bedside.steps import StepSession
from rtoddball.core.children import Parent
from rtoddball.core.errors import InputError
from rtoddball.core.records import Cue, Trial
from rtoddball.core.tasks import Task, stop_on_signals
from rtoddball.decoding.summary import TrainingSummary
from rtoddball.live.plan import Plan
from rtoddball.live.status import Traces
from rtoddball.session.stored import check_holds
from rtoddball.session.summary import Summary

BACKLOG = 1000
"""The trials, and the stretches of signal, that are kept for a window that has stopped reading."""

_SEND_EVERY = 0.025
_STATUS_EVERY = 0.1

Item = TypeVar("Item")
Job = Callable[[], Summary | TrainingSummary]


class StatusSender:
    """Runs a session, and reports on it from a thread that alone ever waits for the window."""

    def __init__(self, job: Plan | StepJob, parent: Parent) -> None:
        self._parent = parent
        self._trials: deque[Trial] = deque(maxlen=BACKLOG)
        self._traces: deque[Traces] = deque(maxlen=BACKLOG)
        job = StepJob(job) if isinstance(job, Plan) else job
        self._session = StepSession(job, self._keep, self._traces.append, parent.send)
        self.monitor = self._session.monitor

    def run(self, stop: threading.Event) -> Summary:
        done = threading.Event()
        report = partial(self._report, done)
        reporter = Task("Informing the window", report, self.monitor.notify, again_until=done)
        try:
            return self._session.run(stop)
        finally:
            done.set()
            reporter.join()
            self._send(with_status=True)

    def _keep(self, record: Trial | Cue) -> None:
        if isinstance(record, Trial):
            self._trials.append(record)

    def _report(self, done: threading.Event) -> None:
        status_at = 0.0
        while not done.wait(_SEND_EVERY):
            if due := time.monotonic() - status_at > _STATUS_EVERY:
                status_at = time.monotonic()
            self._send(with_status=due)

    def _send(self, *, with_status: bool) -> None:
        status = self.monitor.status() if with_status else None
        if status or self._trials or self._traces:
            self._parent.send(Update(status, _emptied(self._trials), _emptied(self._traces)))


def _emptied(items: deque[Item]) -> tuple[Item, ...]:
    return tuple(items.popleft() for _ in range(len(items)))


def _train(job: Training, parent: Parent) -> TrainingSummary:
    from rtoddball.session.training import train

    def check() -> None:
        for folder, session_id in job.ids.items():
            check_holds(folder, session_id)

    if hasattr(os, "nice"):
        os.nice(5)
    check()
    model = train(job.folders, job.settings, progress=lambda *at: parent.send(Progress(*at)))
    check()
    if job.out.exists():
        raise InputError(f"Another {job.out} has appeared, and is never overwritten. Train again.")
    model.save(job.out)
    return model.calibration


def _listen(parent: Parent, jobs: SimpleQueue[Job], stop: threading.Event) -> None:
    """Sessions are made here, so that a command can never overtake its session."""
    relay = None
    try:
        for order in parent:
            if isinstance(order, Training):
                jobs.put(partial(_train, order, parent))
            elif isinstance(order, Command):
                if relay is not None:
                    getattr(relay.monitor, order.method)(*order.arguments)
            else:
                try:
                    relay = StatusSender(order, parent)
                    jobs.put(partial(relay.run, stop))
                except (InputError, OSError) as error:
                    parent.send(_refusal(error))
    finally:
        stop.set()  # the window has gone, in whatever way


def _refusal(error: InputError | OSError) -> Ended:
    if isinstance(error, OSError) and error.filename:
        return Ended(InputError(f"{error.filename}: {error.strerror}."))
    return Ended((NoSound if isinstance(error, NoSound) else InputError)(str(error)))


def serve(parent: Parent) -> None:
    """Do jobs in turn, until the window goes or a signal comes."""
    jobs: SimpleQueue[Job] = SimpleQueue()
    with stop_on_signals() as stop:
        Task("Taking the window's orders", partial(_listen, parent, jobs, stop), parent.send)
        while not stop.is_set():
            try:
                job = jobs.get(timeout=0.1)
            except Empty:
                continue
            try:
                parent.send(Ended(job()))
            except (InputError, OSError) as error:
                parent.send(_refusal(error))
