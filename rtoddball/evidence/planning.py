"""How α is spent, and how many trials a verdict is likely to need."""

import math
from statistics import NormalDist

from rtoddball.core import arguments
from rtoddball.core.errors import InputError

RUNNING_SHARE = 0.4
"""The part of α that the running test gets in a session of planned length."""
FIRST_SHARES = {"target-standard": 0.5, "target-distractor": 0.25, "distractor-standard": 0.25}
"""With three roles, the part of α that each pair gets until one of them is detected."""

_quantile = NormalDist().inv_cdf
_RANK_EFFICIENCY = 0.9
_MIXTURE_COST = 0.6  # nats, for not knowing the best bet beforehand


def trials_needed(
    auc: float,
    *,
    share: float = 1 / 6,
    alpha: float = 0.05,
    power: float = 0.8,
    planned: bool = False,
    n_roles: int = 2,
) -> int | None:
    """Estimate the accepted trials, of the pair's two roles together, needed for ``detected``.

    None means never: the AUC is no better than chance, or is NaN.

    Args:
        auc: The decoder's single-trial AUC.
        share: The rarer role's part of those trials.
        alpha: The session's limit on the chance of any false detection.
        power: The chance of a detection by then; 0.5 gives the median.
        planned: Whether the answer is a length to declare in advance.
        n_roles: 2, or 3 for target against standard where distractors occur too.
    """
    arguments.check_flags(planned=planned)
    if isinstance(auc, float) and math.isnan(auc):
        return None
    auc, n_roles = arguments.number("auc", auc, 0, 1), arguments.whole("n_roles", n_roles, 2, 3)
    share, alpha, power = chance("share", share), chance("alpha", alpha), chance("power", power)
    if not auc > 0.5:
        return None
    level = alpha * (FIRST_SHARES["target-standard"] if n_roles == 3 else 1)
    separation = math.sqrt(2) * _quantile(min(auc, 0.99))
    per_trial = _RANK_EFFICIENCY * math.log1p(share * (1 - share) * separation**2)
    if planned:
        z = z_needed(level * (1 - RUNNING_SHARE), power, running=False)
    else:
        z = z_needed(level, power, running=True)
    # Evidence waits half a batch on average, and one batch is seldom enough.
    return max(32, math.ceil(z**2 / per_trial) + 8)


def chance(name: str, value: object) -> float:
    """Return an argument that must lie strictly between 0 and 1."""
    if not 0 < (number := arguments.number(name, value)) < 1:
        raise InputError(f"{name} is {number:g}; it must be between 0 and 1.")
    return number


def z_needed(level: float, power: float, *, running: bool) -> float:
    """Give the expected z-score at which the running or the end test has this power.

    The running test's log e-value is about normal, with mean z²/2 and standard deviation z.
    """
    margin = _quantile(power)
    if running:
        return margin + math.sqrt(margin**2 + 2 * (_MIXTURE_COST - math.log(level)))
    return max(0.0, margin - _quantile(level))
