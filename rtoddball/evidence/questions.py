"""A finding and its plain words, shared by the terminal, the window and the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rtoddball.core.roles import FOLLOWS_INSTRUCTION
from rtoddball.evidence.planning import FIRST_SHARES, RUNNING_SHARE

DETECTED, NO_EVIDENCE, TOO_LITTLE_DATA = "detected", "no evidence", "too little data"
INCONCLUSIVE = "inconclusive"
RESPONDS_TO_STIMULUS = "responds-to-stimulus"
NOTICES_CHANGE = "notices-change"

TITLES = {
    "target-standard": "Tells target from standard",
    "target-distractor": "Tells target from distractor",
    "distractor-standard": "Tells distractor from standard",
    FOLLOWS_INSTRUCTION: "Follows the instruction",
    NOTICES_CHANGE: "Notices a change",
    RESPONDS_TO_STIMULUS: "Responds to the stimulus",
}
NEGATIVE_RESULT = (
    "“No evidence” does not mean that the person cannot hear, attend or understand. Many people "
    "who visibly follow commands show nothing on such tests, and sleep, drugs or a poor signal can "
    "hide a response."
)

_CLAIMS = {
    "target-standard": "the brain responds differently to the target and the frequent stimulus",
    "target-distractor": "the brain responds differently to the target and the distractor",
    "distractor-standard": (
        "the brain responds differently to the distractor and the frequent stimulus"
    ),
    FOLLOWS_INSTRUCTION: "the brain's response follows the stimulus that it was asked to count",
    NOTICES_CHANGE: "the brain responds differently to a sound when it breaks a run of others",
    RESPONDS_TO_STIMULUS: "the stimulus reaches the brain and draws an N1",
}
_AUTOMATIC = "This can happen without attention or awareness."
_CAVEATS = {
    "target-standard": _AUTOMATIC,
    "target-distractor": "This alone may only mean that the two stimuli differ.",
    "distractor-standard": _AUTOMATIC,
    FOLLOWS_INSTRUCTION: "A preference for one stimulus cannot explain this.",
    NOTICES_CHANGE: _AUTOMATIC,
    RESPONDS_TO_STIMULUS: _AUTOMATIC,
}


@dataclass(frozen=True)
class Reason:
    """Why a verdict is ``inconclusive``."""

    code: str
    """The control or the check that failed, such as ``early-difference``."""
    text: str
    """What was seen, and what to do. The words may change in any release."""


@dataclass(frozen=True)
class ControlResult:
    """What one control says about one finding."""

    code: str
    """The cause that it looks for, such as ``eyes``."""
    outcome: str
    """``passed``; ``removed`` (the cause is there, and the difference stands without it);
    ``failed``; ``waiting`` for more trials; or ``impossible`` with this montage or design."""
    text: str = ""
    """What was seen and what to do, or why it is impossible."""


@dataclass(frozen=True, kw_only=True)
class Difference:
    """The average that carries a verdict: first role less second, or the response to all."""

    electrodes: tuple[str, ...]
    """Where it is clearest, the clearest first."""
    latencies: tuple[float, float]
    """The seconds between which it is clearest, allowing for the filter's delay."""
    times: tuple[float, ...]
    """Seconds from the stimulus, allowing for the filter's delay."""
    wave: tuple[float, ...]
    """Volts at each of ``times``, on the first of ``electrodes``."""
    wave_error: tuple[float, ...]
    """The standard error of ``wave``."""
    map: tuple[float, ...]
    """Volts on each of the session's channels, averaged over ``latencies``."""


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The answer so far to one question."""

    verdict: str
    """``detected``, ``no evidence``, ``too little data``, or ``inconclusive`` where a control shows
    that one of the first two would mislead. Only a control can withdraw a detection."""
    alpha: float
    """The most that the chance of any false detection in the session can be."""
    e_value: float
    """The running evidence, from 1e-100 to 1e100. It starts at 1."""
    threshold: float
    """The e-value that makes, or made, a detection."""
    p_value: float
    """Allows for watching, both tests and the other findings; ``alpha`` or less if detected."""
    decided_at_trial: int | None
    """The number of the trial that made the detection; None unless detected."""
    decided_by: str | None
    """``running test`` or ``end test``."""
    effect_size: float | None
    """The single-trial AUC of the scores or, at a detection, of the search if that is higher.
    For following the instruction, it is that under the weaker instruction."""
    effect_interval: tuple[float, float]
    """A ``1 − alpha`` interval that holds whenever the session stops. At a detection its lower
    end is that of the detecting test turned round, and so lies above 0.5."""
    n_trials: int
    """The trials that have been weighed."""
    reasons: tuple[Reason, ...] = ()
    """Why the verdict is ``inconclusive``; otherwise empty."""
    controls: tuple[ControlResult, ...] = ()
    """Each control that concerns this finding. The first release had none."""
    session_e_value: float | None = None
    """The evidence of the whole session, end test included, which ``combine_sessions`` multiplies.
    None where that is ``e_value``, as in the first release."""

    @property
    def settled(self) -> bool:
        """Whether it is detected and no control waits for more trials, so a session may stop."""
        return self.verdict == DETECTED and all(one.outcome != "waiting" for one in self.controls)


def meaning(name: str, verdict: str) -> str:
    """Say in a sentence or two what a finding's verdict means."""
    if verdict == DETECTED:
        return f"There is evidence that {_CLAIMS[name]}. {_CAVEATS[name]}"
    if verdict == NO_EVIDENCE:
        return f"These trials give no evidence that {_CLAIMS[name]}. That does not rule it out."
    if verdict == INCONCLUSIVE:
        return f"These trials cannot say whether {_CLAIMS[name]}."
    return f"There are too few usable trials to say whether {_CLAIMS[name]}."


