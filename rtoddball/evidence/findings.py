"""From scored trials to verdicts, with one error rate for the whole session."""

import math
from collections.abc import Sequence

import numpy as np

from rtoddball.core import arguments
from rtoddball.core.annotated import plain
from rtoddball.core.records import Floats, Trial
from rtoddball.core.roles import FOLLOWS_INSTRUCTION, PAIRS, Roles
from rtoddball.evidence import questions
from rtoddball.evidence.comparison import Comparison, ComparisonResult, information_needed
from rtoddball.evidence.effect import least_auc
from rtoddball.evidence.instruction import InstructionComparisons
from rtoddball.evidence.mismatch import MismatchComparison, opens_round
from rtoddball.evidence.planning import FIRST_SHARES, RUNNING_SHARE, chance
from rtoddball.evidence.questions import (
    DETECTED,
    NO_EVIDENCE,
    NOTICES_CHANGE,
    TOO_LITTLE_DATA,
    Finding,
)
from rtoddball.evidence.search.experts import PairSearch
from rtoddball.evidence.search.memory import Memory


class Evidence:
    """Weighs a session's trials, one at a time.

    Args:
        roles: Those that occur. Each two make a finding.
        alpha: The most that the chance of any false detection may be.
        planned: Whether the length was fixed in advance, which keeps part of ``alpha`` for one
            test at that end.
        learning: Whether the decoder learns from this session's labels, as far as
            :meth:`closed_through` lets it.
        times: The seconds from the stimulus of an epoch's samples, at about four times the upper
            edge of its band. With them, a bank of templates searches each trial's ``epoch`` for a
            response of any shape, beside the test of its ``scores``.
        ch_names: The epochs' channels. Standard names let the search also try the usual maps.
    """

    def __init__(
        self,
        roles: Roles,
        *,
        alpha: float = 0.05,
        planned: bool = False,
        learning: bool = False,
        times: Floats | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        roles, alpha = arguments.instance("roles", roles, Roles), chance("alpha", alpha)
        arguments.check_flags(planned=planned, learning=learning)
        times = plain("times", times, Floats | None)
        ch_names = plain("ch_names", ch_names, Sequence[str] | None)
        self._alpha, self._planned = alpha, planned
        self._times, self._ch_names = None if times is None else np.asarray(times, float), ch_names
        memory = Memory(self._times, ch_names) if self._times is not None and roles.pairs else None
        self._memory = memory
        self._mismatch: MismatchComparison | None = None
        self._pairs = {
            pair: Comparison(
                planned=planned, learning=learning, search=PairSearch(memory) if memory else None
            )
            for pair in roles.pairs
        }
        self._following = InstructionComparisons(planned=planned, learning=learning, memory=memory)
        self._instruction: str | None = None
        self._last = 0
        self._ended = False
        self._findings: dict[str, Finding] = {}
        self._judge()

    @property
    def findings(self) -> dict[str, Finding]:
        """The findings that apply, by name."""
        return dict(self._findings)

    @property
    def error_control(self) -> str:
        """How false detections are limited in this session, in words."""
        searching = self._memory is not None and self._mismatch is None
        return questions.error_control(
            list(self._findings), self._alpha, planned=self._planned, searching=searching
        )

    def add(self, trial: Trial) -> None:
        """Take the next trial.

        Args:
            trial: Any trial. Only an accepted one with a role carries evidence.
        """
        self._last = trial.number
        if self._mismatch is None and self._times is not None and opens_round(trial):
            self._begin_mismatch(self._times)
        if self._mismatch.add(trial) if self._mismatch else self._compare(trial):
            self._judge()

    def prepare(self) -> None:
        """Do now, between two trials, the work that would delay the next. No result changes."""
        if self._memory is not None:
            self._memory.prepare()

    def closed_through(self, pair: str) -> int:
        """Give the number of the last trial whose label a decoder may learn from.

        Args:
            pair: The name of the finding that the decoder scores for.
        """
        if self._mismatch is not None:
            return self._last  # its test reads no score
        if pair == FOLLOWS_INSTRUCTION:
            contrasts = list(self._following.contrasts.values())
        else:
            contrasts = [self._pairs[pair]]
        waiting = [one.open_since for one in contrasts if one.open_since is not None]
        return min(waiting, default=self._last + 1) - 1

    def finish(self, as_planned: bool) -> None:
        """End the session. The end test runs once, and only at an end fixed in advance.

        A stop by hand may have been prompted by the latest trials, so their unfinished batch is
        left out.

        Args:
            as_planned: Whether this end was fixed in advance.
        """
        if self._ended:
            return
        self._ended = as_planned
        if self._mismatch is None:
            for contrast in self._contrasts():
                (contrast.close if as_planned else contrast.stop)()
            if as_planned and self._planned:
                for contrast in self._contrasts():  # only now has each all of the others' trials
                    contrast.test_at_end(self._alpha)
        elif as_planned:
            self._mismatch.close()
            if self._planned:
                self._mismatch.test_at_end()
        self._judge()

    def _compare(self, trial: Trial) -> bool:
        """Give a trial to its roles' comparisons, and tell whether any has changed."""
        changed = trial.instruction != self._instruction
        if changed:
            self._change_instruction(trial.instruction)
        if trial.status == "ok":
            epoch = None
            if self._memory and trial.epoch is not None:
                epoch = self._memory.add(trial.epoch)
            for pair, contrast in self._pairs.items():
                if trial.role in PAIRS[pair]:
                    score, first = trial.scores.get(pair, math.nan), trial.role == PAIRS[pair][0]
                    changed |= contrast.add(trial.number, score, first, epoch)
            if trial.role in PAIRS["target-distractor"]:
                changed |= self._following.add(trial, epoch)
        return changed

    def _begin_mismatch(self, times: Floats) -> None:
        """Ask ``notices-change`` alone: here the pairs would confound a sound with its role."""
        self._mismatch = MismatchComparison(times, self._ch_names or (), {}, planned=self._planned)
        self._findings.clear()

    def _contrasts(self) -> list[Comparison]:
        return [*self._pairs.values(), *self._following.contrasts.values()]

    def _change_instruction(self, instruction: str | None) -> None:
        self._instruction = instruction
        for contrast in self._contrasts():
            contrast.close()
        if instruction is not None:
            self._following.announce(instruction)

    def _judge(self) -> None:
        """Apply closed testing (Shaffer 1986).

        The pairs share α until one is detected. Once two roles differ, the third cannot equal
        both, so at most one null is left and it may have all of α. Following the instruction
        implies telling target from distractor, and waits for that.
        """
        if self._mismatch is not None:
            self._record(NOTICES_CHANGE, self._mismatch.standing(self._alpha), 1.0, 0.0)
            return
        standings = {pair: one.standing(self._alpha) for pair, one in self._pairs.items()}
        shares = {pair: FIRST_SHARES[pair] if len(standings) > 1 else 1.0 for pair in standings}
        alone = {pair: standings[pair].p_value / shares[pair] for pair in standings}
        for pair, standing in standings.items():
            others = min((p for other, p in alone.items() if other != pair), default=math.inf)
            share = 1.0 if others <= self._alpha else shares[pair]
            self._record(pair, standing, share, gate=min(alone[pair], others))
        if len(self._following.contrasts) > 1 and "target-distractor" in standings:
            gate = self._findings["target-distractor"].p_value
            self._record(FOLLOWS_INSTRUCTION, self._following.standing(self._alpha), 1.0, gate)

    def _record(self, name: str, standing: ComparisonResult, share: float, gate: float) -> None:
        """Update a finding that has ``share`` of α and cannot have a p-value under ``gate``."""
        level = self._alpha * share
        running_level = level * RUNNING_SHARE if self._planned else level
        end_tested = self._planned and self._ended
        p_value = min(1.0, max(standing.p_value, gate))
        verdict, threshold, at, by = DETECTED, round(1 / running_level, 6), None, None
        if (before := self._findings.get(name)) and before.verdict == DETECTED:
            threshold, at, by = before.threshold, before.decided_at_trial, before.decided_by
            p_value = min(p_value, before.p_value)
        elif p_value <= self._alpha:
            at, by = self._last, "running test" if standing.p_running <= level else "end test"
        else:
            test_level = level - running_level if end_tested else running_level
            enough = standing.information >= information_needed(test_level, running=not end_tested)
            verdict = NO_EVIDENCE if enough else TOO_LITTLE_DATA
        low, high = standing.interval
        if verdict != DETECTED:
            low = min(low, 0.5)
        elif standing.auc is not None:
            bound = least_auc(p_value, self._alpha, standing.information / standing.worth)
            low = max(low, min(bound, standing.auc))
        self._findings[name] = Finding(
            verdict=verdict,
            alpha=self._alpha,
            e_value=standing.e_value,
            threshold=threshold,
            p_value=p_value,
            decided_at_trial=at,
            decided_by=by,
            effect_size=standing.auc,
            effect_interval=(low, high),
            n_trials=standing.n_trials,
            session_e_value=standing.session_e_value,
        )
