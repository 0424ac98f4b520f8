"""Independent components of single trials, and what each is locked to (Jung et al. 1998)."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from scipy.signal import periodogram

from rtoddball.analysis.conditions import (
    MIN_TRIALS,
    Unsupported,
    eeg,
    from_baseline,
    per_trial,
    positions,
    realigned,
    split,
)
from rtoddball.analysis.permutation import exceedance, sign_flip_test
from rtoddball.artefacts.ica import MIN_CHANNELS, is_ocular, removal, unmix
from rtoddball.core.annotated import checked
from rtoddball.core.records import Bools, Floats

_EOG_CORRELATION = 0.7
_AROUND_RESPONSE = 0.2
"""Seconds on each side."""
_SHUFFLES = 199


@dataclass(frozen=True, kw_only=True, eq=False)
class Components:
    """An ICA decomposition, the largest component first."""

    ch_names: tuple[str, ...]
    unmixing: Floats
    """``(n_components, n_channels)``."""
    maps: Floats
    """``(n_components, n_channels)``: volts at one standard deviation of the activity."""
    activity: Floats
    """``(n_trials, n_components, n_times)``, of unit variance."""
    kinds: tuple[str, ...]
    """``ocular``, ``muscle``, ``response-locked``, ``stimulus-locked`` or ``background``."""
    variance: Floats
    """Each component's share of the EEG's variance."""
    eog_correlation: Floats
    """The largest absolute correlation with an EOG channel; NaN if there is none."""

    def projection(self, kinds: Sequence[str] = ("ocular",)) -> Floats:
        """Return P such that ``P @ epoch`` lacks the components of these kinds."""
        chosen = np.isin(self.kinds, kinds)
        return removal(self.unmixing[chosen], self.maps[chosen])


@checked
def independent_components(
    epochs: mne.BaseEpochs,
    condition: str | None = None,
    *,
    responses: Sequence[float] | Floats | None = None,
    n_components: int = 30,
    seed: int = 0,
) -> Components:
    """Decompose all trials by extended Infomax, and say what each component is.

    A component is stimulus-locked if its average departs from baseline (max-t over components and
    time, α = 0.05). It is response-locked if aligning it on the responses gives a stronger average
    than no aligning does, and than shuffled reaction times do (p ≤ 0.01).

    Args:
        epochs: Clean epochs, such as those of :func:`prepare`.
        condition: The event name in which locking is judged; by default the target, or the first.
        responses: Each trial's reaction time in seconds; NaN where there was no response.
        n_components: The most components to find.
        seed: Of the random numbers, so that a result can be repeated.
    """
    rows = next(iter(split(epochs, None if condition is None else [condition]).values()))
    data, info = eeg(epochs)
    if len(info.ch_names) < MIN_CHANNELS:
        raise Unsupported(
            f"ICA needs {MIN_CHANNELS} channels to tell sources apart, "
            f"and the data have {len(info.ch_names)}."
        )
    unmixing, maps = unmix(data, n_components=n_components, seed=seed)
    if len(maps) < 2:
        raise Unsupported("The signal is too short, or its channels too alike, for ICA.")
    activity = unmixing @ data
    some = slice(None, None, 1 + len(data) // 500)  # enough trials for spectra and correlations
    eog = _eog_correlation(activity[some], epochs, some)
    waves = from_baseline(activity[rows], epochs.times)
    kinds = np.full(len(maps), "background", dtype=object)
    after = waves[..., epochs.times >= 0]
    kinds[(sign_flip_test(after, seed=seed).p <= 0.05).any(axis=1)] = "stimulus-locked"
    if responses is not None:
        delays = per_trial(responses, len(data))[rows]
        kinds[_follows(waves, epochs.times, delays, seed)] = "response-locked"
    kinds[_is_muscle(activity[some], info["sfreq"])] = "muscle"
    ocular = is_ocular(maps, activity, positions(info), info["sfreq"])
    kinds[ocular | (eog > _EOG_CORRELATION)] = "ocular"
    return Components(
        ch_names=tuple(info.ch_names),
        unmixing=unmixing,
        maps=maps,
        activity=activity,
        kinds=tuple(kinds),
        variance=(maps**2).sum(axis=1)
        * activity[some].var(axis=(0, 2))
        / data[some].var(axis=(0, 2)).sum(),
        eog_correlation=eog,
    )


def _eog_correlation(activity: Floats, epochs: mne.BaseEpochs, trials: slice) -> Floats:
    n_components = activity.shape[1]
    picks = mne.pick_types(epochs.info, eog=True)
    eog = epochs.get_data(copy=False, verbose="error")[trials, picks]
    eog = eog[:, np.ptp(eog, axis=(0, 2)) > 0]
    if not eog.size:
        return np.full(n_components, np.nan)
    both = np.concatenate(np.concatenate([activity, eog], axis=1), axis=1)
    return np.abs(np.corrcoef(both)[:n_components, n_components:]).max(axis=1)


def _is_muscle(activity: Floats, sfreq: float) -> Bools:
    """EEG falls with frequency. Muscle is stronger at 20 to 40 Hz than at 4 to 14 Hz."""
    freqs = np.fft.rfftfreq(activity.shape[2], 1 / sfreq)
    fast, slow = (freqs >= 20) & (freqs <= 40), (freqs >= 4) & (freqs <= 14)
    if not (fast.any() and slow.any()):
        return np.zeros(activity.shape[1], dtype=bool)
    # All components at once would take four times their memory.
    each = activity.swapaxes(0, 1)
    power = np.array([periodogram(one, sfreq, window="hann")[1].mean(axis=0) for one in each])
    return np.median(power[:, fast], axis=1) > 1.2 * np.median(power[:, slow], axis=1)


def _follows(waves: Floats, times: Floats, delays: Floats, seed: int) -> Bools:
    """Tell which components keep time with the response."""
    fits = (delays - _AROUND_RESPONSE > times[0]) & (delays + _AROUND_RESPONSE < times[-1])
    if fits.sum() < MIN_TRIALS:
        return np.zeros(waves.shape[1], dtype=bool)
    waves, delays = waves[fits], delays[fits]
    around = np.arange(-_AROUND_RESPONSE, _AROUND_RESPONSE, max(times[1] - times[0], 0.008))

    def strength(shifts: Floats) -> Floats:
        return realigned(waves, times, shifts, around).mean(axis=0).var(axis=-1)

    rng = np.random.default_rng(seed)
    aligned = strength(delays)
    shuffled = np.transpose([strength(rng.permutation(delays)) for _ in range(_SHUFFLES)])
    p = np.array([exceedance(*both) for both in zip(shuffled, aligned, strict=True)])
    return (p <= 0.01) & (aligned > strength(np.full(len(delays), np.median(delays))))
