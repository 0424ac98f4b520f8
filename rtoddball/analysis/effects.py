"""Which effects each subject shows, and whether more do than chance allows (Höller et al. 2013)."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from rtoddball.analysis.contrasts import Contrast
from rtoddball.core.annotated import checked
from rtoddball.core.channels import canonical, sites_of
from rtoddball.core.records import Floats, Ints
from rtoddball.core.roles import PAIRS

_SITES = {
    "any": ".*",
    "Fz": "fz",
    "frontal, central or parietal": r"(f|fc|c|cp|p)(z|\d+)",
    "parietal or occipital": r"(p|po|o)(z|\d+)",
}


@dataclass(frozen=True)
class Effect:
    """A part of a contrast in which any significant point counts."""

    pair: str
    window: tuple[float, float]
    sites: str = "any"
    band: tuple[float, float] | None = None
    """Hz, for a time-frequency effect."""

    @property
    def where(self) -> str:
        """The window, band and electrodes, in words."""
        band = "ERP" if self.band is None else "{:g}–{:g} Hz".format(*self.band)
        window = f"{self.window[0] * 1e3:g}–{self.window[1] * 1e3:g} ms"
        return f"{band}, {window}" + ("" if self.sites == "any" else f", {self.sites}")

    def shown_by(self, contrast: Contrast) -> bool | None:
        """Tell whether a contrast shows this effect; None if it lacks the sites, times or band."""
        sites = [bool(re.fullmatch(_SITES[self.sites], n)) for n in sites_of(contrast.ch_names)]
        points = contrast.significant[sites][..., _within(contrast.times, self.window)]
        if self.band is not None and contrast.freqs is not None:
            points = points[:, _within(contrast.freqs, self.band)]
        return bool(points.any()) if points.size else None


_PLACES: tuple[Any, ...] = (
    *((window,) for window in ((0.0, 1.0), (0.15, 0.45), (0.2, 0.4), (0.3, 0.4), (0.45, 0.75))),
    ((0.3, 0.4), "Fz"),
    ((0.0, 1.0), "any", (1, 45)),
    ((0.2, 0.6), "frontal, central or parietal", (1, 5)),
    ((0.5, 1.0), "parietal or occipital", (7, 9)),
    ((0.65, 0.75), "any", (1, 2)),
    ((0.85, 0.95), "any", (7, 13)),
)
EFFECTS = [Effect(pair, *place) for pair in PAIRS for place in _PLACES]
"""The windows of the paper's table 1, and the whole epoch, for every pair."""


@checked
def effects_shown(
    erp: Mapping[str, Contrast], tfr: Mapping[str, Contrast]
) -> dict[Effect, bool | None]:
    """Fill in one subject's column of the table, for the pairs that were tested.

    Args:
        erp: The result of :func:`erp_contrasts`.
        tfr: The result of :func:`tfr_contrasts`.
    """
    return {
        effect: effect.shown_by(tested[effect.pair])
        for effect in EFFECTS
        if effect.pair in (tested := erp if effect.band is None else tfr)
    }


@checked
def binomial_test(shown: Iterable[bool | None], chance: float = 0.05) -> tuple[int, int, float]:
    """Return how many subjects show an effect, how many were tested, and the one-sided p-value.

    Args:
        shown: Whether each subject shows it; None for one who could not be tested.
        chance: The rate at which a subject without the effect would show it.
    """
    tested = [one for one in shown if one is not None]
    count = sum(tested)
    return count, len(tested), float(stats.binom.sf(count - 1, len(tested), chance))


@dataclass(frozen=True, kw_only=True, eq=False)
class Consistency:
    """How many subjects differ significantly at each point of a contrast."""

    ch_names: tuple[str, ...]
    times: Floats
    freqs: Floats | None
    count: Ints
    """``(n_channels, n_times)`` or ``(n_channels, n_freqs, n_times)``."""
    tested: Ints
    """How many have that point at all."""
    anywhere: Ints
    """``count`` without its first axis: those significant at any electrode."""


@checked
def consistency(contrasts: Sequence[Contrast]) -> Consistency:
    """Count over subjects' contrasts, matching channels by name and times by the nearest sample.

    Args:
        contrasts: The same contrast from each subject, all of ERPs or all of time and frequency.
    """
    names = {canonical(name): name for one in reversed(contrasts) for name in one.ch_names}
    times = max((one.times for one in contrasts), key=len)
    freqs = max((one.freqs for one in contrasts if one.freqs is not None), key=len, default=None)
    shape = (len(names), *([] if freqs is None else [len(freqs)]), len(times))
    count, tested, anywhere = np.zeros(shape, int), np.zeros(shape, int), np.zeros(shape[1:], int)
    for one in contrasts:
        distance = np.abs(times[:, None] - one.times)
        covered = np.flatnonzero(distance.min(axis=1) < one.times[1] - one.times[0] - 1e-9)
        rows = np.array([list(names).index(canonical(name)) for name in one.ch_names])
        bands = [] if one.freqs is None else [np.arange(len(one.freqs))]
        significant = one.significant[..., distance.argmin(axis=1)[covered]]
        count[np.ix_(rows, *bands, covered)] += significant
        tested[np.ix_(rows, *bands, covered)] += 1
        anywhere[np.ix_(*bands, covered)] += significant.any(axis=0)
    return Consistency(
        ch_names=tuple(names.values()),
        times=times,
        freqs=freqs,
        count=count,
        tested=tested,
        anywhere=anywhere,
    )


def cronbach_alpha(amplitudes: Sequence[Floats], n_trials: int) -> float:
    """Return how reliably the mean of each subject's first ``n_trials`` tells subjects apart."""
    table = np.array([one[:n_trials] for one in amplitudes])
    parts, whole = table.var(axis=0, ddof=1).sum(), table.sum(axis=1).var(ddof=1)
    return float(n_trials / (n_trials - 1) * (1 - parts / whole)) if whole else np.nan


def _within(values: Floats, limits: tuple[float, float]) -> Ints:
    return np.flatnonzero((values > limits[0] - 1e-9) & (values < limits[1] + 1e-9))
