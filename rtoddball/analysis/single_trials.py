"""Latency and amplitude in every trial, and how far they can be trusted (Kraus)."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from rtoddball.analysis.conditions import (
    MIN_TRIALS,
    Unsupported,
    from_baseline,
    per_trial,
    realigned,
    site_waves,
    split,
)
from rtoddball.core.annotated import checked
from rtoddball.core.errors import InputError
from rtoddball.core.records import Bools, Floats, Ints
from rtoddball.engine.peaks import (
    P3_WINDOW,
    SMOOTH,
    WIDTH,
    locate,
    sliding_mean,
    smoothed,
    window_samples,
)

RESPONSE_WINDOW = (-0.1, 0.1)
_SIGNS = {"positive": 1, "negative": -1}


@dataclass(frozen=True, kw_only=True, eq=False)
class Peaks:
    """A value for each trial of the epochs, in seconds and volts; NaN where none was measured."""

    site: str
    window: tuple[float, float]
    latency: Floats
    """In other conditions than the one searched, that one's mean latency."""
    amplitude: Floats
    """The mean over 100 ms around the latency."""
    fixed_amplitude: Floats
    """The mean over the whole window."""
    searched: Ints
    """The trials in which the peak was looked for."""
    found: Bools
    """False for a trial that was given the mean latency."""
    noise_amplitude: float
    """What the search finds, on average, in these trials less their mean and turned over."""

    def reliability(self, n_trials: Ints) -> tuple[Floats, Floats]:
        """Return the reliability of a mean of n amplitudes: at the peaks, and in the fixed window.

        It is ``m² / (m² + s² / n)``, the share of that mean's power that would repeat, where s
        is the spread over trials. Looking for a peak finds one in noise too, so m is the mean
        amplitude beyond ``noise_amplitude``.
        """
        peaks, fixed = self.amplitude[self.searched], self.fixed_amplitude[self.searched]
        return _reliability(peaks, self.noise_amplitude, n_trials), _reliability(fixed, 0, n_trials)


@checked
def single_trial_peaks(
    epochs: mne.BaseEpochs,
    condition: str | None = None,
    *,
    window: tuple[float, float] | None = None,
    polarity: str = "positive",
    site: str | None = None,
    responses: Sequence[float] | Floats | None = None,
    smooth: float = SMOOTH,
) -> Peaks:
    """Find a peak in each trial of one condition, and measure the others at its mean latency.

    Args:
        epochs: Clean epochs, such as those of :func:`prepare`.
        condition: The event name to search; by default the target, or the first.
        window: Where to look, in seconds: by default 0.25 to 0.65 from the stimulus, or −0.1 to 0.1
            from the response.
        polarity: ``positive`` or ``negative``.
        site: The channel to measure, instead of the P3's.
        responses: Each trial's reaction time in seconds. The window and the latencies then count
            from the response.
        smooth: The seconds of two moving averages, taken before the search. Kraus used none.
    """
    if polarity not in _SIGNS:
        raise InputError(f"polarity is {polarity!r}; it must be positive or negative.")
    window = window or (P3_WINDOW if responses is None else RESPONSE_WINDOW)
    rows = next(iter(split(epochs, None if condition is None else [condition]).values()))
    waves, name = site_waves(epochs, site)
    sign, times = _SIGNS[polarity], epochs.times
    waves = sign * from_baseline(waves, times)
    if responses is not None:
        waves, times = _from_response(waves, times, per_trial(responses, len(waves)), window)
    span = window_samples(times, window)
    if len(span) < 3:
        raise Unsupported(
            f"The epochs do not cover the window of {window[0] * 1e3:g} to {window[1] * 1e3:g} ms."
        )
    measured = np.isfinite(waves.sum(axis=1))
    rows = rows[measured[rows]]
    if len(rows) < MIN_TRIALS:
        raise Unsupported(f"Only {len(rows)} trials have a response far enough inside the epoch.")

    step = times[1] - times[0]
    means = np.array([sliding_mean(wave, step, WIDTH) for wave in waves])
    centres, own, _ = _search(waves[rows], span, step, smooth)
    at = np.full(len(waves), round(centres.mean()))
    at[rows] = centres
    noise = waves[rows].mean(axis=0) - waves[rows]
    return Peaks(
        site=name,
        window=(float(times[span[0]]), float(times[span[-1]])),
        latency=np.where(measured, times[at], np.nan),
        amplitude=np.where(measured, sign * means[np.arange(len(waves)), at], np.nan),
        fixed_amplitude=np.where(measured, sign * waves[:, span].mean(axis=1), np.nan),
        searched=rows,
        found=np.isin(np.arange(len(waves)), rows[own]),
        noise_amplitude=sign * float(_search(noise, span, step, smooth)[2].mean()),
    )


def _search(waves: Floats, span: range, step: float, smooth: float) -> tuple[Ints, Bools, Floats]:
    """Return each wave's centre, whether it is its own or the others' mean, and its amplitude."""
    means = np.array([sliding_mean(wave, step, WIDTH) for wave in waves])
    peaks, centres = np.transpose(
        [
            locate(smoothed(wave, step, smooth), mean, span, step)
            for wave, mean in zip(waves, means, strict=True)
        ]
    )
    own = (centres >= span.start) & (centres < span.stop)
    at = np.where(own, centres, round((centres[own] if own.any() else peaks).mean()))
    return at, own, means[np.arange(len(waves)), at]


def _from_response(
    waves: Floats, times: Floats, responses: Floats, window: tuple[float, float]
) -> tuple[Floats, Floats]:
    step = times[1] - times[0]
    first, last = (window[0] - 1.5 * WIDTH) / step, (window[1] + 1.5 * WIDTH) / step
    around = step * np.arange(round(first), round(last) + 1)
    return realigned(waves, times, responses, around), around


def _reliability(amplitudes: Floats, floor: float, n_trials: Ints) -> Floats:
    variance = amplitudes.var(ddof=1)
    beyond = amplitudes.mean() - floor
    if beyond * floor < 0:  # less than noise gives
        beyond = 0
    power = max(beyond**2 - variance / len(amplitudes), 0)  # unbiased for the true mean's square
    return power / (power + variance / n_trials) if variance else np.ones(len(n_trials))
