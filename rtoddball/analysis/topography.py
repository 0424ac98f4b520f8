"""The single-subject topographic analysis of De Lucia et al."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import mne
import numpy as np

from rtoddball.analysis import posteriors as tests
from rtoddball.analysis.conditions import Unsupported, eeg, pairs, split
from rtoddball.analysis.posteriors import MIN_RUN, Periods
from rtoddball.core.annotated import checked
from rtoddball.core.records import Floats, Ints
from rtoddball.decoding.maps import MIN_CHANNELS, N_MAPS
from rtoddball.decoding.mixture import TopographicMixture

_MOST_MAPS = 12
_PATIENCE = 3
"""Further maps to try: one more can spoil a fit that two more improve."""
_TRIALS_FOR_CHOICE = 200
_HARDLY_EVER = 0.02


@dataclass(frozen=True, kw_only=True, eq=False)
class Topography:
    """Template maps, and by condition what they say about each trial."""

    ch_names: tuple[str, ...]
    times: Floats
    maps: Floats
    """``(n_maps, n_channels)``, in units of global field power."""
    labels: Mapping[str, Ints]
    """``(n_trials, n_times)``: the most probable map."""
    mean_posteriors: Mapping[str, Floats]
    """``(n_maps, n_times)``."""
    anova: Mapping[str, Periods]
    dominance: Mapping[str, Periods]
    contrasts: Mapping[str, Periods]
    """By pair of conditions; t is the first minus the second."""
    tried: Mapping[int, int]
    """For an automatic choice: each number of maps tried, and how many of them were present."""


@checked
def topographic_analysis(
    epochs: mne.BaseEpochs,
    conditions: Sequence[str] | None = None,
    *,
    n_maps: int | Literal["auto"] = N_MAPS,
    min_run: int = MIN_RUN,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    seed: int = 0,
) -> Topography:
    """Fit template maps to all trials, blind to time and condition, and test their posteriors.

    Args:
        epochs: Clean epochs, such as those of :func:`prepare`.
        conditions: The event names to compare. By default the roles among them, or else all.
        n_maps: How many maps, or ``auto`` to add them until further ones are hardly ever present.
        min_run: The fewest successive samples that make a period.
        alpha: The chance of any false positive in each of the three corrected tests, over all
            times, maps and conditions.
        n_permutations: How many times the labels are shuffled.
        seed: Of the random numbers, so that a result can be repeated.
    """
    trials = split(epochs, conditions)
    data, info = eeg(epochs)
    if len(info.ch_names) < MIN_CHANNELS:
        raise Unsupported(f"Maps need {MIN_CHANNELS} channels; the data have {len(info.ch_names)}.")
    if sum(map(len, trials.values())) < len(data):
        used = np.unique(np.concatenate(list(trials.values())))
        data, trials = data[used], {name: used.searchsorted(rows) for name, rows in trials.items()}
    tried = _try_numbers(data, trials, seed) if n_maps == "auto" else {}
    chosen = max(tried, key=tried.__getitem__) if n_maps == "auto" else n_maps
    mixture = TopographicMixture(chosen, random_state=seed).fit(data)
    everything = mixture.transform(data)
    posteriors = {name: everything[rows] for name, rows in trials.items()}
    options = {"min_run": min_run, "n_permutations": n_permutations, "seed": seed}
    each = alpha / len(trials)
    dominance = {name: tests.dominance(p, alpha=each, **options) for name, p in posteriors.items()}
    named = pairs(list(trials))
    return Topography(
        ch_names=tuple(info.ch_names),
        times=epochs.times,
        maps=mixture.maps_,
        labels={name: p.argmax(axis=1) for name, p in posteriors.items()},
        mean_posteriors={name: p.mean(axis=0) for name, p in posteriors.items()},
        anova={name: tests.anova(p, alpha=each, **options) for name, p in posteriors.items()},
        dominance=dominance,
        contrasts={
            pair: tests.difference(
                posteriors[first],
                posteriors[second],
                dominance[first].by_run | dominance[second].by_run,
                alpha=alpha / len(named),
                **options,
            )
            for pair, (first, second) in named.items()
        },
        tried=tried,
    )


def _try_numbers(data: Floats, trials: Mapping[str, Ints], seed: int) -> dict[int, int]:
    """Add maps until further ones are hardly ever present, as the paper suggests.

    Any map labels its share of the background EEG. So one counts as present only if it
    significantly dominates, in some condition, for more than 2 % of the epoch.
    """
    samples = [data[rows[:: 1 + len(rows) // _TRIALS_FOR_CHOICE]] for rows in trials.values()]
    present: dict[int, int] = {}
    for n_maps in range(2, _MOST_MAPS + 1):
        mixture = TopographicMixture(n_maps, random_state=seed).fit(data)
        dominant = [
            tests.dominance(
                mixture.transform(sample), min_run=1, alpha=0.05, n_permutations=200, seed=seed
            ).corrected
            for sample in samples
        ]
        present[n_maps] = int((np.mean(dominant, axis=2) > _HARDLY_EVER).any(axis=0).sum())
        if n_maps - max(present, key=present.__getitem__) == _PATIENCE:
            break
    return present
