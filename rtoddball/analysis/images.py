"""ERP images: one coloured line a trial (Jung et al. 1998)."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtoddball.analysis.conditions import (
    MIN_TRIALS,
    Unsupported,
    from_baseline,
    per_trial,
    site_waves,
)
from rtoddball.core.annotated import checked
from rtoddball.core.errors import InputError
from rtoddball.core.records import Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class ErpImage:
    """Trials in ascending order of some value, smoothed over their neighbours."""

    site: str
    times: Floats
    image: Floats
    """``(n_trials − smooth + 1, n_times)``, measured from the mean before the stimulus."""
    values: Floats
    """What the lines were sorted by, smoothed likewise."""
    order: Ints
    """The trials shown, from the bottom line up."""
    average: Floats
    smooth: int


@checked
def erp_image(
    epochs: mne.BaseEpochs,
    sort_by: Sequence[float] | Floats | None = None,
    *,
    site: str | None = None,
    smooth: int | None = None,
) -> ErpImage:
    """Return the ERP image at one channel.

    Args:
        epochs: Clean epochs, such as those of :func:`prepare`.
        sort_by: A value for each trial, such as its reaction time or score. A trial with NaN is
            left out. By default they stay in order.
        site: The channel to measure, instead of the P3's.
        smooth: How many trials make a line: by default an eighth of them, and at most 30.
    """
    waves, name = site_waves(epochs, site)
    waves = from_baseline(waves, epochs.times)
    return sorted_image(waves, epochs.times, sort_by, site=name, smooth=smooth)


def sorted_image(
    waves: Floats,
    times: Floats,
    sort_by: Sequence[float] | Floats | None,
    *,
    site: str,
    smooth: int | None = None,
) -> ErpImage:
    """Sort and smooth any ``(n_trials, n_times)``, such as a component's activity."""
    values = np.arange(1.0, len(waves) + 1) if sort_by is None else per_trial(sort_by, len(waves))
    order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
    if len(order) < MIN_TRIALS:
        raise Unsupported(f"An ERP image needs {MIN_TRIALS} trials, and there are {len(order)}.")
    smooth = int(np.clip(len(order) // 8, 1, 30)) if smooth is None else smooth
    if not 1 <= smooth <= len(order):
        raise InputError(f"smooth is {smooth}; it must be from 1 to {len(order)} trials.")
    lines = waves[order]
    return ErpImage(
        site=site,
        times=times,
        image=sliding_window_view(lines, smooth, axis=0).mean(axis=-1),
        values=sliding_window_view(values[order], smooth).mean(axis=-1),
        order=order,
        average=lines.mean(axis=0),
        smooth=smooth,
    )
