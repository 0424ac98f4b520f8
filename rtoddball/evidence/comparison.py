"""One comparison of two roles: its trials in batches, put to each of its experts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rtoddball.core.records import Floats
from rtoddball.evidence.effect import EffectSize
from rtoddball.evidence.experts import Entry, Expert, ScoreExpert
from rtoddball.evidence.panel import Opinion, Panel, Weights
from rtoddball.evidence.planning import z_needed
from rtoddball.evidence.ranks import Batch

# Short batches give an early verdict; longer ones waste less on ranking. Sizes never depend on
# labels: a batch that closed on its third target would always end with one.
_EARLY_BATCH, _EARLY_TRIALS, _LATE_BATCH, _END_BATCH = 16, 128, 32, 64
_CLEAR_RESPONSE = 1.07  # the expected z-score per root of information, at an AUC of 0.8
_WORTH_WHILE_LEARNING = 0.5  # of a trial: the early ones are scored by a decoder that knows little
WITH_A_MODEL = Weights(running=(0.5, 0.5), end=(0.5, 0.5))
# A learner's early scores are poor, and an end test cannot score those trials anew. But it starts
# from the textbook's response, and so finds a weak one of that shape that the search would miss.
WHILE_LEARNING = Weights(running=(0.4, 0.6), end=(0.15, 0.85))
_FINEST_P, _MOST_DRAWS = 0.01, 100_000  # of a Monte Carlo end test; the first is a share of α


@dataclass(frozen=True, kw_only=True)
class ComparisonResult:
    """Where a comparison stands, before any allowance for other findings."""

    e_value: float = 1.0
    session_e_value: float | None = None
    """Of both tests together, for a session that ends now; None where that is ``e_value``."""
    p_running: float = 1.0
    """The least α at which the running test, on its share of α, has succeeded so far."""
    p_end: float = math.inf
    """The same for the end test, once it has run."""
    p_value: float = 1.0
    """The least α at which either test has."""
    information: float = 0.0
    """How much the trials could have shown; it only decides whether they are too few."""
    worth: float = 1.0
    """The share of the trials' information that ``information`` counts."""
    auc: float | None = None
    interval: tuple[float, float] = (0.0, 1.0)
    n_trials: int = 0


class Comparison:
    """Gathers trials into batches, and has its experts bet on the same ones.

    The first expert ranks the trials' scores. ``search`` is a second, which reads their epochs.
    """

    def __init__(self, *, planned: bool, learning: bool, search: Expert | None = None) -> None:
        self.open_since: int | None = None
        """The number of the first trial that awaits the close of its batch."""
        self.weights = (WHILE_LEARNING if learning else WITH_A_MODEL) if search else Weights()
        self.worth = _WORTH_WHILE_LEARNING if learning else 1.0
        self.n_trials, self.information = 0, 0.0
        self._planned, self._panel = planned, Panel(self.weights, planned=planned)
        self._experts: list[Expert] = [ScoreExpert(learning=learning), *filter(None, [search])]
        self._batch: list[Entry] = []
        self._stretch: list[Entry] = []
        self.opinions = [Opinion(0.0, 0.0, None) for _ in self._experts]

    def add(self, number: int, score: float, first: bool, epoch: Floats | None = None) -> bool:
        """Take one trial, and tell whether it closed a batch."""
        if not math.isfinite(score) and (epoch is None or len(self._experts) == 1):
            return False
        if self.open_since is None:
            self.open_since = number
        self._batch.append(entry := Entry(number, first, score, epoch))
        if self._planned:
            self._stretch.append(entry)
            if len(self._stretch) == _END_BATCH:
                self._close_stretch()
        size = _EARLY_BATCH if self.n_trials < _EARLY_TRIALS else _LATE_BATCH
        if full := len(self._batch) == size:
            self._close_batch()
        return full

    def close(self) -> None:
        """End the open batch early, at a moment that was not chosen by looking at it."""
        self._close_batch()
        self._close_stretch()

    def stop(self) -> None:
        """Allow for a stop that the open batch may have prompted: it can lose, and never win."""
        self._hear(
            Opinion(one.log_value, min(one.log_value, one.log_value_with(self._batch)), None)
            for one in self._experts
        )

    def test_at_end(self, alpha: float) -> None:
        """Spend the rest of α, unless the running test has left nothing to gain."""
        finest = max(_FINEST_P * alpha, 1 / _MOST_DRAWS)
        needless = len(self._experts) > 1 and self._panel.e_value > 1 / finest**2
        self._hear(
            Opinion(log, log, None if needless else one.p_value(finest))
            for one in self._experts
            for log in [one.log_value]
        )

    def standing(self, alpha: float) -> ComparisonResult:
        """Sum up the closed batches, with a ``1 − alpha`` interval."""
        return summed_up(self._panel, [self], alpha)

    def effect(self, alpha: float, *, detected: bool) -> EffectSize:
        """Give that of the scores, unless there are none or the search has found more.

        Scores that plainly point the other way are kept: the roles may have been mixed up.
        """
        scores, search = self._experts[0].effect, self._experts[-1].effect
        if scores.auc is None:
            return search
        better = detected and (search.auc or 0) > scores.auc and scores.interval(alpha)[1] > 0.5
        return search if better else scores

    def _close_batch(self) -> None:
        self.open_since, batch, self._batch = None, self._batch, []
        used = [expert.bet(batch) for expert in self._experts]
        if not any(used):
            return
        order = [one.score for one in batch] if len(self._experts) == 1 else range(len(batch))
        if ranked := Batch.ranked(order, [one.first for one in batch]):
            self.n_trials += ranked.n
            self.information += ranked.information
        self._hear(Opinion(one.log_value, one.log_value, None) for one in self._experts)

    def _close_stretch(self) -> None:
        stretch, self._stretch = self._stretch, []
        for expert in self._experts:
            expert.keep(stretch)

    def _hear(self, opinions: Iterable[Opinion]) -> None:
        self.opinions = list(opinions)
        self._panel.hear(self.opinions)


def summed_up(panel: Panel, sides: Sequence[Comparison], alpha: float) -> ComparisonResult:
    """Give a panel's result, with the least effect among the comparisons that it has heard."""
    p_value = min(panel.p_running, panel.p_end)
    effects = [side.effect(alpha, detected=p_value <= alpha) for side in sides]
    lows, highs = zip(*(effect.interval(alpha / len(sides)) for effect in effects), strict=True)
    aucs = [effect.auc for effect in effects if effect.auc is not None]
    return ComparisonResult(
        e_value=panel.e_value,
        session_e_value=panel.session_e_value,
        p_running=panel.p_running,
        p_end=panel.p_end,
        p_value=p_value,
        information=min(side.information * side.worth for side in sides),
        worth=sides[0].worth,
        auc=min(aucs) if len(aucs) == len(sides) else None,
        interval=(min(lows), min(highs)),
        n_trials=sum(side.n_trials for side in sides),
    )


def information_needed(level: float, *, running: bool) -> float:
    """Give the information at which a test finds a clear response (AUC 0.8) four times in five."""
    return (z_needed(level, 0.8, running=running) / _CLEAR_RESPONSE) ** 2
