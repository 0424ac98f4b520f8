"""Judging held-out scores: their AUC, and the probabilities that they stand for."""

from statistics import NormalDist

import numpy as np
from scipy import special, stats

from rtoddball.core.records import Bools, Floats
from rtoddball.decoding.ensemble import Link

_LEAST_SLOPE = 1e-3  # a useless decoder gives the base rate, but still in the order of its scores


def auc_interval(scores: Floats, first: Bools) -> tuple[float, tuple[float, float]]:
    """Return the AUC of cross-validated scores, and a 95 % interval.

    The variance is DeLong's, doubled: any two folds meet twice, once as the teacher and once as
    the pupil, so near chance their errors add up in pairs. The interval is taken on the logit.
    """
    n_first, n_second = int(first.sum()), int((~first).sum())
    ranks = stats.rankdata(scores)
    beaten = (ranks[first] - stats.rankdata(scores[first])) / n_second
    beating = (ranks[~first] - stats.rankdata(scores[~first])) / n_first
    auc = float(beaten.mean())
    variance = 2 * (beaten.var(ddof=1) / n_first + beating.var(ddof=1) / n_second)
    # Half a trial on the wrong side keeps a perfect separation from claiming certainty.
    margin = 0.5 / (min(n_first, n_second) + 1)
    centre = min(max(auc, margin), 1 - margin)
    error = max(np.sqrt(variance), margin if centre != auc else 0) / (centre * (1 - centre))
    reach = NormalDist().inv_cdf(0.975) * error
    low, high = special.expit(special.logit(centre) + np.array([-reach, reach]))
    return auc, (min(float(low), auc), max(float(high), auc))


def fit_link(scores: Floats, first: Bools) -> Link:
    """Fit a logistic regression on held-out scores, with a rising slope."""
    from sklearn.linear_model import LogisticRegression

    # The default solver's line search can end in rounding error before it meets this tolerance.
    regression = LogisticRegression(C=1.0, solver="newton-cholesky", tol=1e-10)
    fitted = regression.fit(scores.astype(float)[:, np.newaxis], first)
    slope, intercept = float(fitted.coef_[0, 0]), float(fitted.intercept_[0])
    if slope < _LEAST_SLOPE:
        return Link(_LEAST_SLOPE, float(special.logit(first.mean())))
    return Link(slope, intercept)
