"""A patient's record: plain folders, ``RECORDS/CODE/VISIT/STEP``, with a ``visit.json`` a visit."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path

from rtoddball import __version__
from rtoddball.core.documents import damaged, read_json, typed
from rtoddball.core.errors import InputError, naming
from rtoddball.core.notices import Notice
from rtoddball.core.settings import Settings
from rtoddball.core.text import DISCLAIMER
from rtoddball.evidence.questions import DETECTED, INCONCLUSIVE, NO_EVIDENCE, TOO_LITTLE_DATA
from rtoddball.patients.levels import NONE, Result, level_of
from rtoddball.session.folder import VISIT
from rtoddball.session.saved import gone_notice
from rtoddball.session.stored import check_parts, is_session, read_summary
from rtoddball.session.summary import Summary

FORMAT = 1
RUNNING, FINISHED, STOPPED, SKIPPED = "running", "finished", "stopped", "skipped"
PATIENT, VOLUNTEER, SIMULATED = "patient", "volunteer", "simulated"

_CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,31}")
_FOLDER = re.compile(r"[^\0]{0,1000}")
_VERDICTS = {DETECTED, NO_EVIDENCE, TOO_LITTLE_DATA, INCONCLUSIVE}
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # no folder, on Windows


@dataclass(frozen=True, kw_only=True)
class Observations:
    """How the patient was on the day. Each may be left out."""

    arousal: str | None = None
    sedation: str | None = None
    crs_r: int | None = None
    """The total of the Coma Recovery Scale-Revised, from 0 to 23."""
    examiner: str | None = None
    """Their initials."""

    def __post_init__(self) -> None:
        if self.crs_r is not None and not 0 <= self.crs_r <= 23:
            raise InputError(f"The CRS-R score is {self.crs_r}; it must be from 0 to 23.")


@dataclass(frozen=True, kw_only=True)
class SoundSetup:
    """How the sounds were played."""

    device: int | str | None = None
    """The sound output; None for the system's own."""
    volume: float | None = None
    """Decibels from the output's full scale. It is no sound pressure level."""
    latency: float | None = None
    """Seconds from a marker to the ear; None if it was never measured."""
    voice: str | None = "english"
    """``english``, which is synthetic; a folder of recordings; or None for reading aloud."""
    silent: bool = False
    """Whether only the markers were sent, as in a dry run."""

    def __post_init__(self) -> None:
        Settings(latency=self.latency)  # which refuses one that is out of range


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The answer to one yes/no question."""

    question: str
    answer: str
    """``yes``, ``no`` or ``undecided``."""
    known: str | None = None
    """The right answer, where that is known."""


@dataclass(frozen=True, kw_only=True)
class StepRecord:
    """One go at a step. A repeat is another of these."""

    step: str
    """Its name in ``protocols.exam.STEPS``."""
    state: str
    """``finished``, ``stopped`` (early, by hand or by a failure), ``skipped``; or ``running``,
    which after a crash means stopped."""
    started: str
    """ISO 8601, with the offset from UTC."""
    folder: str | None = None
    """The session's, from the visit's; a whole path if it had to be rescued elsewhere."""
    session_id: str | None = None
    """That of the session, which begins with the patient's code."""
    seconds: float = 0.0
    """Of EEG."""
    sound: SoundSetup | None = None
    """As it was when the step last played."""
    answers: tuple[Answer, ...] = ()
    """Of the step ``questions``."""


@dataclass(frozen=True)
class VisitNote:
    """Something that the examiner wrote about the visit, and when (ISO 8601)."""

    written: str
    text: str


@dataclass(frozen=True, kw_only=True)
class VisitRecord:
    """The content of ``visit.json``."""

    patient: str
    """A code, never a name."""
    started: str
    """ISO 8601, with the offset from UTC."""
    ended: str | None = None
    """None for a visit that is under way, or was interrupted."""
    kind: str = PATIENT
    """``patient``, ``volunteer`` or ``simulated``."""
    level: str = NONE
    """The highest of ``levels.LEVELS`` that was shown."""
    results: Mapping[str, Result] = field(default_factory=dict)
    """By the names of ``levels.QUESTIONS``. One that was not asked is absent."""
    steps: tuple[StepRecord, ...] = ()
    """In the order in which they were begun."""
    observations: Observations = Observations()
    sound: SoundSetup = SoundSetup()
    notes: tuple[VisitNote, ...] = ()

    @property
    def simulated(self) -> bool:
        """Whether the EEG is no person's, which must be said wherever the visit is shown."""
        return self.kind == SIMULATED

    @property
    def start(self) -> datetime:
        return datetime.fromisoformat(self.started)

    @property
    def caveats(self) -> list[str]:
        """What must be said wherever the level is."""
        silent = any(step.sound and step.sound.silent for step in self.steps)
        applying = {
            "Simulated: this EEG was not recorded from a patient at this visit.": self.simulated,
            "A dry run: markers were sent, but no sound was played.": silent,
            "The visit was interrupted before its end.": self.ended is None,
        }
        return [text for text, applies in applying.items() if applies]

    @property
    def answer_lines(self) -> list[str]:
        """The yes/no answers in words, and whether the known ones let the others be believed."""
        lines = []
        for answers in (step.answers for step in self.steps if step.answers):
            for one in answers:
                judged = "right" if one.answer == one.known else f"the answer is {one.known}"
                lines.append(f"{one.question} {one.answer.capitalize()}")
                lines[-1] += f" ({judged})." if one.known else "."
            if any(one.known not in (None, one.answer) for one in answers):
                lines.append("A known answer was missed, so do not rely on the other answers.")
        return lines

    def to_json(self) -> bytes:
        document = {"format": FORMAT, "version": __version__, **asdict(self)}
        return json.dumps(document | {"disclaimer": DISCLAIMER}, indent=1).encode() + b"\n"


