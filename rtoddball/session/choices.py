"""Choices from a session's trials."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real

from rtoddball.core import arguments
from rtoddball.core.arguments import PathLike
from rtoddball.core.errors import InputError, listing
from rtoddball.core.notices import Notice
from rtoddball.core.records import Cue, Trial
from rtoddball.core.roles import marker_text, matches
from rtoddball.core.settings import Settings
from rtoddball.core.tags import value_of, way_of
from rtoddball.core.text import cell
from rtoddball.decoding.model import Model
from rtoddball.evidence.choices import Candidates, Choice, Chooser
from rtoddball.files.readers import Source
from rtoddball.protocols.candidates import load_candidates
from rtoddball.session.folder import check_absent, check_free
from rtoddball.session.offline import score
from rtoddball.session.stored import add_to_session
from rtoddball.session.summary import Summary

CHOICES = "choices.tsv"

_DEFAULTS = Settings()
_COLUMNS = (
    *("onset", "duration", "recording", "selection", "cue"),
    *("choice", "rounds", "leader", "probability", "nobody", "both_ways", "known"),
)


@dataclass(frozen=True, kw_only=True)
class Selection(Choice):
    """A choice, and where in the session it was made."""

    recording: str
    """The one that it began in."""
    cue: str | None
    """The marker that opened the selection."""
    onset: float
    """Of its first stimulus, in seconds from the recording's first sample."""
    duration: float
    """Seconds from its first stimulus to the one that settled it."""

    @property
    def known(self) -> str | None:
        """The right answer, where the protocol gives one."""
        return value_of("known", self.cue or "")

    def fields(self) -> dict[str, object]:
        """Return what is stored and published."""
        nobody = max(0.0, 1 - sum(self.posterior.values()))
        times = [None if math.isnan(t) else round(t, 6) for t in (self.onset, self.duration)]
        where = (*times, self.recording, self.number, self.cue)
        what = (self.answer, self.rounds, self.leader, self.posterior[self.leader], nobody)
        return dict(zip(_COLUMNS, (*where, *what, self.both_ways, self.known), strict=True))


@dataclass(frozen=True)
class Chosen:
    """The answers of a session."""

    selections: tuple[Selection, ...]
    """In their order."""
    summary: Summary
    """Its trial counts, and the notices that the user should see."""


