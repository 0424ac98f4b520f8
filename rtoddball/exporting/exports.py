"""Exporting a session, a visit, a patient or a recording."""

import os
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from rtoddball.core import arguments
from rtoddball.core.errors import InputError, listing
from rtoddball.core.notices import Notice
from rtoddball.core.records import Recording
from rtoddball.core.settings import Settings
from rtoddball.exporting.bids import BidsWriter
from rtoddball.exporting.edf import write_edf
from rtoddball.exporting.signals import Signal, signals_of
from rtoddball.files.readers import read_recording
from rtoddball.patients.folders import FiledSession, open_folder, sessions_of, sessions_within
from rtoddball.patients.record import PatientRecord, StoredVisit
from rtoddball.session.inputs import checked_settings

_DEFAULTS = Settings()


@dataclass(frozen=True)
class Exported:
    """What :func:`export` wrote."""

    files: tuple[Path, ...]
    """One for each recording; in BIDS, its ``.vhdr``."""
    notices: tuple[Notice, ...]
    """What was changed or left out on the way."""


def export(
    source: str | os.PathLike[str] | Recording,
    settings: Settings = _DEFAULTS,
    *,
    to: str,
    out: str | os.PathLike[str],
    subject: str | None = None,
) -> Exported:
    """Write the unfiltered EEG and its markers for other software. Nothing is overwritten.

    Args:
        source: A session's, a visit's or a patient's folder; a file; or a ``Recording``.
        settings: How to read a recording. A session brings its own.
        to: ``edf`` for EDF+, with the patient's code, the date and the operator's notes;
            or ``bids``, with no date or note.
        out: For EDF+, a folder, or a name ending in ``.edf`` if there is one recording. For BIDS,
            the data set's folder, which may hold other people already.
        subject: The label in BIDS, instead of the patient's code. With a label that the data set
            has, the visits are added after that person's.
    """
    folder = (
        Path(source.name) if isinstance(source, Recording) else arguments.path("source", source)
    )
    settings, out = checked_settings(settings), arguments.path("out", out)
    subject = None if subject is None else arguments.text("subject", subject)
    if to not in ("edf", "bids"):
        raise InputError(f"--to is {to!r}; it must be edf or bids.")
    if subject is not None and to != "bids":
        raise InputError("--subject is a label for BIDS. Leave it out, or give --to bids.")
    opened = None if isinstance(source, Recording) else open_folder(folder)
    visits, notices = _visits(opened)
    if opened is not None and not any(visits):
        why = " ".join(notices) or "No step was recorded."
        raise InputError(f"{folder} has nothing to export. {why}")

    def signals() -> Iterator[tuple[int, str, Signal]]:
        """Yield each with the index of its visit, and a name for its file."""
        if opened is None:
            read = source if isinstance(source, Recording) else read_recording(folder, settings)
            yield 0, folder.stem, Signal(read, settings)
        for index, sessions in enumerate(visits):
            for session in sessions:
                if not session.summary.seconds:
                    notices.append(Notice("no-eeg", "warning", f"{session.folder} holds no EEG."))
                    continue
                for run, signal in enumerate(signals_of(session, settings), 1):
                    yield index, _name(session, run), signal

    files, one_file = [], out.suffix.lower() == ".edf"
    if to == "bids":
        visit = next((one.visit for sessions in visits for one in sessions), None)
        writer = BidsWriter(out, visit.record.patient if visit else None, subject)
        first = writer.next_visit()
    elif one_file and (n := sum(len(one.summary.origins) or 1 for s in visits for one in s)) > 1:
        raise InputError(f"{folder} has {n} recordings, so give --out a folder.")
    with writer.adding() if to == "bids" else nullcontext():
        for index, name, signal in signals():
            told = signal.notices
            if to == "bids":
                path = writer.write(signal, first + index)
            elif (path := out if one_file else out / f"{name}.edf").exists():
                raise InputError(f"{path} exists, and is never overwritten. Choose another --out.")
            else:
                told += write_edf(signal, path)
            files.append(path)
            notices += [notice.about(path.name) for notice in told]
    return Exported(tuple(files), tuple(notices))


def _visits(
    opened: FiledSession | StoredVisit | PatientRecord | None,
) -> tuple[list[list[FiledSession]], list[Notice]]:
    match opened:
        case PatientRecord():
            losses = [loss for visit in opened.visits for loss in visit.losses]
            return [sessions_of(visit) for visit in opened.visits], [*opened.problems, *losses]
        case StoredVisit():
            return [sessions_of(opened)], opened.losses
        case FiledSession(folder=Path() as folder) if others := sessions_within(folder):
            names = listing([path.name for path in others])
            text = f"This is the folder's first session alone. Export the others by name: {names}."
            return [[opened]], [Notice("other-sessions", "warning", text)]
        case FiledSession():
            return [[opened]], []
    return [], []


def _name(session: FiledSession, run: int) -> str:
    assert session.folder is not None
    parts = [session.folder.resolve().name]
    if visit := session.visit:
        parts = [visit.record.patient, f"{visit.record.start:%Y-%m-%d_%H%M%S}", *parts]
    return "_".join([*parts, f"run-{run}"] if len(session.summary.origins) > 1 else parts)
