"""Single-subject ERP and time-frequency statistics (Höller et al. 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from rtoddball.analysis.conditions import ONE_ROLE, Unsupported, eeg, pairs, split
from rtoddball.analysis.permutation import max_t_test
from rtoddball.core.annotated import checked
from rtoddball.core.records import Bools, Floats, Ints
from rtoddball.engine.peaks import window_samples

_WINDOW = (0.0, 1.0)
_FRAME, _HOP, _BASELINE = 0.128, 0.064, 0.2
_FREQS = np.arange(1.0, 46.0, 2.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Contrast:
    """One condition minus another, as ``(n_channels, n_times)`` or ``(…, n_freqs, n_times)``."""

    ch_names: tuple[str, ...]
    times: Floats
    freqs: Floats | None
    n_trials: tuple[int, int]
    difference: Floats
    """Volts."""
    t: Floats
    p: Floats
    """Two-sided, and corrected over all the points of this contrast."""
    alpha: float
    """This contrast's share of the error rate."""

    @property
    def significant(self) -> Bools:
        """The points that differ."""
        return self.p <= self.alpha

    @property
    def gfp(self) -> Floats:
        """The global field power of the difference: its standard deviation across channels."""
        return self.difference.std(axis=0)


@checked
def erp_contrasts(
    epochs: mne.BaseEpochs,
    conditions: Sequence[str] | None = None,
    *,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    seed: int = 0,
) -> dict[str, Contrast]:
    """Test each two conditions at every channel and time from 0 to 1 s, by max-t permutation.

    Args:
        epochs: Clean epochs, such as those of :func:`prepare`.
        conditions: The event names to compare. By default the roles among them, or else all.
        alpha: The chance of any false positive. It is divided among the contrasts.
        n_permutations: How many times the labels are shuffled.
        seed: Of the random numbers, so that a result can be repeated.
    """
    trials = _comparable(epochs, conditions)
    data, info = eeg(epochs)
    span = window_samples(epochs.times, _WINDOW)
    if len(span) < 2:
        raise Unsupported("The epochs hold nothing from 0 to 1000 ms.")
    tested = data[..., span.start : span.stop]
    return _contrasts(tested, trials, info, epochs.times[span], None, alpha, n_permutations, seed)


@checked
def tfr_contrasts(
    epochs: mne.BaseEpochs,
    conditions: Sequence[str] | None = None,
    *,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    seed: int = 0,
) -> dict[str, Contrast]:
    """Run the test of :func:`erp_contrasts` on each trial's :func:`spectrograms`.

    Args:
        epochs: Clean epochs, such as those of :func:`prepare`.
        conditions: The event names to compare. By default the roles among them, or else all.
        alpha: The chance of any false positive. It is divided among the contrasts.
        n_permutations: How many times the labels are shuffled.
        seed: Of the random numbers, so that a result can be repeated.
    """
    trials = _comparable(epochs, conditions)
    amplitudes, freqs, times = spectrograms(epochs)
    info = eeg(epochs)[1]
    return _contrasts(amplitudes, trials, info, times, freqs, alpha, n_permutations, seed)


def spectrograms(epochs: mne.BaseEpochs) -> tuple[Floats, Floats, Floats]:
    """Return amplitudes ``(n_trials, n_channels, n_freqs, n_times)`` in volts, freqs and times.

    128 ms Hamming windows, 64 ms apart and centred from 0 to 1 s, at 1 to 45 Hz in 2 Hz steps
    (as far as the epochs' filter passes), less the mean of those centred in the 200 ms before.
    """
    data, info = eeg(epochs)
    sfreq = info["sfreq"]
    length = round(_FRAME * sfreq)
    centres = _HOP * np.arange(-int(_BASELINE / _HOP), int(_WINDOW[1] / _HOP) + 1)
    starts = np.rint((centres - epochs.times[0]) * sfreq).astype(int) - length // 2
    fits = (starts >= 0) & (starts + length <= len(epochs.times))
    centres, starts = centres[fits], starts[fits]
    before = centres < 0
    if before.all() or not before.any():
        raise Unsupported("The epochs must reach 128 ms before the stimulus, for the baseline.")
    freqs = _FREQS[(info["lowpass"] >= _FREQS) & (sfreq / 2 > _FREQS)]
    taper = np.hamming(length) / (np.hamming(length).sum() / 2)  # a sine gives its amplitude
    basis = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length) / sfreq, freqs))
    amplitudes = np.empty((*data.shape[:2], len(freqs), (~before).sum()), dtype=np.float32)
    for trial, epoch in zip(amplitudes, data, strict=True):
        frames = epoch[:, starts[:, None] + np.arange(length)].reshape(-1, length)
        spectra = np.abs((frames @ basis.view(float)).view(complex))
        spectra = spectra.reshape(len(epoch), -1, len(freqs)).swapaxes(1, 2)
        trial[:] = spectra[..., ~before] - spectra[..., before].mean(axis=-1, keepdims=True)
    return amplitudes, freqs, centres[~before]


def _comparable(epochs: mne.BaseEpochs, conditions: Sequence[str] | None) -> dict[str, Ints]:
    trials = split(epochs, conditions)
    if len(trials) < 2:
        raise Unsupported(ONE_ROLE)
    return trials


def _contrasts(
    data: Floats,
    trials: dict[str, Ints],
    info: mne.Info,
    times: Floats,
    freqs: Floats | None,
    alpha: float,
    n_permutations: int,
    seed: int,
) -> dict[str, Contrast]:
    named = pairs(list(trials))
    contrasts = {}
    for name, both in named.items():
        first, second = (data[trials[condition]] for condition in both)
        test = max_t_test(first, second, n_permutations=n_permutations, seed=seed)
        contrasts[name] = Contrast(
            ch_names=tuple(info.ch_names),
            times=times,
            freqs=freqs,
            n_trials=(len(first), len(second)),
            difference=first.mean(axis=0, dtype=float) - second.mean(axis=0, dtype=float),
            t=test.t,
            p=test.p,
            alpha=alpha / len(named),
        )
    return contrasts
