"""Beginning a visit, or taking one up: whose it is, and where it is kept."""

import itertools
from dataclasses import replace
from datetime import date
from pathlib import Path

from rtoddball.bedside.exam import Examination
from rtoddball.bedside.messages import Practice
from rtoddball.bedside.preferences import Preferences
from rtoddball.bedside.visit import OpenVisit, new_folder, now
from rtoddball.core.errors import InputError
from rtoddball.live.plan import Plan
from rtoddball.patients.record import (
    PATIENT,
    SIMULATED,
    VOLUNTEER,
    Observations,
    PatientRecord,
    SoundSetup,
    StoredVisit,
    VisitRecord,
    checked_code,
    has_own_visits,
    is_visit,
    read_patient,
)
from rtoddball.simulators.subject import KINDS, Subject

_BCI = "_bci"
_SEEDS_A_VISIT = 100_000


class Reception:
    """Makes an :class:`Examination` for one person after another.

    Args:
        records: The folder that holds a folder for each patient; None until it is chosen.
        plan: Names the amplifier, and holds any options for the signal.
        sound: How each visit's sound begins.
    """

    def __init__(self, records: Path | None, plan: Plan, sound: SoundSetup) -> None:
        self.records, self.plan, self.sound = records and records.absolute(), plan, sound
        self._existed = records is not None and records.is_dir()

    @property
    def alert(self) -> str | None:
        """That the records have gone. Making their folder anew would split them in two."""
        if self.records is None or self.records.is_dir() or not self._existed:
            return None
        return f"The records' folder {self.records} has gone. Plug in its disk, or put it back."

    def begin(self, code: str, today: Observations) -> Examination:
        """Begin a new visit of a person, in a folder of its own."""
        if (subject := _subject_of(code)) is not None:
            return self.begin_practice(subject)
        code = checked_code(code, self._records)
        kind = VOLUNTEER if code.casefold().startswith(f"{VOLUNTEER}-") else PATIENT
        record = VisitRecord(
            patient=code, started=now(), kind=kind, sound=self.sound, observations=today
        )
        return Examination(OpenVisit(new_folder(self._records / code), record), self.plan)

    def begin_volunteer(self, today: Observations) -> Examination:
        """Begin a visit of a healthy person, under a code that nobody has yet."""
        taken = {path.name.casefold() for path in self._records.glob("*")}
        codes = (f"{VOLUNTEER.upper()}-{number}" for number in itertools.count(1))
        return self.begin(next(code for code in codes if code.casefold() not in taken), today)

    def begin_practice(self, subject: str, folder: Path | None = None) -> Examination:
        """Begin a visit of a simulated patient, among the records or else in this folder."""
        code = _practice_code(subject)
        record = VisitRecord(patient=code, started=now(), kind=SIMULATED)
        visit = OpenVisit(folder or new_folder(self._records / code), record)
        return Examination(visit, Plan(), _practice_of(visit))

    def take_up(self, stored: StoredVisit) -> Examination:
        """Go on with a visit. The caller has asked whether the same person wears the cap."""
        visit = OpenVisit(stored.folder)
        if (practice := _practice_of(visit)) is None:
            visit.change(sound=replace(visit.record.sound, silent=self.sound.silent))
        return Examination(visit, Plan() if practice else self.plan, practice)

    def bci_plan(self) -> Plan:
        """Return a plan for BCI work, whose folder is nobody else's."""
        return replace(self.plan, out=new_folder(self._records / _BCI))

    def keep_records_in(self, folder: Path) -> None:
        if is_visit(folder) or has_own_visits(folder):
            raise InputError(f"{folder} is one patient's. Choose the folder that holds them all.")
        self.records, self._existed = folder.absolute(), True
        replace(Preferences.load(), records=str(self.records)).save()

    def remember(self, exam: Examination) -> None:
        """Keep a visit's amplifier and sound for the next, but not its volume."""
        if exam.practice is None:
            sound, eeg = exam.visit.record.sound, exam.plan.settings.eeg
            self.plan, self.sound = exam.plan, replace(sound, volume=self.sound.volume)
            before = Preferences.load()
            chosen = replace(
                before, eeg=eeg, device=sound.device, latency=sound.latency, voice=sound.voice
            )
            if chosen != before:
                chosen.save()

    @property
    def _records(self) -> Path:
        assert self.records is not None
        if self.alert:
            raise InputError(self.alert)
        self._existed = self.records.is_dir()
        return self.records


def interrupted(patient: PatientRecord) -> StoredVisit | None:
    """Return the patient's last visit, if it never ended."""
    return next((visit for visit in patient.visits[-1:] if visit.record.ended is None), None)


def is_todays(visit: StoredVisit) -> bool:
    return visit.record.start.astimezone().date() == date.today()


def _practice_code(subject: str) -> str:
    return f"{SIMULATED.upper()}-{Subject(kind=subject).kind}"


def _subject_of(code: str) -> str | None:
    return next((kind for kind in KINDS if _practice_code(kind) == code), None)


def _practice_of(visit: OpenVisit) -> Practice | None:
    """Return the simulated patient that a visit's code names, on another day for each visit."""
    code, folder = visit.record.patient, visit.folder
    if (subject := _subject_of(code)) is None:
        return None
    visits = read_patient(folder.parent).visits if folder.parent.name == code else ()
    n_earlier = next((n for n, other in enumerate(visits) if other.folder == folder), 0)
    return Practice(subject, seed=_SEEDS_A_VISIT * n_earlier)
