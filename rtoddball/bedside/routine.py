"""The operator's way from the streams to a verdict. Nothing here draws."""

import itertools
import uuid
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from enum import Enum
from pathlib import Path

from rtoddball.audio.player import NoSound
from rtoddball.bedside.messages import Ended, Progress, Training, Update
from rtoddball.bedside.session_view import SessionView
from rtoddball.bedside.sound_choice import SoundChoice
from rtoddball.bedside.worker_process import WorkerProcess
from rtoddball.core.errors import InputError
from rtoddball.core.notices import Notice
from rtoddball.core.roles import Roles
from rtoddball.core.settings import Settings
from rtoddball.decoding.model import Model
from rtoddball.decoding.summary import TrainingSummary
from rtoddball.files.xdf.journal import RECORDING
from rtoddball.live.plan import Plan
from rtoddball.protocols.loading import load_protocol
from rtoddball.session.saved import SavedSession, gone_notice, holds
from rtoddball.session.stored import check_holds, is_session
from rtoddball.session.summary import Summary

Report = Callable[[Summary], None]


class Stage(Enum):
    SETUP = "setup"
    """Nothing is saved. The signal is shown once its stream has been chosen."""
    CALIBRATION = "calibration"
    MONITOR = "monitor"
    RESULTS = "results"


@dataclass(frozen=True)
class Block:
    """A recording that has ended."""

    folder: Path | None
    """Where it is; None unless all of it was saved."""
    summary: Summary
    stage: Stage
    saved: SavedSession | None
    """What was saved of it, whole or not."""

    @property
    def gone(self) -> list[Notice]:
        """The notice that its folder has been removed or spoilt since, if it has."""
        if self.saved is None or self.saved.whole:
            return []
        return [gone_notice(self.saved.folder, self.summary.seconds)]


def is_complete(plan: Plan) -> bool:
    """Tell whether a plan says enough to start at once."""
    settings = plan.settings
    asked = (plan.model, plan.protocol, plan.resume, plan.duration, settings.trials)
    return any(asked) or bool(settings.roles.present)


