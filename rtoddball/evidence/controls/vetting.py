"""Holding a session's findings to its controls.

The controls read epochs, roles and onsets, never scores, so they serve any decoder. They only ever
take a verdict away, so the findings' error rate holds whatever they do.
"""

from collections.abc import Mapping
from dataclasses import replace

from rtoddball.core.notices import Notice
from rtoddball.core.records import Cue, Trial, Unfiltered
from rtoddball.core.roles import FOLLOWS_INSTRUCTION, Roles
from rtoddball.evidence.controls import words
from rtoddball.evidence.controls.arrival import Arrival, no_trials
from rtoddball.evidence.controls.measures import Measurer
from rtoddball.evidence.controls.watch import PairWatch
from rtoddball.evidence.controls.words import FAILED, PASSED, advice
from rtoddball.evidence.questions import (
    DETECTED,
    INCONCLUSIVE,
    NO_EVIDENCE,
    RESPONDS_TO_STIMULUS,
    TITLES,
    ControlResult,
    Difference,
    Finding,
    Reason,
)

_RESTS_ON = {FOLLOWS_INSTRUCTION: "target-distractor", "notices-change": "distractor-standard"}


class Controls:
    """Takes a session's trials, and gives its findings and checks as they may be shown.

    ``trained`` says that a model scores.
    """

    def __init__(self, *, alpha: float, modality: str | None, trained: bool) -> None:
        self.modality = modality
        """Only with ``auditory`` does a negative finding need the N1."""
        self.broken = False
        """Set when a control has failed to run. Nothing can be vouched for after that."""
        self._alpha, self._trained = alpha, trained
        self._measurer: Measurer | None = None
        self._watches: dict[str, PairWatch] = {}
        self._arrival: Arrival | None = None
        self._waiting: list[tuple[Trial, Unfiltered | None]] = []
        self._block: tuple[str, float] | None = None
        self._repeated_from: int | None = None
        self._seen_in_training = self._ended = False
        self._shown_at: dict[str, int] = {}
        self._tested: dict[str, Finding] = {}
        self._number = 0
        self.findings: dict[str, Finding] = {}
        self.checks = {RESPONDS_TO_STIMULUS: no_trials(alpha)}
        self._vetted_from: tuple[object, ...] = ()

    @property
    def begun(self) -> bool:
        return self._measurer is not None

    def begin(self, roles: Roles, measurer: Measurer) -> None:
        """Learn the session's roles and channels, once they are known."""
        self._measurer = measurer
        self._watches = {pair: PairWatch(pair, measurer) for pair in roles.pairs}
        self._arrival = Arrival(measurer, self._alpha)

    def hear(self, cue: Cue) -> None:
        """Take a marker that is no stimulus."""
        if cue.marker.startswith("instruction/"):
            self._block = None
        elif cue.marker.startswith("protocol/"):  # a protocol plays sounds
            self.modality = self.modality or "auditory"

    def take(self, trial: Trial, signal: Unfiltered | None) -> None:
        """Put a trial aside for :meth:`work`, so that its score need not wait."""
        self._waiting.append((trial, signal))
        self._number = trial.number

    def copied(self, *, repeated_from: int | None, in_training: bool) -> None:
        """Learn from which trial the signal has come before, and whether it trained the model."""
        self._repeated_from, self._seen_in_training = repeated_from, in_training

    def work(self) -> None:
        """Add the trials that were put aside."""
        waiting, self._waiting = self._waiting, []
        for trial, signal in waiting:
            if self._measurer is None or self._arrival is None:
                continue
            if self._block is None or self._block[0] != trial.recording:
                self._block = (trial.recording, trial.onset) if trial.epoch is not None else None
            since = trial.onset - self._block[1] if self._block else 0.0
            measured = self._measurer.measure(trial, signal, since)
            for watch in self._watches.values():
                watch.add(trial, measured)
            self._arrival.add(trial, measured)

    def finish(self) -> None:
        """Take a last look, with every trial."""
        self._ended = True
        self.work()
        for watch in self._watches.values():
            watch.look_now(ended=True)
        if self._arrival is not None:
            self._arrival.look_now()

    def vet(self, tested: Mapping[str, Finding]) -> None:
        """Bring ``findings`` and ``checks`` up to date with the tests' results."""
        new = {_pair_of(name) for name, one in tested.items() if self._newly_detected(name, one)}
        for pair in sorted(new & self._watches.keys()):
            if not (self.broken or self._ended):
                self.work()
                self._watches[pair].look_now()
        self._tested = dict(tested)
        check = self._arrival.check if self._arrival else no_trials(self._alpha)
        sources = (*tested.values(), *(watch.look for watch in self._watches.values()), check)
        sources += (self._repeated_from, self._seen_in_training, self.modality, self.broken)
        if sources == self._vetted_from:
            return
        self._vetted_from = sources
        self.checks = {RESPONDS_TO_STIMULUS: self._vetted(RESPONDS_TO_STIMULUS, check)}
        self.findings = {name: self._vetted(name, one) for name, one in tested.items()}
        if self._unconfirmed_sounds:
            self.findings = {name: self._unconfirmed(one) for name, one in self.findings.items()}

    @property
    def differences(self) -> dict[str, Difference]:
        """What carries each finding and check."""
        found = {
            name: watch.look.difference
            for name in self.findings
            if (watch := self._watches.get(_pair_of(name)))
        }
        found[RESPONDS_TO_STIMULUS] = self._arrival.difference if self._arrival else None
        return {name: one for name, one in found.items() if one is not None}

    @property
    def notices(self) -> list[Notice]:
        """The causes that the operator may be able to mend, and the detections withdrawn."""
        alerts: dict[str, str] = {}
        for watch in self._watches.values():
            alerts = watch.look.alerts | alerts
        if self._repeated_from is not None:
            alerts[words.REPEATED] = advice(words.REPEATED, self._repeated_from)
        if self._unconfirmed_sounds and self.checks[RESPONDS_TO_STIMULUS].verdict == NO_EVIDENCE:
            alerts[words.NO_N1] = advice(words.NO_N1) if self._ended else words.NO_N1_YET
        notices = [Notice(f"control:{code}", "warning", text) for code, text in alerts.items()]
        for name, finding in (self.findings | self.checks).items():
            if finding.verdict == INCONCLUSIVE and name in self._shown_at:
                text = (
                    f"“{TITLES[name]}” was shown as detected at trial {self._shown_at[name]}. "
                    "A control has failed since, so it is now inconclusive."
                )
                notices.append(Notice("control:withdrawn", "warning", text))
        return notices

    @property
    def _unconfirmed_sounds(self) -> bool:
        """Any detection shows that the stimuli arrived."""
        results = self.findings | self.checks
        return self.modality == "auditory" and all(r.verdict != DETECTED for r in results.values())

    def _newly_detected(self, name: str, finding: Finding) -> bool:
        before = self._tested.get(name)
        return finding.verdict == DETECTED and (before is None or before.verdict != DETECTED)

    def _vetted(self, name: str, finding: Finding) -> Finding:
        watch = self._watches.get(_pair_of(name))
        controls = watch.look.results if watch else finding.controls
        if watch and name == FOLLOWS_INSTRUCTION:
            controls = watch.look.following or controls
        controls += (self._fresh(finding),)
        if self._trained and name != RESPONDS_TO_STIMULUS:
            controls += (_result(words.SEEN_IN_TRAINING, self._seen_in_training),)
        if self.broken:
            controls += (_result(words.BROKEN, True),)
        finding = replace(finding, controls=controls)
        if finding.verdict != DETECTED:
            return finding
        if reasons := [Reason(one.code, one.text) for one in controls if one.outcome == FAILED]:
            return _inconclusive(finding, reasons)
        # A detection that had to wait for a cause to be taken out dates from then.
        at = self._shown_at.setdefault(name, self._number)
        return replace(finding, decided_at_trial=at)

    def _fresh(self, finding: Finding) -> ControlResult:
        """A detection made before the signal began to repeat owes nothing to the copy."""
        since = self._repeated_from
        counted_twice = since is not None and (finding.decided_at_trial or since) >= since
        return _result(words.REPEATED, counted_twice, since)

    def _unconfirmed(self, finding: Finding) -> Finding:
        if finding.verdict != NO_EVIDENCE:
            return finding
        reasons = [Reason(words.NO_N1, advice(words.NO_N1))]
        return _inconclusive(finding, [*reasons, *self.checks[RESPONDS_TO_STIMULUS].reasons])


def _pair_of(name: str) -> str:
    return _RESTS_ON.get(name, name)


def _result(code: str, failed: bool, detail: object = "") -> ControlResult:
    return (
        ControlResult(code, FAILED, advice(code, detail)) if failed else ControlResult(code, PASSED)
    )


def _inconclusive(finding: Finding, reasons: list[Reason]) -> Finding:
    return replace(
        finding,
        verdict=INCONCLUSIVE,
        reasons=tuple(reasons),
        decided_at_trial=None,
        decided_by=None,
    )
