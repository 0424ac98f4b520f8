"""The sessions in a folder, whether it is a session's, a visit's or a patient's."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from rtoddball.core.entries import Connected, SessionEvent
from rtoddball.core.errors import InputError, listing
from rtoddball.files.xdf.journal import RECORDING, is_journal
from rtoddball.files.xdf.journal_reader import JournalReader
from rtoddball.patients.record import (
    PatientRecord,
    StepRecord,
    StoredVisit,
    has_own_visits,
    is_patient,
    is_visit,
    patient_codes,
    read_patient,
    read_visit,
)
from rtoddball.session.stored import check_parts, is_session, read_summary
from rtoddball.session.summary import Summary

_SIMULATED_RECORDING = re.compile(r"simulated-[a-z]+-\d+")
_SIMULATED_STREAM = re.compile(r"<name>(rtoddball-simulated|demo-[0-9a-f]{6})</name>")


@dataclass(frozen=True, eq=False)
class FiledSession:
    """A session's results, and where it stands in a patient's record, if it does."""

    summary: Summary
    folder: Path | None = None
    """None for recordings that were scored only to be shown."""
    visit: StoredVisit | None = None
    step: StepRecord | None = None

    @property
    def protocol(self) -> str | None:
        """The name of the protocol that announced itself."""
        announced = (text for text in self.summary.markers if text.startswith("protocol/"))
        return next((text.split("/")[1] for text in announced), None)

    @cached_property
    def simulated(self) -> bool:
        """Whether its record says so, or its EEG came under a name that the simulator gives."""
        if self.visit is not None and self.visit.record.simulated:
            return True
        if any(notice.code == "simulated" for notice in self.summary.notices):
            return True
        if self.folder is None or not is_journal(self.folder):
            return any(map(_SIMULATED_RECORDING.fullmatch, self.summary.recordings))
        entries = JournalReader(self.folder / RECORDING).entries(self.summary.settings)
        eeg = next((one for one in entries if isinstance(one, Connected) and one.layout), None)
        return eeg is not None and bool(_SIMULATED_STREAM.search(eeg.xml))

    @property
    def dry_run(self) -> bool:
        """Whether its protocol sent markers and played no sound."""
        protocol = self._began.details.get("protocol") if self._began else None
        return isinstance(protocol, dict) and protocol.get("dry_run") is True

    @cached_property
    def _began(self) -> SessionEvent | None:
        if self.folder is None or not is_journal(self.folder):
            return None
        return JournalReader(self.folder / RECORDING).start()

    @property
    def start(self) -> datetime | None:
        """When it began, if that was recorded."""
        if self.step is not None:
            return datetime.fromisoformat(self.step.started)
        first = self._began
        ahead = first and first.details.get("unix_ahead")
        if not (first and isinstance(ahead, float) and 0 < first.time + ahead < 1e10):
            return None
        return datetime.fromtimestamp(first.time + ahead).astimezone()


def filed_session(folder: Path) -> FiledSession:
    """Read a session's folder, and the visit around it if that lists it."""
    summary, around = read_summary(folder), folder.resolve().parent
    check_parts(folder)
    if is_visit(around):
        visit = read_visit(around)
        for step in visit.record.steps:
            if step.session_id is not None and step.session_id == summary.session_id:
                return FiledSession(summary, folder, visit, step)
    return FiledSession(summary, folder)


def sessions_of(visit: StoredVisit) -> list[FiledSession]:
    """Read a visit's sessions, the earliest first."""
    return [FiledSession(one, visit.folder_of(step), visit, step) for step, one in visit.sessions()]


def sessions_within(folder: Path) -> list[Path]:
    """Return the sessions one level down, such as the later blocks of the window's routine."""
    return sorted(path for path in folder.glob("*/") if is_session(path))


def is_filed(folder: Path) -> bool:
    """Tell whether this is the folder of a patient, of a visit or of one of its steps."""
    place = folder.resolve()
    is_step = is_session(place) and is_visit(place.parent)
    return is_step or is_visit(place) or has_own_visits(place)


def open_folder(folder: Path) -> FiledSession | StoredVisit | PatientRecord | None:
    """Read whichever this is. None means that it is none, and may be a recording."""
    if is_visit(folder):
        return read_visit(folder)
    if is_session(folder) and not has_own_visits(folder):
        return filed_session(folder)
    if is_patient(folder):
        patient = read_patient(folder)
        if not patient.visits:
            raise InputError(f"{folder}: no visit can be used. {' '.join(patient.problems)}")
        return patient
    if codes := patient_codes(folder):
        raise InputError(
            f"{folder} holds the records of {listing(codes)}. Name one patient's folder, "
            "or use rtoddball cohort for them all."
        )
    if not is_journal(folder) and (inside := sessions_within(folder)):
        names = listing([path.name for path in inside])
        raise InputError(f"{folder} is no session or visit. Name one of its sessions: {names}.")
    return None
