"""An allowance for sequences that are not random meeting scores that are not independent."""

import numpy as np

from rtoddball.evidence.ranks import Batch
from rtoddball.records import Floats, Ints

_LAGS = 15


class SerialCorrelation:
    """Estimates how far the test statistic's variance exceeds that under shuffling.

    Shuffling is exact if either the labels or the scores are exchangeable. When neither is, the
    variance is multiplied by 1 + 2 Σ ρ_scores(lag) · ρ_labels(lag) (Bartlett's formula).
    """

    def __init__(self) -> None:
        self._scores = np.zeros(_LAGS + 1)
        self._labels = np.zeros(_LAGS + 1)
        self._pairs = np.zeros(_LAGS + 1)

    def add(self, batch: Batch) -> None:
        """Take in one batch's products at each lag."""
        scores, labels = batch.centred, batch.first - batch.k / batch.n
        lags = min(batch.n, _LAGS + 1)
        pairs = batch.n - np.arange(lags)
        self._scores[:lags] += _excess_products(scores, pairs)
        self._labels[:lags] += _excess_products(labels, pairs)
        self._pairs[:lags] += pairs

    @property
    def inflation(self) -> float:
        """The factor, never under 1: the allowance can only make a test stricter."""
        if not self._labels[0]:
            return 1.0
        covariance = self._scores[1:] / np.maximum(self._pairs[1:], 1)
        variance = self._scores[0] / self._pairs[0]
        return max(1.0, 1 + 2 * float(covariance @ self._labels[1:] / variance / self._labels[0]))


def _excess_products(centred: Floats, pairs: Ints) -> Floats:
    """Sum x[i] · x[i + lag], less (beyond lag 0) what centring alone would give."""
    n = len(centred)
    products = np.correlate(centred, centred, "full")[n - 1 : n - 1 + len(pairs)]
    products[1:] += pairs[1:] * (products[0] / (n * (n - 1)))
    return products
