"""Who is in a cohort: from a records folder, a BIDS folder, a table, or paths."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from unicodedata import category, normalize

from rtoddball.core import arguments
from rtoddball.core.annotated import check_fields
from rtoddball.core.errors import InputError, listing
from rtoddball.files.delimited.cells import key
from rtoddball.files.delimited.table import NamedTable
from rtoddball.files.paths import format_of, short_names
from rtoddball.files.xdf.journal import is_journal
from rtoddball.patients.record import (
    RUNNING,
    StoredVisit,
    is_patient,
    is_visit,
    patient_codes,
    read_patient,
    read_visit,
)
from rtoddball.protocols.exam import INSTRUCTION, STEPS

_PERSON = "subject|subj|sub|participant|patient|person"
_TITLES = {
    "path": re.compile(r"(eeg|data)?(path|file(name|path)?|folder|recording)s?"),
    "subject": re.compile(rf"({_PERSON})s?(id|code|name|no|nr|number)?"),
    "visit": re.compile(r"(visit|session|ses|timepoint)s?(id|code|name|no|nr|number)?"),
}
"""What each column of a list may be called, without its case, spaces and punctuation."""
_PASSED_OVER = re.compile(r"(run|block|task|note|comment|remark|group|age|sex|diagnosis)s?(id|no)?")
"""Columns that say neither who nor when."""


@dataclass(frozen=True)
class Visit:
    """The recordings of one person on one occasion, which are analysed together.

    Args:
        subject: The person's code. Codes that differ only in case or spacing are one person.
        visit: The occasion; empty if the person has only one.
        paths: Its runs: recordings, or live sessions' folders.
        folder: Where its ``visit.json`` is, if it has one. The cohort then shows its verdicts.
    """

    subject: str
    visit: str
    paths: tuple[Path, ...]
    folder: Path | None = None

    def __post_init__(self) -> None:
        for name in ("subject", "visit"):
            object.__setattr__(self, name, arguments.label(name, getattr(self, name)))
        check_fields(self)

    @property
    def name(self) -> str:
        """The subject and the occasion, as tables and messages give them."""
        return f"{self.subject} {self.visit}".strip()


def find_visits(paths: Sequence[Path], task: str | None = None) -> list[Visit]:
    """Return the visits of a records folder or a BIDS folder; any other path is one subject."""
    paths = list({path.resolve(): path for path in paths}.values())
    names = short_names(paths)
    visits = []
    for path in paths:
        if (path / "dataset_description.json").exists() or any(path.glob("sub-*/**/eeg")):
            visits += _in_bids(path, task)
        elif stored := _in_records(path):
            visits += [_examined(visit, task or INSTRUCTION) for visit in stored]
        else:
            visits.append(Visit(names[path], "", _recordings(path)))
    return distinct_visits(visits)


def listed_visits(table: Path, encoding: str | None = None) -> list[Visit]:
    """Read a table with a column ``path``, and perhaps ``subject`` and ``visit``.

    Paths count from the table's folder. Rows of the same subject and visit are its runs.
    """

    def is_header(row: list[str]) -> bool:
        return any(_TITLES["path"].fullmatch(key(title)) for title in row)

    read = NamedTable.read(table, encoding, is_header, "the column path")
    columns = {meaning: _column(read, meaning) for meaning in _TITLES}
    paths, subjects, occasions = (
        [""] * len(read.rows) if column is None else read.texts(column)
        for column in columns.values()
    )
    rows = list(zip(_one_spelling(subjects), _one_spelling(occasions), strict=True))
    _check_other_columns(read, columns, rows)
    runs: dict[tuple[str, str], tuple[Path, ...]] = defaultdict(tuple)
    for line, path, (subject, visit) in zip(read.rows, paths, rows, strict=True):
        if not path or (columns["subject"] is not None and not subject):
            raise InputError(f"{read.at(line)}: the path or the subject is empty. Fill it in.")
        # A list that was made on Windows may be run elsewhere.
        spellings = [table.parent / text for text in (path, path.replace("\\", "/"))]
        runs[subject or path, visit] += _recordings(
            next(filter(Path.exists, spellings), spellings[0])
        )
    if columns["subject"] is not None:
        _check_told_apart([subject for subject, _ in runs], table)
    return distinct_visits([Visit(*who, files) for who, files in runs.items()])


def _column(table: NamedTable, meaning: str) -> int | None:
    """Find a column by its own name, or else by one of the usual others."""
    keys = [key(title) for title in table.titles]
    found = [k for k, name in enumerate(keys) if name == meaning]
    found = found or [k for k, name in enumerate(keys) if _TITLES[meaning].fullmatch(name)]
    if len(found) > 1:
        raise InputError(
            f"{table.path}: each of the columns {listing(table.titles[k] for k in found)} could "
            f"be the {meaning}. Call the right one {meaning}, and no other."
        )
    return found[0] if found else None


def _check_other_columns(
    table: NamedTable, columns: dict[str, int | None], rows: list[tuple[str, str]]
) -> None:
    """Refuse columns that may be the missing subject or visit under another title."""
    others = {
        title: [row[k] for row in table.rows.values()]
        for k, title in enumerate(table.titles)
        if k not in columns.values() and not _PASSED_OVER.fullmatch(key(title))
    }
    if columns["subject"] is None:
        meaning, cost = "subject", "each row would count as another person"
        suspects = [title for title, cells in others.items() if any(cells)]
    elif columns["visit"] is None:
        meaning, cost = "visit", "all of a person's rows would be analysed as one"
        suspects = [
            title
            for title, cells in others.items()
            if len(set(zip(rows, cells, strict=True))) > len(set(rows))
        ]
    else:
        return
    if suspects:
        raise InputError(
            f"{table.path}: no column is called {meaning}, so {cost}, and these columns are "
            f"unknown: {listing(suspects)}. Call the right one {meaning}, or remove them."
        )


def _one_spelling(names: Sequence[str]) -> list[str]:
    """Give names that look the same, but for case, the spelling of the first of them."""
    firsts: dict[str, str] = {}
    spelled = []
    for name in names:
        visible = " ".join("".join(c for c in name if category(c) != "Cf").split())
        spelled.append(firsts.setdefault(normalize("NFKC", visible).casefold(), visible))
    return spelled


def _check_told_apart(subjects: Sequence[str], table: Path) -> None:
    """Refuse codes such as ``P-01`` and ``P1``, which may be one person or two."""
    firsts: dict[tuple[str, ...], str] = {}
    for subject in subjects:
        code = re.sub(r"^sub-|\.0$", "", subject.casefold())
        parts = tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", code))
        if parts and (first := firsts.setdefault(parts, subject)) != subject:
            raise InputError(
                f"{table}: the subjects {first!r} and {subject!r} may be one person. "
                "Spell them the same, or else clearly differently."
            )


def _recordings(path: Path) -> tuple[Path, ...]:
    """A plain folder stands for the runs in it. What is missing fails later, as its own visit."""
    if not path.is_dir() or is_journal(path) or format_of(path):
        return (path,)
    inside = (file for file in path.iterdir() if _is_recording(file))
    return tuple(sorted(inside, key=_natural)) or (path,)


def _is_recording(path: Path) -> bool:
    is_table = path.suffix.lower() in (".tsv", ".txt") or path.stem.endswith("events")
    return bool(format_of(path)) and not is_table and not path.name.startswith(".")


def _in_records(path: Path) -> list[StoredVisit]:
    """Return the visits of a records folder, of a patient, or the one that this is."""
    if is_visit(path):
        return [read_visit(path)]
    folders = [path] if is_patient(path) else [path / code for code in patient_codes(path)]
    patients = [read_patient(folder) for folder in folders]
    if problems := [problem for patient in patients for problem in patient.problems]:
        raise InputError(" ".join([*problems, "Mend or move it, so that the counts are right."]))
    visits = [visit for patient in patients for visit in patient.visits]
    return [visit for visit in visits if not visit.record.simulated] or visits  # not the practice


def _examined(visit: StoredVisit, step: str) -> Visit:
    """The runs are the sessions of one step, since each step has stimuli of its own."""
    if step not in STEPS:
        raise InputError(f"A visit's steps are {listing(STEPS)}. Choose one with --task.")
    recorded = [one for one, _ in visit.sessions()]
    # One that has gone fails later, as its own visit.
    steps = (one for one in visit.record.steps if one in recorded or one.state != RUNNING)
    runs = (visit.folder_of(one) for one in steps if one.step == step)
    occasion = f"{visit.record.start:%Y-%m-%d %H:%M:%S}"
    return Visit(visit.record.patient, occasion, tuple(filter(None, runs)), visit.folder)


def _in_bids(root: Path, task: str | None) -> list[Visit]:
    files = (*root.glob("sub-*/eeg/*_eeg.*"), *root.glob("sub-*/ses-*/eeg/*_eeg.*"))
    entities = {
        path: dict(part.partition("-")[::2] for part in path.name.split("_"))
        for path in sorted(filter(_is_recording, files), key=_natural)
    }
    if not entities:
        raise InputError(f"{root}: there is no recording like sub-01/eeg/sub-01_task-x_eeg.edf.")
    tasks = sorted({named.get("task", "") for named in entities.values()})
    if len(tasks) > 1 if task is None else task not in tasks:
        raise InputError(f"{root}: its tasks are {listing(tasks)}. Choose one with --task.")
    runs: dict[tuple[str, str], tuple[Path, ...]] = defaultdict(tuple)
    for path, named in entities.items():
        if task in (None, named.get("task")):
            subject, *session = path.relative_to(root).parts[:-2]
            runs[subject, "".join(session)] += (path,)
    return [Visit(*who, paths) for who, paths in runs.items()]


def _natural(path: Path) -> list[str]:
    """Sort ``sub-2`` before ``sub-10``."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def distinct_visits(visits: Sequence[Visit]) -> list[Visit]:
    """Refuse a cohort in which someone would be counted twice, or taken for someone else."""
    subjects = _one_spelling([visit.subject for visit in visits])
    visits = [replace(one, subject=name) for one, name in zip(visits, subjects, strict=True)]
    names: set[str] = set()
    owners: dict[Path, str] = {}
    for visit in visits:
        if visit.name in names:
            raise InputError(f"Two visits are called {visit.name!r}. Name them in a --list.")
        names.add(visit.name)
        for path in visit.paths:
            if (owner := owners.setdefault(path.resolve(), visit.name)) != visit.name:
                raise InputError(f"{path}: it belongs to both {owner!r} and {visit.name!r}.")
    return visits
