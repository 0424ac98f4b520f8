"""The visit that is under way: its folder, and its ``visit.json``, which is always current."""

import itertools
import uuid
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from rtoddball.bedside.visit_folder import VisitFolder
from rtoddball.core.errors import InputError
from rtoddball.core.notices import Notice
from rtoddball.live.resuming import LEFT
from rtoddball.patients import levels
from rtoddball.patients.record import (
    FINISHED,
    RUNNING,
    SKIPPED,
    STOPPED,
    Answer,
    SoundSetup,
    StepRecord,
    VisitNote,
    VisitRecord,
    is_visit,
    read_visit,
)
from rtoddball.protocols.exam import INSTRUCTION, QUESTIONS, STEPS
from rtoddball.session.saved import SavedSession, gone_notice
from rtoddball.session.stored import is_session, read_summary
from rtoddball.session.summary import Summary

_BY_ITSELF = ("finding", "trials", "protocol")


def now() -> str:
    """Return the local time as the record holds it."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


def new_folder(parent: Path) -> Path:
    """Name a folder that does not exist yet after this minute."""
    minute = f"{datetime.now():%Y-%m-%d_%H%M}"
    names = itertools.chain([minute], (f"{minute}-{n}" for n in itertools.count(2)))
    return next(path for name in names if not (path := parent / name).exists())


def _resumed(step: StepRecord, wanted: SoundSetup) -> SoundSetup:
    """A session that is taken up keeps its latency, its silence, and what is not chosen anew."""
    before = step.sound or wanted
    return SoundSetup(
        device=before.device if wanted.device is None else wanted.device,
        volume=wanted.volume,
        latency=before.latency,
        voice=wanted.voice or before.voice,
        silent=wanted.silent or before.silent,
    )


class OpenVisit:
    """Holds one visit, against any other program, until :meth:`release`."""

    def __init__(self, folder: Path, record: VisitRecord | None = None) -> None:
        """Begin a visit with ``record``, or take up the one that is in ``folder``."""
        self.folder = folder.absolute()
        self.summaries: dict[str | None, Summary] = {}
        """By session id."""
        self._saved: dict[str | None, SavedSession] = {}
        if record is not None and (is_visit(folder) or is_session(folder)):
            raise InputError(f"{folder} holds a recording already, which is never overwritten.")
        self._held = VisitFolder(self.folder)
        try:
            self.record = record or self._recovered()
            self._held.write(self.record)
        except BaseException:
            self._held.release(keep=record is None)
            raise

    @property
    def sessions(self) -> levels.Sessions:
        steps = (step for step in self.record.steps if step.session_id in self.summaries)
        return [(step.step, self.summaries[step.session_id]) for step in steps]

    @property
    def alerts(self) -> list[Notice]:
        """All that tells of lost data, or of something that is not saved where it should be."""
        told = [notice for summary in self.summaries.values() for notice in summary.notices]
        gone = filter(self._is_gone, self.record.steps)
        told += [gone_notice(self.folder / str(step.folder), step.seconds) for step in gone]
        told += filter(None, [self._held.trouble])
        return [one for one in told if one.severity == "data-loss" or one.code == "moved"]

    @property
    def losses(self) -> list[Notice]:
        return [alert for alert in self.alerts if alert.severity == "data-loss"]

    @property
    def place(self) -> Path:
        """Where the record is now. ``InputError`` says that it is nowhere."""
        self.watch()
        if (place := self._held.place) is None:
            raise InputError(f"{self._held.trouble} Put it back.")
        return place

    @property
    def places(self) -> list[Path]:
        """Where the record is, and any step that is not in there."""
        place = self._held.place
        steps = (one for one in self.record.steps if one.folder and not self._is_gone(one))
        folders = (self.folder / str(step.folder) for step in steps)
        return [*filter(None, [place]), *(path for path in folders if path.parent != place)]

    @property
    def last_line(self) -> str:
        """Where the whole of it is, and what is lost."""
        places = " and in ".join(map(str, self.places))
        if not self.losses:
            return f"Saved in {places}"
        return " ".join([*self.losses, *([f"What was saved is in {places}"] if places else [])])

    def latest(self, step: str) -> StepRecord | None:
        """Return the last go at a step."""
        return next((one for one in reversed(self.record.steps) if one.step == step), None)

    def can_go_on(self, step: str) -> bool:
        """Tell whether a step was stopped, and its session can be taken up where it was."""
        latest = self.latest(step)
        if latest is None or latest.state != STOPPED or step == QUESTIONS or self._is_gone(latest):
            return False
        return all(loss.code != LEFT for loss in self.summaries[latest.session_id].losses)

    def allows(self, step: str) -> bool:
        """Only the questions need another step's answer, since they use what it learnt."""
        return step != QUESTIONS or self.record.level == levels.LEVELS[-1]

    @property
    def steps_left(self) -> list[str]:
        """Those that the ladder would still run by itself."""
        return [
            name
            for name, step in STEPS.items()
            if (not step.optional or name == QUESTIONS)
            and self.allows(name)
            and (self.latest(name) is None or self.can_go_on(name))
        ]

    def instruction_folders(self) -> dict[Path, str | None]:
        """Return the sessions to train the questions' model on, each with its id."""
        steps = (one for one in self.record.steps if one.step == INSTRUCTION and one.seconds)
        return {self.folder / str(step.folder): step.session_id for step in steps}

    def change(self, **fields: Any) -> None:
        """Set fields of the record, and save it. A failure is kept in ``alerts``."""
        self.record = replace(self.record, **fields)
        self._held.save(self.record)

    def watch(self) -> None:
        """Save the record again if it has gone from its folder, or could not be put there."""
        if not self._held.current:
            self._held.save(self.record)

    def note(self, text: str) -> None:
        self.change(notes=(*self.record.notes, VisitNote(now(), text)))

    def skip(self, step: str) -> None:
        """What a stopped step has recorded still counts."""
        self.change(steps=(*self.record.steps, StepRecord(step=step, state=SKIPPED, started=now())))

    def begin(self, step: str) -> StepRecord:
        """Put a step on record before its session exists: the stopped one, or else a new one."""
        if self.can_go_on(step) and (stopped := self.latest(step)):
            return self._amend(stopped, state=RUNNING, sound=_resumed(stopped, self.record.sound))
        self.change()  # only a write shows that the disk has filled
        place = self.place
        numbers = itertools.count(1 + sum(bool(one.folder) for one in self.record.steps))
        path = next(one for n in numbers if not (one := place / f"{n}-{step}").exists())
        begun = StepRecord(
            step=step,
            state=RUNNING,
            started=now(),
            folder=path.name if place == self.folder else str(path),
            session_id=f"{self.record.patient}-{uuid.uuid4().hex}",
            sound=self.record.sound,
        )
        self.change(steps=(*self.record.steps, begun))
        return begun

    @property
    def running(self) -> StepRecord | None:
        return next((step for step in self.record.steps[::-1] if step.state == RUNNING), None)

    def moved(self, place: Path | None) -> None:
        """Follow the running session to where it is being saved."""
        if (step := self.running) and place and place != self.folder / str(step.folder):
            self._amend(step, folder=str(place.absolute()))

    def answered(self, answer: Answer) -> None:
        if step := self.running:
            self._amend(step, answers=(*step.answers, answer))

    def settle(self, summary: Summary | None) -> None:
        """Close the running step with its session's summary, or else with what is on the disk."""
        if summary is not None:
            self.moved(summary.saved_in)
        if step := self.running:
            self.change(**self._settled(step, summary if summary and summary.seconds else None))

    def release(self) -> None:
        """Let others have the visit. One in which nothing was done leaves no trace."""
        self.watch()
        self._held.release(keep=bool(self.record.steps or self.record.notes))

    def _is_gone(self, step: StepRecord) -> bool:
        saved = self._saved.get(step.session_id) if step.folder and step.state != RUNNING else None
        return saved is not None and not saved.whole

    def _amend(self, step: StepRecord, **fields: Any) -> StepRecord:
        amended = replace(step, **fields)
        self.change(steps=tuple(amended if one is step else one for one in self.record.steps))
        return amended

    def _settled(self, step: StepRecord, summary: Summary | None) -> dict[str, Any]:
        """A step that never had any EEG leaves no trace."""
        folder = self.folder / str(step.folder)
        if summary is None and is_session(folder):
            summary = read_summary(folder)
        if summary is None or summary.session_id != step.session_id:
            summary = self.summaries.get(step.session_id)
        steps = list(self.record.steps)
        if summary is None:
            steps.remove(step)
            with suppress(OSError):  # one that holds anything stays
                folder.rmdir()
        else:
            self._keep(step, summary)
            state = FINISHED if summary.ending in _BY_ITSELF else STOPPED
            steps[steps.index(step)] = replace(step, state=state, seconds=summary.seconds)
        self.record = replace(self.record, steps=tuple(steps))
        results = levels.results_of(self.sessions)
        return {"results": results, "level": levels.level_of(results)}

    def _keep(self, step: StepRecord, summary: Summary) -> None:
        self.summaries[step.session_id] = summary
        self._saved[step.session_id] = SavedSession(self.folder / str(step.folder), step.session_id)

    def _recovered(self) -> VisitRecord:
        stored = read_visit(self.folder)
        if stored.losses:  # a repeat would pass for a first session, and get too much α
            raise InputError(f"{stored.losses[0]} Until then the visit cannot be added to.")
        self.record = stored.record
        for one, summary in stored.sessions():
            self._keep(one, summary)
        judged = self._settled(step, None) if (step := self.running) else {}
        return replace(self.record, ended=None, **judged)