class Selections:
    """A session's listener. The chooser learns nothing of a cue but that it came."""

    def __init__(self, chooser: Chooser, cue: str | None) -> None:
        if cue is not None and not isinstance(cue, str | Real):
            raise arguments.WrongType.of("cue", cue, "a marker")
        cue = None if cue is None else marker_text(cue)
        if cue is not None and any(matches(name, cue) for name in chooser.stimuli):
            raise InputError(f"The marker {cue!r} is both the cue and a candidate. Change one.")
        self.made: list[Selection] = []
        self.on_choice: Callable[[Selection], None] = lambda _: None
        self.chooser, self._cue_name = chooser, cue
        self._last_cue = ""
        self._cue: str | None = None
        self._span: tuple[Trial, Trial] | None = None

    def settings(self, given: Settings) -> Settings:
        """Have the candidates' stimuli scored, and no role read from any marker."""
        given = arguments.instance("settings", given, Settings, ". Pass a model as model=")
        return replace(given, target=(), distractor=(), standard=(), stimulus=self.chooser.stimuli)

    def __call__(self, record: Trial | Cue) -> None:
        if isinstance(record, Cue):
            named = self._cue_name is not None and matches(self._cue_name, record.marker)
            if named or record.marker.partition("/")[0] in ("cue", "instruction"):
                if self._cue is None or not _goes_on(self._last_cue, record.marker):
                    self.end()
                    self._cue = record.marker
                self._last_cue = record.marker
            return
        if self._span and self._span[0].recording != record.recording:
            self.end()
        self._span = (self._span[0] if self._span else record, record)
        # Candidates are all rare, so what counting adds to rarity tells them apart best.
        value = record.scores.get("target-distractor", record.score)
        self._keep(self.chooser.add(record.marker, value if record.status == "ok" else None))

    def end(self) -> None:
        """Close the selection in hand."""
        try:
            self._keep(self.chooser.end_selection())
        finally:
            self._span = self._cue = None

    def table(self) -> bytes:
        """Return the content of ``choices.tsv``."""
        rows = [_COLUMNS, *(selection.fields().values() for selection in self.made)]
        return "".join("\t".join(map(cell, row)) + "\n" for row in rows).encode()

    def result(self, summary: Summary) -> Chosen:
        absent = [
            name
            for name in self.chooser.stimuli
            if not any(matches(name, marker) for marker in summary.markers)
        ]
        notices = list(self._doubts())
        if absent and summary.seconds:
            seen = listing(sorted(summary.markers), 40)
            text = f"The candidates' markers {listing(absent)} never came. Those that did: {seen}."
            notices.append(Notice("markers-absent", "warning", text))
        return Chosen(tuple(self.made), replace(summary, notices=(*summary.notices, *notices)))

    def _doubts(self) -> Iterator[Notice]:
        chosen = [selection for selection in self.made if selection.candidate is not None]
        if len(self.chooser.candidates) == 2 and not all(each.both_ways for each in chosen):
            yield Notice(
                "one-way",
                "warning",
                "Questions were asked one way only, so a stimulus that the brain merely prefers "
                "can have answered them. Ask both ways, as the protocol yes-no does.",
            )
        if wrong := [each.number for each in chosen if each.known not in (None, each.candidate)]:
            yield Notice(
                "known-answer-wrong",
                "warning",
                f"A question with a known answer was answered wrongly (selection "
                f"{', '.join(map(str, wrong))}). Do not rely on the other answers.",
            )

    def _keep(self, choice: Choice | None) -> None:
        if choice is not None and self._span is not None:
            first, last = self._span
            selection = Selection(
                **vars(choice),
                recording=first.recording,
                cue=self._cue,
                onset=first.onset,
                duration=last.onset - first.onset,
            )
            self.made.append(selection)
            self.on_choice(selection)


def _goes_on(last: str, cue: str) -> bool:
    """Tell whether a cue only turns a question round, or repeats it after a pause."""
    before, now = way_of(last), way_of(cue)
    if before is None or now is None:
        return False
    return before <= now and last.replace(f"way={before}", f"way={now}") == cue


def chooser_for(given: Candidates | PathLike, error_rate: float, max_rounds: int | None) -> Chooser:
    candidates = load_candidates(given) if isinstance(given, str | os.PathLike) else given
    return Chooser(candidates, error_rate=error_rate, max_rounds=max_rounds)


def choose(
    recordings: "Source | Sequence[Source]",
    candidates: Candidates | PathLike,
    settings: Settings = _DEFAULTS,
    *,
    model: Model | PathLike,
    error_rate: float = 0.05,
    max_rounds: int | None = None,
    cue: str | None = None,
    out: PathLike | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Chosen:
    """Find the attended candidate in each selection of the recordings.

    A question whose markers ask it both ways is answered only if both ways agree.

    Args:
        recordings: Files, output folders or ``Recording`` objects.
        candidates: Each one's markers by its name; or ``yes-no``, ``digits``, ``speller``, a list
            such as ``yes=high,no=low``, or a TOML file.
        settings: How to read and cut the recordings. Roles in it are ignored.
        model: One trained on the same kind of stimuli, or its file.
        error_rate: The most wrong choices allowed, as a share of all selections.
        max_rounds: Answer "undecided" after this many rounds of stimuli.
        cue: A marker that begins a selection, as ``cue/...`` and ``instruction/...`` always do.
        out: A folder for ``choices.tsv``, and for what :func:`score` writes.
        progress: Gets what is being done, and the share of it that is done.
    """
    selections = Selections(chooser_for(candidates, error_rate, max_rounds), cue)
    settings = selections.settings(settings)
    if out is not None:
        check_free(path := arguments.path("out", out))
        check_absent(path, CHOICES)
    try:
        summary = score(
            recordings, settings, model=model, out=out, listener=selections, progress=progress
        )
    except InputError as error:
        raise InputError(str(error).replace("to --stimulus", "to --candidates")) from error
    selections.end()
    add_to_session(summary, CHOICES, selections.table())
    return selections.result(summary)
