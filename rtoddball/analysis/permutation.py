"""Permutation tests corrected over many points at once (Nichols and Holmes 2002)."""

from dataclasses import dataclass

import numpy as np

from rtoddball.core.annotated import checked
from rtoddball.core.errors import InputError
from rtoddball.core.records import Floats

_BLOCK = 2048
"""Points at a time, so that a block's permutations stay in the processor's cache."""
_TIE = 1e-5
"""Correlations this close count as equal: the permutations are summed in single precision."""


@dataclass(frozen=True, eq=False)
class MaxT:
    """A t-test at every point, with p-values corrected over all the points."""

    t: Floats
    """Student's t, in the shape of one trial."""
    p: Floats
    """Two-sided."""

    @property
    def p_value(self) -> float:
        """The p-value of "no difference at any point"."""
        return float(self.p.min())


@checked
def max_t_test(first: Floats, second: Floats, *, n_permutations: int = 1000, seed: int = 0) -> MaxT:
    """Compare two sets of trials, each ``(n_trials, ...)``, at every point (Höller et al. 2013).

    A point's p-value is twice the share of permutations whose most positive t (or most negative,
    on that side) goes as far as its own.

    Student's t rises with the correlation r between the data and the labels,
    ``t = r √((n − 2) / (1 − r²))``, and a point's total variance is the same under every
    permutation. So all the permutations are one matrix product with the standardised data.

    Args:
        first: One condition's trials, ``(n_trials, ...)``.
        second: The other's, alike in all but their number.
        n_permutations: How many times the labels are shuffled.
        seed: Of the random numbers, so that a result can be repeated.
    """
    if min(len(first), len(second)) < 2 or n_permutations < 1:
        raise InputError("A permutation test needs two trials of each kind and one permutation.")
    shape, n_trials = first.shape[1:], len(first) + len(second)
    first, second = first.reshape(len(first), -1), second.reshape(len(second), -1)
    labels = _standardised((np.arange(n_trials) < len(first))[:, None].astype(float))[:, 0]
    shuffled = np.random.default_rng(seed).permuted(
        np.tile(labels.astype(np.float32), (n_permutations, 1)), axis=1
    )
    r = np.empty(first.shape[1])
    highest, lowest = np.full(n_permutations, -1.0), np.full(n_permutations, 1.0)
    for start in range(0, len(r), _BLOCK):
        block = slice(start, start + _BLOCK)
        data = _standardised(np.concatenate([first[:, block], second[:, block]], dtype=float))
        r[block] = labels @ data
        null = shuffled @ data.astype(np.float32)
        highest, lowest = np.maximum(highest, null.max(1)), np.minimum(lowest, null.min(1))
    one_sided = np.minimum(exceedance(highest + _TIE, r), exceedance(_TIE - lowest, -r))
    return MaxT(
        _t_from_r(r, n_trials - 2).reshape(shape),
        np.minimum(2 * one_sided, 1).reshape(shape),
    )


def sign_flip_test(data: Floats, *, n_permutations: int = 1000, seed: int = 0) -> MaxT:
    """Test whether trials ``(n_trials, ...)`` have a mean of zero at every point.

    This is ``mne.stats.permutation_t_test``, but for a point at which all trials are equal,
    as a mixture's posteriors often are.
    """
    n_trials = len(data)
    flat = data.reshape(n_trials, -1)
    length = np.linalg.norm(flat, axis=0) * np.sqrt(n_trials)
    scaled = flat / np.where(length > 0, length, 1)
    signs = np.random.default_rng(seed).choice([-1, 1], (n_permutations, n_trials)).astype("f4")
    extreme = np.zeros(n_permutations)
    for start in range(0, scaled.shape[1], _BLOCK):
        null = signs @ scaled[:, start : start + _BLOCK].astype(np.float32)
        extreme = np.maximum(extreme, np.abs(null).max(axis=1))
    r = scaled.sum(axis=0).reshape(data.shape[1:])
    return MaxT(_t_from_r(r, n_trials - 1), exceedance(extreme + _TIE, np.abs(r)))


def exceedance(null: Floats, observed: Floats) -> Floats:
    """Return ``(1 + #{null ≥ observed}) / (1 + len(null))``, a p-value that is never too small."""
    return (1 + len(null) - np.searchsorted(np.sort(null), observed)) / (1 + len(null))


def _standardised(data: Floats) -> Floats:
    """Give each column zero mean and unit length, in place; a constant one becomes zero."""
    data -= data[0].copy()  # makes a constant column exactly zero, which its mean would not
    data -= data.mean(axis=0)
    length = np.sqrt(np.einsum("ij,ij->j", data, data))
    if not np.isfinite(length).all():
        raise InputError("The trials hold values that are not numbers; drop those trials first.")
    data /= np.where(length > 0, length, 1)
    return data


def _t_from_r(r: Floats, df: int) -> Floats:
    return r * np.sqrt(df / np.maximum(1 - r**2, np.finfo(float).eps))
