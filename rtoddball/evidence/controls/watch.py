"""All the controls on one pair of roles."""

from dataclasses import dataclass

import numpy as np

from rtoddball.core.records import Trial
from rtoddball.core.roles import PAIRS
from rtoddball.evidence.controls import signal, words
from rtoddball.evidence.controls.averages import Average
from rtoddball.evidence.controls.blocks import Lead, Reversal
from rtoddball.evidence.controls.measures import Measured, Measurer
from rtoddball.evidence.controls.sequence import Frequencies, Regularity
from rtoddball.evidence.controls.sums import RoleSums, log_mean
from rtoddball.evidence.controls.words import FAILED, IMPOSSIBLE, PASSED, REMOVED, WAITING, advice
from rtoddball.evidence.questions import ControlResult, Difference

BATCH = 16
_ENOUGH_TRIALS, _ENOUGH_WEIGHT = 64, 12.0  # the weight is about that of 15 rare trials
_ENOUGH_TURNS = 3
_SIGNAL = (words.EARLY, words.MUSCLE, words.EYES, words.ELECTRODE)


def look_due(n_trials: int, last_look: int) -> bool:
    """Tell whether enough has been added since the last look to be worth another."""
    return n_trials >= max(2 * BATCH, min(1.3 * last_look, last_look + 256))


@dataclass(frozen=True, eq=False)
class Look:
    """What the controls made of the trials so far."""

    results: tuple[ControlResult, ...]
    following: tuple[ControlResult, ...]
    """Those of ``follows-instruction``, where there are instructions."""
    alerts: dict[str, str]
    """By code, what to tell the operator whatever the verdict."""
    difference: Difference | None = None


class PairWatch:
    """Keeps running sums for a pair, and looks at them now and then.

    The target and the distractor also bear on ``follows-instruction``.
    """

    def __init__(self, pair: str, measurer: Measurer) -> None:
        self._pair, self._measurer = pair, measurer
        self._two_rare = pair == "target-distractor"
        self._open: list[tuple[Trial, Measured]] = []
        self._sums = RoleSums(measurer.n_measures, len(measurer.montage.names))
        self._average = Average(measurer.ch_names, measurer.times)
        self._regularity, self._frequencies = Regularity(), Frequencies()
        self._lead, self._reversal = Lead(), Reversal()
        self._last_look = 0
        self._ended = False
        self.look, self._was_ready = self._looked(), self._ready

    def add(self, trial: Trial, measured: Measured | None) -> None:
        """Take the next trial of any role; only an accepted one is ``measured``."""
        first, second = PAIRS[self._pair]
        if not self._two_rare or trial.role in (first, second):
            self._regularity.add(trial.role == first)
        self._frequencies.add(trial)
        if measured is None or trial.role not in (first, second):
            return
        if self._open and self._open[0][0].instruction != trial.instruction:
            self._close_batch()
        self._open.append((trial, measured))
        if len(self._open) == BATCH:
            self._close_batch()
            if look_due(self._sums.n_trials, self._last_look) or self._ready != self._was_ready:
                self.look_now()

    def look_now(self, *, ended: bool = False) -> None:
        """Bring ``look`` up to date with every trial so far."""
        self._close_batch()
        self._last_look, self._ended = self._sums.n_trials, ended
        self.look, self._was_ready = self._looked(), self._ready

    def _close_batch(self) -> None:
        first = np.array([trial.role == PAIRS[self._pair][0] for trial, _ in self._open])
        if first.all() or not first.any():
            self._open = []
            return
        trials, measured = zip(*self._open, strict=True)
        self._open = []
        values = np.array([one.values for one in measured])
        self._sums.add(values, first)
        self._average.add(np.array([trial.epoch for trial in trials]), first - first.mean())
        if self._two_rare and trials[0].instruction is not None:
            waves = values[:, self._measurer.of_waves]
            since = np.array([one.since for one in measured])
            self._lead.add(waves, first, trials[0].instruction, since)
            self._reversal.add(waves, first, trials[0].instruction)

    @property
    def _ready(self) -> tuple[bool, bool]:
        """Whether there are enough trials, and enough turns of the instruction."""
        enough = self._sums.n_trials >= _ENOUGH_TRIALS and self._sums.weight >= _ENOUGH_WEIGHT
        return enough, self._reversal.n_turns >= _ENOUGH_TURNS

    def _looked(self) -> Look:
        clear = PASSED if self._ready[0] else WAITING
        results = {code: ControlResult(code, clear) for code in (*_SIGNAL, words.REGULAR)}
        for code, why in signal.impossible(self._measurer.montage).items():
            results[code] = ControlResult(code, IMPOSSIBLE, why)
        if (period := self._regularity.period) is not None:
            text = advice(words.REGULAR, period)
            results[words.REGULAR] = ControlResult(words.REGULAR, FAILED, text)
        alerts = {one.code: one.text for one in results.values() if one.outcome == FAILED}
        if not self._sums.n_trials:
            return Look(tuple(results.values()), (), alerts)
        left = signal.remainder(self._sums, self._measurer)
        for cause in left.causes:
            # In the first trials, a leak's edges cannot be told from muscle.
            if cause.plain and (self._ready[0] or cause.code != words.MUSCLE):
                alerts.setdefault(cause.code, advice(cause.code, cause.site))
        following: tuple[ControlResult, ...] = ()
        if self._reversal.n_turns:
            lead = signal.remainder(self._sums, self._measurer, self._lead.steady)
            shared = map(words.for_following, _with_causes(results, lead))
            following = (*shared, *self._following(lead, clear))
            alerts |= {c.code: c.text for c in following if c.code == words.UNEQUAL and c.text}
        return Look(_with_causes(results, left), following, alerts, self._difference(left))

    def _following(self, left: signal.Remainder, clear: str) -> tuple[ControlResult, ...]:
        unequal = ControlResult(words.UNEQUAL, clear)
        if (ratio := self._frequencies.ratio) is not None:
            unequal = ControlResult(words.UNEQUAL, FAILED, advice(words.UNEQUAL, f"{ratio:.2g}"))
        maps = signal.brain_maps(left.contrast, self._measurer.montage)
        priming = ControlResult(words.PRIMING, clear)
        if self._lead.fades(left.contrast, maps):
            priming = ControlResult(words.PRIMING, FAILED, advice(words.PRIMING))
        reversal = ControlResult(words.REVERSAL, clear)
        if not self._ready[1]:
            why = "It needs the instruction to change at least twice."
            reversal = ControlResult(words.REVERSAL, IMPOSSIBLE if self._ended else WAITING, why)
        elif (rest := self._reversal.without_it(left.contrast)) is not None:
            stands = log_mean(signal.for_what_is_left(rest, maps)) >= signal.CONVINCING
            outcome = REMOVED if stands else FAILED
            reversal = ControlResult(words.REVERSAL, outcome, advice(words.REVERSAL))
        return unequal, priming, reversal

    def _difference(self, left: signal.Remainder) -> Difference:
        if not left.stands:
            return self._average.at(None)
        waves, best = self._measurer.waves, left.for_brain.argmax()
        return self._average.at(float(waves.latencies[best]), 1.2 * float(waves.widths[best]))


def _with_causes(
    results: dict[str, ControlResult], left: signal.Remainder
) -> tuple[ControlResult, ...]:
    outcome = REMOVED if left.stands else FAILED
    seen = {
        c.code: ControlResult(c.code, outcome, advice(c.code, c.site)) for c in left.causes[::-1]
    }
    return tuple((results | seen).values())