class Routine:
    """Runs the signal check and each block in turn in one worker, and training in another.

    ``plan`` holds the choices so far. Call :meth:`poll` often; nothing waits, but :meth:`release`.
    """

    def __init__(self, plan: Plan, on_block: Report = lambda summary: None) -> None:
        self.plan, self._on_block = plan, on_block
        self.stage = Stage.SETUP
        self.tally = SessionView()
        self.current: Plan | None = None
        """What is running, or was last."""
        self.blocks: list[Block] = []
        self.problem: InputError | None = None
        """Why the last thing that was asked for failed."""
        self.progress: Progress | None = None
        """None unless a model is being trained."""
        self.calibration: TrainingSummary | None = None
        self.weak_model: Path | None = None
        """One that training found no better than chance, and so did not load."""
        self.stopping = self._winding_up = False
        self.worker = WorkerProcess()
        self._trainer: tuple[WorkerProcess, Training] | None = None
        self._last_folder: Path | None = None
        self._next: tuple[Stage, Plan] | None = None
        self._earlier_markers: Counter[str] = Counter()
        named = plan.settings.markers if plan.protocol else ()
        self._own_markers = named or (f"rtoddball-protocol-{uuid.uuid4().hex[:6]}",)
        if is_complete(plan):
            self._switch(Stage.MONITOR, plan)
            self.plan = replace(plan, resume=False, seed=None)
        elif plan.settings.eeg:
            self.check()

    @property
    def recording(self) -> bool:
        return self.stage in (Stage.CALIBRATION, Stage.MONITOR)

    @property
    def connected(self) -> bool:
        """Whether the signal check is under way."""
        return self.stage is Stage.SETUP and self.worker.busy and not self.stopping

    @property
    def resumable(self) -> bool:
        """Whether the monitoring was cut short, by hand or by a failure."""
        status = self.tally.status
        early = status is not None and status.summary.ending in (None, "stopped")
        return self.stage is Stage.RESULTS and self._last_folder is not None and early

    @property
    def gone(self) -> list[Notice]:
        """The blocks that are no longer where they were saved."""
        reopened = self.recording and self.current is not None and self.current.resume
        return [one for block in self.blocks[: -1 if reopened else None] for one in block.gone]

    @property
    def losses(self) -> list[Notice]:
        return [*(loss for block in self.blocks for loss in block.summary.losses), *self.gone]

    @property
    def markers(self) -> Counter[str]:
        """All that have come from the chosen streams."""
        status = self.tally.status
        return self._earlier_markers + Counter(status.summary.markers if status else {})

    def choose_streams(self, eeg: str, markers: Sequence[str]) -> None:
        settings = replace(self.plan.settings, eeg=eeg, markers=markers)
        changed = settings != self.plan.settings
        self.plan = replace(self.plan, settings=settings)
        if changed and self.markers:  # the roles were those of other streams' markers
            self.choose_roles(Roles())
            self._earlier_markers.clear()
        self.check()

    def choose_roles(self, roles: Roles) -> None:
        self.plan = replace(self.plan, settings=replace(self.plan.settings, **asdict(roles)))

    def choose_protocol(self, protocol: str | None) -> None:
        try:
            if protocol is not None:
                load_protocol(protocol)
            self.plan, self.problem = replace(self.plan, protocol=protocol), None
        except InputError as error:
            self.problem = error

    def choose_model(self, path: Path) -> None:
        try:
            self.calibration = Model.load(path).calibration
            self.plan, self.problem = replace(self.plan, model=path), None
            self.weak_model = None
        except InputError as error:
            self.problem = error

    def unload_model(self) -> None:
        """Go back to learning from the session itself. The model's file stays."""
        self.plan, self.calibration, self.weak_model = replace(self.plan, model=None), None, None

    def choose_sound(self, choice: SoundChoice) -> None:
        settings = replace(self.plan.settings, latency=choice.latency)
        self.plan = choice.applied_to(replace(self.plan, settings=settings))

    def check(self) -> None:
        """Show the signal, saving nothing."""
        settings = replace(self.plan.settings, trials=None, **asdict(Roles()))
        self._switch(Stage.SETUP, Plan(settings=settings, network=self.plan.network, results=None))

    def record(self, stage: Stage, duration: float | None = None) -> None:
        """Start a calibration block, or monitoring, in a folder of its own."""
        out = self.plan.out and self._own_folder(self.plan.out)
        if out is not None and (self.blocks or (out / RECORDING).exists()):
            out = _unused(out, lambda n: f"{n + 1}-{stage.value}", len(self.blocks) or 1)
        plan = replace(self.plan, settings=self._settings(), out=out, duration=duration)
        if stage is Stage.CALIBRATION:
            plan = replace(plan, model=None, full_length=True)
        self._switch(stage, plan)

    def resume(self) -> None:
        """Go on with the monitoring that was stopped, in its folder and with its evidence."""
        assert self.current is not None and self._last_folder is not None
        if not self._still_there({self._last_folder: self.blocks[-1]}):
            return
        tally = self.tally
        plan = replace(self.current, out=self._last_folder, resume=True, duration=None, seed=None)
        self._switch(Stage.MONITOR, plan)
        self.tally, tally.heard_at = tally, self.tally.heard_at

    def train(self, folders: Sequence[Path]) -> None:
        assert self.plan.out is not None and self._trainer is None
        blocks = {f: block for f in folders for block in self.blocks if block.folder == f}
        if not self._still_there(blocks):
            return
        own = self._own_folder(self.plan.out)
        out = _unused(own, lambda n: f"calibration{f'-{n}' if n > 1 else ''}.model")
        # Each recording holds only the streams that were chosen for it.
        settings = replace(self._settings(), eeg=None, markers=())
        ids = {folder: block.summary.session_id for folder, block in blocks.items()}
        job = Training(tuple(folders), settings, out, ids)
        self._trainer = WorkerProcess(), job
        self._trainer[0].start(job)
        self.progress, self.problem = Progress("Starting", 0.0), None

    def toggle_pause(self) -> None:
        if self.tally.status is not None:
            self.worker.call("unpause" if self.tally.status.state == "paused" else "pause")

    def note(self, text: str) -> None:
        self.worker.call("note", text)

    def stop(self) -> None:
        """End what is running, and whatever was to follow it."""
        self._next, self.stopping = None, self.worker.busy
        self.worker.call("stop")

    def wind_up(self) -> None:
        """Stop, and start nothing more."""
        self._winding_up = True
        self.stop()

    def poll(self) -> None:
        """Take what the workers have sent."""
        for message in self.worker.news():
            if isinstance(message, Update):
                self.tally.add(message)
            elif isinstance(message, Ended):
                self._session_ended(message)
        if self._next is not None and not self.worker.busy:
            self._begin(*self._next)
        for message in list(self._trainer[0].news()) if self._trainer else ():
            if isinstance(message, Progress):
                self.progress = message
            elif isinstance(message, Ended):
                self._training_ended(message)

    def release(self) -> None:
        """Let the workers go. Training that is under way is given up."""
        self._end_trainer()
        self.worker.close()

    def _own_folder(self, out: Path) -> Path:
        """Return the routine's folder, or from now on one beside it, if it has become another's."""
        status = self.tally.status
        ours = [block.summary for block in self.blocks] + ([status.summary] if status else [])
        just_begun = self.recording and status is None
        if is_session(out) and not (just_begun or any(holds(out, s.session_id) for s in ours)):
            taken = out.resolve()
            out = _unused(taken.parent, lambda n: f"{taken.name}-{n}", 2)
            self.plan = replace(self.plan, out=out)
        return out

    def _still_there(self, blocks: Mapping[Path, Block]) -> bool:
        """A folder may have been renamed since, and its name given to another person's."""
        try:
            for folder, block in blocks.items():
                check_holds(folder, block.summary.session_id)
        except InputError as error:
            self.problem = error
            return False
        return True

    def _settings(self) -> Settings:
        settings = self.plan.settings
        if self.plan.protocol is not None:  # it names its own roles
            return replace(settings, markers=self._own_markers, **asdict(Roles()))
        return settings if settings.roles.pairs else replace(settings, **asdict(Roles()))

    def _switch(self, stage: Stage, plan: Plan) -> None:
        self.stop()
        self._next, self.problem = (stage, plan), None
        if not self.worker.busy:
            self._begin(stage, plan)

    def _begin(self, stage: Stage, plan: Plan) -> None:
        if self.worker.gone:
            self.worker.close()
            self.worker = WorkerProcess()
        streams = [(p.settings.eeg, p.settings.markers) for p in (self.current or plan, self.plan)]
        if streams[0] == streams[1] and not plan.resume:
            self._earlier_markers = self.markers
        self.stage, self.current, self.tally, self._next = stage, plan, SessionView(), None
        self.worker.start(plan)

    def _session_ended(self, ended: Ended) -> None:
        assert self.current is not None
        stage, out, result = self.stage, self.current.out, ended.result
        if isinstance(result, InputError):
            self.tally.cut_off()
        status = self.tally.status
        summary = result if isinstance(result, Summary) else status.summary if status else None
        if self.current.resume and self.blocks and status and not (summary and summary.seconds):
            summary = self.blocks[-1].summary  # it ended before it had read its folder
            self.tally.status = status = replace(status, summary=summary)
        began = summary is not None and summary.seconds > 0
        self.stopping = False
        if summary is not None and began and self.recording:
            others = [b for b in self.blocks if b.summary.session_id != summary.session_id]
            # One whose worker died was never checked, and is wherever it was last being written.
            reopened = out if self.current.resume else None
            out = summary.saved_in or (status.saving_to if status else None) or reopened
            self._last_folder = out
            saved = SavedSession(out, summary.session_id) if out else None
            self.blocks = [*others, Block(None if summary.losses else out, summary, stage, saved)]
        if isinstance(result, InputError):
            kept = f" What was recorded is in {out}; --resume goes on with it."
            self.problem = type(result)(f"{result}{kept}") if began and out else result
        elif isinstance(result, Summary) and self.recording:
            self._on_block(result)
        if stage is Stage.MONITOR and began:
            self.stage = Stage.RESULTS
        elif self.recording:
            self.stage = Stage.SETUP
            whole_block = began and self.problem is None and not (summary and summary.losses)
            if (whole_block or isinstance(result, NoSound)) and not self._winding_up:
                problem = self.problem
                self.check()
                self.problem = problem

    def _training_ended(self, ended: Ended) -> None:
        assert self._trainer is not None
        if isinstance(ended.result, TrainingSummary):
            self.calibration, model = ended.result, self._trainer[1].out
            useful = any(pair.above_chance for pair in ended.result.accuracy.values())
            self.plan = replace(self.plan, model=model if useful else None)
            self.weak_model = None if useful else model
        elif isinstance(ended.result, InputError):
            self.problem = ended.result
        self._end_trainer()

    def _end_trainer(self) -> None:
        if self._trainer is not None:
            self._trainer[0].process.kill()  # a model is written whole or not at all
            self._trainer[0].close()
        self._trainer = self.progress = None


def _unused(folder: Path, name: Callable[[int], str], first: int = 1) -> Path:
    return next(path for n in itertools.count(first) if not (path := folder / name(n)).exists())
