"""The examination of one patient, for the window and the terminal alike. Nothing here draws."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from rtoddball.bedside.messages import Ended, Practice, Progress, StepJob, Training, Update
from rtoddball.bedside.session_view import SessionView
from rtoddball.bedside.visit import OpenVisit, now
from rtoddball.bedside.worker_process import WorkerProcess
from rtoddball.core.errors import Crash, InputError
from rtoddball.core.roles import Roles
from rtoddball.core.settings import Settings
from rtoddball.decoding.summary import TrainingSummary
from rtoddball.live.plan import Plan
from rtoddball.patients.levels import alpha_for
from rtoddball.patients.record import SIMULATED, Answer, StepRecord
from rtoddball.protocols.composing import write_questions
from rtoddball.protocols.exam import OWN_NAME, QUESTIONS, STEPS
from rtoddball.protocols.loading import load_protocol
from rtoddball.session.saved import holds
from rtoddball.session.summary import Summary

_OUR_SOURCES = "rtoddball-"
"""Begins the source id of what this program simulates or replays."""
_WATCH_EVERY = 0.5


class Examination:
    """Runs the look at the signal and each step of a visit in turn, in a worker process.

    Call :meth:`poll` often; nothing waits, but :meth:`release`.

    Args:
        plan: Names the amplifier, and holds any options for the signal.
        practice: The simulated patient who takes the amplifier's place.
    """

    def __init__(self, visit: OpenVisit, plan: Plan, practice: Practice | None = None) -> None:
        self.visit, self.plan, self.practice = visit, plan, practice
        self.protocols = {name: step.protocol for name, step in STEPS.items()}
        """What each step plays. Those of the own name and of typed questions are put here."""
        self.tally = SessionView()
        self.step: str | None = None
        """The one that is running, or is being prepared."""
        self.problem: InputError | None = None
        """Why the last thing that was asked for failed."""
        self.progress: Progress | None = None
        """None unless the questions' model is being trained."""
        self.stopping = False
        self.worker = WorkerProcess()
        self._trainer: WorkerProcess | None = None
        # The session keeps its own copy of the questions and of their model.
        self._scratch = TemporaryDirectory(prefix="rtoddball-", ignore_cleanup_errors=True)
        self._model = Path(self._scratch.name, "questions.model")
        self._watched_at = 0.0
        self._watching = self._check_next = self._begun = False

    @property
    def busy(self) -> bool:
        return self.worker.busy or self.step is not None

    @property
    def flowing(self) -> bool:
        """Whether EEG is arriving."""
        status = self.tally.status
        if status is None or not status.streams or self.stopping or not self.worker.busy:
            return False
        return status.streams[0].state == "ok" and status.summary.seconds > 0

    @property
    def recording(self) -> bool:
        return self.worker.busy and self._begun

    def seconds_of(self, step: str) -> float | None:
        """Return the most that a step still takes; None if its protocol is yet to be written."""
        if (protocol := self.protocols[step]) is None:
            return None
        latest, status = self.visit.latest(step), self.tally.status
        summary = None
        if step == self.step and self.recording and status:
            summary = status.summary
        elif latest and (step == self.step or self.visit.can_go_on(step)):
            summary = self.visit.summaries.get(latest.session_id)
        done = (
            summary.n_trials / summary.planned_trials if summary and summary.planned_trials else 0
        )
        return _length(protocol, self.visit.record.sound.voice) * max(0.0, 1 - done)

    @property
    def seconds_left(self) -> float:
        """The most that this step and those to come still take."""
        steps = {*self.visit.steps_left, *filter(None, [self.step])}
        return sum(self.seconds_of(step) or 0.0 for step in steps)

    def add_questions(self, questions: Sequence[str]) -> None:
        """Have these asked after the questions whose answers are known."""
        written = str(write_questions(self._scratch.name, questions)) if questions else None
        self.protocols[QUESTIONS] = written or STEPS[QUESTIONS].protocol
        _length.cache_clear()

    def check(self) -> None:
        """From now on, show the signal whenever no step is running. That saves nothing."""
        self._watching = bool(self.practice or self.plan.settings.eeg)
        self.stop()

    def choose_amplifier(self, eeg: str) -> None:
        self.plan = replace(self.plan, settings=replace(self.plan.settings, eeg=eeg))
        self.problem = None
        self.check()

    def choose_names(self, protocol: Path | None) -> None:
        self.protocols[OWN_NAME] = None if protocol is None else str(protocol)
        _length.cache_clear()

    def start(self, step: str) -> None:
        """Run a step: on from where it was stopped, or else in a new session."""
        assert self.step is None and self.visit.allows(step) and self.protocols[step]
        self.stop()
        self.step, self.problem = step, None
        if step == QUESTIONS:
            self._train()

    def stop(self) -> None:
        """End the step that is running, or is being prepared."""
        self._check_next, self.stopping = self._watching, self.worker.busy
        self.worker.call("stop")
        self._end_trainer()
        if not self.recording:
            self.step = None

    def toggle_pause(self) -> None:
        if self.recording and self.tally.status is not None:
            self.worker.call("unpause" if self.tally.status.state == "paused" else "pause")

    def note(self, text: str) -> None:
        """Keep a note with the visit, and timed in the session if one is running."""
        self.visit.note(text)
        if self.recording:
            self.worker.call("note", text)

    def wind_up(self) -> None:
        """Stop, and no longer show the signal."""
        self._watching = False
        self.stop()

    def end(self) -> None:
        """Call the visit complete."""
        self.wind_up()
        self.visit.change(ended=now())

    def poll(self) -> None:
        """Take what the workers have sent, and begin what was waiting for them."""
        if time.monotonic() > self._watched_at + _WATCH_EVERY:
            self.visit.watch()
            self._watched_at = time.monotonic()
        for message in self.worker.news():
            if isinstance(message, Update):
                self._update(message)
            elif isinstance(message, Answer):
                self.visit.answered(message)
            elif isinstance(message, Ended):
                self._ended(message)
        for message in list(self._trainer.news()) if self._trainer else ():
            if isinstance(message, Progress):
                self.progress = message
            elif isinstance(message, Ended):
                self._trained(message)
        if self.worker.busy or self._trainer is not None:
            return
        if self.step is not None:
            try:
                self._begin(self.step)
            except InputError as error:
                self.problem, self.step = error, None
        elif self._check_next:
            self._check_next = False
            self._run(self._job(self._settings(), uuid.uuid4().hex, speed=1.0))

    def release(self) -> None:
        """Let the workers and the visit go."""
        self._end_trainer()
        self.worker.close()
        self._scratch.cleanup()
        self.visit.release()

    def _settings(self) -> Settings:
        latency = None if self.practice else self.visit.record.sound.latency
        return replace(self.plan.settings, latency=latency, trials=None, **asdict(Roles()))

    def _job(self, settings: Settings, tag: str, speed: float | None = None) -> StepJob:
        """The markers' stream always has a name, so that no other program's is ever taken."""
        name, practice = f"{_OUR_SOURCES}exam-{tag[-8:]}", self.practice
        if practice is not None:
            # Each session has a signal of its own, and so has each part of one that is taken up.
            seed = practice.seed + sum(1 + int(step.seconds) for step in self.visit.record.steps)
            practice = replace(practice, seed=seed, speed=speed or practice.speed)
        markers = self.plan.settings.markers or f"{name}-markers"
        settings = replace(settings, eeg=name if practice else settings.eeg, markers=markers)
        return StepJob(Plan(settings=settings, network=self.plan.network, results=None), practice)

    def _begin(self, name: str) -> None:
        visit, resumed = self.visit, self.visit.can_go_on(name)
        alpha = alpha_for(name, visit.sessions)
        step: StepRecord = visit.begin(name)
        # A session that is taken up keeps its own settings.
        settings = Settings(eeg=self.plan.settings.eeg) if resumed else self._settings()
        job = self._job(replace(settings, alpha=None if resumed else alpha), str(step.session_id))
        sound = visit.record.sound
        plan = replace(
            job.plan,
            out=visit.folder / str(step.folder),
            session_id=step.session_id,
            resume=resumed,
            protocol=self.protocols[name],
            seed=job.practice.seed if job.practice else None,
            until=STEPS[name].until,
            model=self._model if name == QUESTIONS else None,
            device=sound.device,
            volume=sound.volume,
            voice=sound.voice,
            wait_for_key=self.plan.wait_for_key,
            dry_run=sound.silent,
        )
        self._run(replace(job, plan=plan, asks=name == QUESTIONS))

    def _run(self, job: StepJob) -> None:
        if self.worker.gone:
            self.worker.close()
            self.worker = WorkerProcess()
        self.tally, self._begun = SessionView(), job.plan.out is not None
        self.worker.start(job)

    def _update(self, update: Update) -> None:
        self.tally.add(update)
        if self._begun and (status := update.status):
            self.visit.moved(status.saving_to)
            source = status.streams[0].source_id if status.streams else None
            if (source or "").startswith(_OUR_SOURCES) and not self.visit.record.simulated:
                self.visit.change(kind=SIMULATED)

    def _ended(self, ended: Ended) -> None:
        result, recorded = ended.result, self._begun
        self.stopping = self._begun = False
        if isinstance(result, InputError):
            self.problem = result
            self.tally.cut_off()
        if recorded:
            self.step, status = None, self.tally.status
            summary = result if isinstance(result, Summary) else None
            if summary is None and status and status.saving_to:
                # The disk may not tell of a loss, or of the session at all.
                last = status.summary
                summary = (
                    last if last.losses or not holds(status.saving_to, last.session_id) else None
                )
            self.visit.settle(summary)

    def _train(self) -> None:
        settings = replace(self._settings(), eeg=None, markers=(), latency=None)
        folders = self.visit.instruction_folders()
        self._model.unlink(missing_ok=True)
        job = Training(tuple(folders), settings, self._model, folders)
        self._trainer, self.progress = WorkerProcess(), Progress("Starting", 0.0)
        self._trainer.start(job)

    def _trained(self, ended: Ended) -> None:
        if not isinstance(ended.result, TrainingSummary):
            kind = Crash if isinstance(ended.result, Crash) else InputError
            self.problem = kind(f"The questions cannot be asked. {ended.result}")
            self.step = None
        self._end_trainer()

    def _end_trainer(self) -> None:
        if self._trainer is not None:
            self._trainer.process.kill()  # a model is written whole or not at all
            self._trainer.close()
        self._trainer = self.progress = None


@cache
def _length(protocol: str, voice: str | None) -> float:
    return load_protocol(protocol, voice=voice).schedule(0).duration