def outcome(finding: Finding) -> str:
    """Give the verdict and when it came, as in ``detected at trial 96``."""
    if finding.verdict != DETECTED:
        return finding.verdict
    if finding.decided_by == "end test":
        return f"detected at the planned end (p = {finding.p_value:.2g})"
    return f"detected at trial {finding.decided_at_trial}"


def shown_interval(finding: Finding) -> tuple[float, float]:
    """Give the effect's interval to two places, rounded outwards so that it claims no more."""
    low, high = finding.effect_interval
    return math.floor(100 * low) / 100, math.ceil(100 * high) / 100


def effect(finding: Finding) -> str:
    """Give the effect size and the bound that bears on the verdict; empty if there is none."""
    if finding.effect_size is None or finding.verdict == INCONCLUSIVE:
        return ""
    (low, high), auc = shown_interval(finding), f"AUC {finding.effect_size:.2f}"
    if finding.verdict != DETECTED:
        bound = f"at most {high:.2f}"
    elif low >= 0.51:
        bound = f"at least {low:.2f}"
    elif finding.effect_size > 0.5:
        bound = "above 0.50"
    elif finding.effect_interval[1] < 0.5:
        return f"{auc}: the decoder's scores point the other way"
    else:
        return f"{auc}: too weak to show in single trials"
    return f"{auc} ({bound}, with {_percent(1 - finding.alpha)} confidence)"


def error_control(
    names: Sequence[str], alpha: float, *, planned: bool, searching: bool = False
) -> str:
    """Say how false detections are limited over the findings ``names``."""
    if not names:
        return "Nothing is tested, because the session has fewer than two roles."
    what = f"any false detection among the {len(names)} findings"
    sentences = [
        f"The chance of {what if len(names) > 1 else 'a false detection'} is at most "
        f"{_percent(alpha)}, however often one looks and whenever the session stops."
    ]
    if FIRST_SHARES.keys() <= set(names):
        shares = ", ".join(f"{pair} {_percent(part)}" for pair, part in FIRST_SHARES.items())
        sentences.append(
            f"The three pairs share that rate ({shares} of it) until one is detected; then at most "
            "one other can be false, and each is tested at the full rate (closed testing)."
        )
    if searching:
        sentences.append(
            "The evidence is a mean over a decoder's scores and a search for a response of any "
            "shape, so trying both is no second chance."
        )
    if FOLLOWS_INSTRUCTION in names:
        sentences.append(
            f"{FOLLOWS_INSTRUCTION} needs target-distractor to be detected, and a success of its "
            "own under every instruction."
        )
        if searching:
            sentences.append("For its search, that rate is measured and not proved.")
    if planned:
        sentences.append(
            f"The running test spends {_percent(RUNNING_SHARE)} of a finding's rate; one "
            "permutation test spends the rest, and only if the session reaches its planned end."
        )
    return " ".join(sentences)


def _percent(share: float) -> str:
    return f"{100 * share:.10g} %"
