"""A session's findings and trials, read from its output folder and never worked out again."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TypedDict

import numpy as np

from rtoddball.core.documents import damaged, read_json, typed
from rtoddball.core.errors import InputError, naming
from rtoddball.core.limits import MAX_MODEL_BYTES
from rtoddball.core.notices import Notice, Severity
from rtoddball.core.records import Floats, Trial
from rtoddball.core.text import cell
from rtoddball.files.xdf.journal import RECORDING, JournalHeader, is_journal
from rtoddball.files.xdf.journal_reader import JournalReader
from rtoddball.session.folder import MODEL, SUMMARY, TRIALS, OutputFolder
from rtoddball.session.summary import FORMAT, Summary

_SCORE_ANEW = "Name the recording itself, to score it anew."
_LONGEST_ROW = 1 << 20


class _NoticeKind(TypedDict):
    code: str
    severity: Severity


@dataclass(frozen=True, eq=False)
class StoredSession:
    """What a session found, and how the evidence grew."""

    summary: Summary
    evidence: Mapping[str, Floats]
    """Each finding's e-value after every trial; NaN before the finding applied."""
    scores: Mapping[tuple[str, int], float]
    """By the recording's name, as the table spells it, and the sample of the onset."""

    def scores_of(self, trials: Sequence[Trial], recordings: Sequence[str]) -> Floats:
        """Return the session's score, or NaN, for each trial of these, its recordings, in order."""
        names = dict(zip(recordings, map(cell, self.summary.recordings), strict=False))
        found = np.full(len(trials), np.nan)
        for index, trial in enumerate(trials):
            near = (
                (names.get(trial.recording, ""), (trial.sample or 0) + step) for step in (0, -1, 1)
            )
            found[index] = next((self.scores[at] for at in near if at in self.scores), np.nan)
        return found


def is_session(path: Path) -> bool:
    """Tell whether this is the output folder of ``monitor`` or ``score``."""
    return (path / SUMMARY).is_file()


def read_summary(folder: Path) -> Summary:
    """Read a folder's ``summary.json``."""
    path = folder / SUMMARY
    try:
        stored = read_json(path, FORMAT)
        with naming(str(path)):
            if "findings" not in stored:  # its default would pass for a session that only recorded
                raise damaged("it has no findings")
            summary = typed(stored | {"saved_in": None}, Summary)
            kinds = typed(stored.get("notice_codes", []), list[_NoticeKind])
    except InputError as error:
        raise InputError(f"{error} {_SCORE_ANEW}") from None
    coded = [
        Notice(k["code"], k["severity"], n) for k, n in zip(kinds, summary.notices, strict=False)
    ]
    notices = [*coded, *map(_of_format_1, summary.notices[len(coded) :])]
    if summary.ending is None:  # a folder that was renamed could be told only in its recording
        notices += [loss for loss in _recorded_losses(folder) if loss not in notices]
    return replace(summary, notices=tuple(notices))


def read_outcome(folder: Path) -> StoredSession:
    """Read a folder's summary and its table of trials."""
    summary, path = read_summary(folder), folder / TRIALS
    check_parts(folder)
    try:
        rows = list(islice(_rows(path), summary.n_trials))  # a running table is ahead
        return StoredSession(
            summary,
            {name: np.array([_number(r[f"e_{name}"]) for r in rows]) for name in summary.findings},
            {
                (row["recording"], int(row["sample"])): _number(row["score"])
                for row in rows
                if row["sample"] != "n/a"
            },
        )
    except (ValueError, KeyError) as error:
        raise InputError(f"{path}: {damaged(repr(error))} {_SCORE_ANEW}") from error


def digest_of(content: bytes) -> str:
    """Return what a recording knows its model's file by."""
    return hashlib.sha256(content).hexdigest()[:32]


def check_parts(folder: Path, header: JournalHeader | None = None) -> None:
    """Refuse a folder whose files come from different sessions.

    One that is damaged tells nothing here. It is refused when it is read, or else made again.
    """
    if header is None and is_journal(folder):
        start = JournalReader(folder / RECORDING).start()
        with naming(str(folder / RECORDING)):
            header = typed(start.details if start else {}, JournalHeader)
    ids = {} if header is None else {RECORDING: cell(header.session_id)}
    with suppress(InputError):
        ids[SUMMARY] = cell(read_json(folder / SUMMARY, FORMAT).get("session_id"))
    with suppress(OSError, ValueError):
        for row in _rows(folder / TRIALS):
            ids[TRIALS] = row.get("session_id", "n/a")
            if len(set(ids.values())) > 1:
                break
    names, model = list(ids), folder / MODEL
    strangers = [name for name in names if ids[name] != ids[names[0]]]
    if (
        header
        and header.model_digest
        and model.is_file()
        and (
            model.stat().st_size > MAX_MODEL_BYTES
            or digest_of(model.read_bytes()) != header.model_digest
        )
    ):
        strangers.append(MODEL)
    if strangers:
        raise InputError(
            f"{folder}: its {' and '.join(strangers)} and its {names[0]} do not belong to one "
            "session, and may be of different people. Move out what does not belong there."
        )


def check_holds(folder: Path, session_id: str | None) -> None:
    """Refuse a folder that is no longer this session's."""
    if not is_session(folder):
        raise InputError(f"{folder} has been removed or renamed. Put it back.")
    if read_summary(folder).session_id != session_id:
        raise InputError(
            f"{folder} now holds another session, perhaps another person's. Put the right one back."
        )


@contextmanager
def reopened(path: Path, session_id: str | None) -> Iterator[OutputFolder]:
    """Hold a session's folder again, if it is still that session's."""
    check_holds(path, session_id)  # or holding it would make it anew
    folder = OutputFolder(path, reopened=True)
    try:
        check_holds(path, session_id)
        yield folder
    finally:
        folder.release()


def add_to_session(summary: Summary, name: str, content: bytes) -> None:
    """Write a further file where a session has been saved."""
    if summary.saved_in is not None:
        with naming(f"{name} is not saved"), reopened(summary.saved_in, summary.session_id) as held:
            held.add(name, content)


def _recorded_losses(folder: Path) -> list[Notice]:
    with suppress(InputError):  # a damaged recording is refused when it is read
        events = JournalReader(folder / RECORDING).events() if is_journal(folder) else []
        notices = (event.notice for event in events if event.kind == "notice")
        return [notice for notice in notices if notice.severity == "data-loss"]
    return []


def _rows(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="\n") as file:
        lines = iter(lambda: file.readline(_LONGEST_ROW), "")
        titles = next(lines, "").rstrip("\r\n").split("\t")
        for line in lines:
            if line.endswith("\n") or len(line) == _LONGEST_ROW:  # else a crash cut it short
                yield dict(zip(titles, line.rstrip("\r\n").split("\t"), strict=True))


def _of_format_1(text: str) -> Notice:
    """The first release stored no codes, so its grave notices are known by its words."""
    if "THE MODEL WAS TRAINED ON THIS RECORDING" in text:
        return Notice("seen-in-training", "voids-finding", text)
    return Notice.of(text)


def _number(text: str) -> float:
    return np.nan if text == "n/a" else float(text)