@dataclass(frozen=True)
class StoredVisit:
    """A visit, and where it is."""

    folder: Path
    record: VisitRecord

    def folder_of(self, step: StepRecord) -> Path | None:
        return None if step.folder is None else self.folder / step.folder

    @property
    def losses(self) -> list[Notice]:
        """The steps whose folders have gone. The visit's verdicts still rest on them."""
        return [
            gone_notice(folder, step.seconds)
            for step in self.record.steps
            if (folder := self.folder_of(step)) and step.state != RUNNING and not is_session(folder)
        ]

    def sessions(self) -> list[tuple[StepRecord, Summary]]:
        """Read the summaries that are there. ``InputError`` says that one is someone else's."""
        found = []
        for step in self.record.steps:
            folder = self.folder_of(step)
            if folder is None or not is_session(folder):
                continue
            summary = read_summary(folder)
            check_parts(folder)
            if summary.session_id != step.session_id:
                raise InputError(
                    f"{folder} holds another session than the one recorded for "
                    f"{self.record.patient}, perhaps another person's. Put the right one back."
                )
            found.append((step, summary))
        return found


@dataclass(frozen=True)
class PatientRecord:
    """All that one folder holds of one person."""

    code: str
    visits: tuple[StoredVisit, ...]
    """The earliest first."""
    problems: tuple[Notice, ...] = ()
    """The visits that are left out, since they cannot be read or are someone else's."""


def is_visit(folder: Path) -> bool:
    return (folder / VISIT).is_file()


def is_patient(folder: Path) -> bool:
    return any(folder.glob(f"*/{VISIT}"))


def has_own_visits(folder: Path) -> bool:
    """Tell a patient's folder from one that merely holds someone's visit, as a rescue leaves it."""
    return bool(read_patient(folder).visits)


def read_visit(folder: Path) -> StoredVisit:
    """Read a folder's ``visit.json``."""
    content = read_json(folder / VISIT, FORMAT)
    with naming(str(folder / VISIT)):
        record = typed(content, VisitRecord)
        _check(record)
    return StoredVisit(folder, record)


def _check(record: VisitRecord) -> None:
    steps, results = record.steps, record.results.values()
    times = [record.started, *filter(None, [record.ended]), *(step.started for step in steps)]
    try:
        moments = [datetime.fromisoformat(time) for time in times]
    except ValueError as error:
        raise damaged(str(error)) from None
    checks = {
        "a time": all(moment.tzinfo and 1970 < moment.year < 3000 for moment in moments),
        "the code": _CODE.fullmatch(record.patient),
        "the kind": record.kind in (PATIENT, VOLUNTEER, SIMULATED),
        "a state": {step.state for step in steps} <= {RUNNING, FINISHED, STOPPED, SKIPPED},
        "a folder": all(_FOLDER.fullmatch(step.folder or "") for step in steps),
        "a verdict": {result.verdict for result in results} <= _VERDICTS,
        "a verdict's session": {r.session_id for r in results} <= {s.session_id for s in steps},
        "the level": record.level == level_of(record.results),
    }
    if wrong := [what for what, passed in checks.items() if not passed]:
        raise damaged(f"{wrong[0]} is not as this program writes it")


def read_patient(folder: Path) -> PatientRecord:
    """Read the visits in a patient's folder, whose name is their code."""
    code, visits, problems = folder.resolve().name, [], []
    for path in sorted(folder.glob(f"*/{VISIT}")):
        try:
            visit = read_visit(path.parent)
        except (InputError, OSError) as error:
            problems.append(Notice("visit-unread", "warning", f"A visit is left out: {error}"))
            continue
        if visit.record.patient == code:
            visits.append(visit)
        else:
            text = (
                f"{path.parent} is a visit of {visit.record.patient}, not of {code}, and is left "
                f"out. It belongs in a folder called {visit.record.patient}."
            )
            problems.append(Notice("other-patient", "warning", text))
    if visits and is_session(folder):
        text = f"{folder} holds the files of a session that is part of no visit. Move them out."
        problems.append(Notice("stray-session", "warning", text))
    visits.sort(key=lambda visit: visit.record.start)
    return PatientRecord(code, tuple(visits), tuple(problems))


def patient_codes(records: Path) -> list[str]:
    """List those who have a visit in the records' folder."""
    return sorted({path.parts[-3] for path in records.glob(f"*/*/{VISIT}")}, key=str.casefold)


def checked_code(code: str, records: Path | None) -> str:
    """Return a person's code, unless it could be taken for another's or cannot name a folder."""
    code = code.strip()
    if not _CODE.fullmatch(code) or _DEVICES.fullmatch(code):
        raise InputError(
            f"{code[:40]!r} cannot be a patient's code. Use up to 32 plain letters, digits, "
            "- and _, as in P014, and no name."
        )
    if code.casefold().startswith(SIMULATED):
        raise InputError(f"Codes that begin with {code[:9]} are kept for practice. Choose another.")
    taken = [path.name for path in records.glob("*")] if records else []
    if twin := next((n for n in taken if n != code and n.casefold() == code.casefold()), None):
        raise InputError(
            f"There is a patient {twin} already. If this is the same person, choose {twin}. "
            "If not, give a code that differs by more than capitals."
        )
    return code
