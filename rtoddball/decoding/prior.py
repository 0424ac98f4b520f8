"""A score that needs no training, for the first trials of a session that learns as it goes."""

from collections.abc import Sequence

import numpy as np

from rtoddball.analysis.peaks import p3_picks
from rtoddball.records import Floats

_PEAK, _WIDTH = 0.4, 0.09  # seconds, of a textbook P3 after the causal filter


class LatePositivity:
    """Scores an epoch by how much its parietal channels look like a P3.

    The score is a correlation, scaled to a standard deviation of about 1 like a fitted decoder's.
    """

    def __init__(self, ch_names: Sequence[str], times: Floats) -> None:
        self._picks = p3_picks(tuple(ch_names))
        bump = np.exp(-(((times - _PEAK) / _WIDTH) ** 2) / 2)
        bump -= bump.mean()
        self._bump = bump / (np.linalg.norm(bump) or 1.0)

    def __call__(self, epoch: Floats) -> float:
        wave = epoch[self._picks].sum(axis=0)
        wave = wave - wave.sum() / len(wave)
        return 3 * float(wave @ self._bump) / (float(np.sqrt(wave @ wave)) or 1.0)
