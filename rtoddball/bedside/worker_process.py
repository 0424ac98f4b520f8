"""The window's hold on a worker process."""

from collections.abc import Iterator
from pathlib import Path

from rtoddball.bedside.messages import Command, Ended, Progress, StepJob, Training, Update
from rtoddball.core.children import Child, Gone
from rtoddball.core.errors import Crash, InputError
from rtoddball.core.notices import Notice
from rtoddball.live.log import record_crash
from rtoddball.live.plan import Plan
from rtoddball.patients.record import Answer

_MOST_UNREAD = 64
_FAREWELL = 10.0


class WorkerProcess:
    """A worker that does one job at a time. It finishes its files if this process dies."""

    def __init__(self) -> None:
        self._child = Child("rtoddball.bedside.worker", most_unread=_MOST_UNREAD)
        self.process = self._child.process
        self.busy = False
        self.gone: Gone | None = None
        self._training = False
        self._sessions: list[tuple[Path, str | None]] = []
        """The one that is being saved, or those that are trained on."""

    def start(self, job: Plan | StepJob | Training) -> None:
        self.busy, self._training = True, isinstance(job, Training)
        self._sessions = list(job.ids.items()) if isinstance(job, Training) else []
        self._child.send(job)

    def call(self, method: str, *arguments: str) -> None:
        """Call a method of the session that is running."""
        if self.busy:
            self._child.send(Command(method, arguments))

    def news(self) -> Iterator[Update | Progress | Answer | Ended]:
        """Yield what has come, without waiting. Every job gets one ``Ended``."""
        for _ in range(_MOST_UNREAD):
            if (message := self._child.receive()) is None:
                break
            if isinstance(message, Gone):
                self.gone = message
            else:
                if isinstance(message, Update) and (now := message.status) and now.saving_to:
                    self._sessions = [(now.saving_to, now.summary.session_id)]
                self.busy &= not isinstance(message, Ended)
                yield message
        if self.gone and self.busy:
            self.busy = False
            yield Ended(self._crash(self.gone))

    def close(self) -> None:
        """Let the worker finish and go. One that will not is left, as it may be saving."""
        self._child.close(_FAREWELL, kill=False)

    def _crash(self, gone: Gone) -> Crash:
        """Put the death on record with the session that the job was for, if there was one."""
        text = f"The working process ended unexpectedly ({gone.cause})."
        for folder, session_id in self._sessions[-1:]:
            notice = Notice("process-failed", "warning", text, gone.trace)
            try:
                record_crash(folder, session_id, notice, its_own=not self._training)
            except (InputError, OSError) as error:
                text += f" That could not be noted with the session: {error}"
        return Crash(text)
