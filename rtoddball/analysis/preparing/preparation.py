"""From recordings to the clean MNE ``Epochs`` that the analyses take."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np
from scipy import signal

from rtoddball.analysis.components import Components, independent_components
from rtoddball.analysis.conditions import MIN_TRIALS, Unsupported
from rtoddball.analysis.preparing.continuous import reference
from rtoddball.analysis.preparing.cutting import cut
from rtoddball.analysis.preparing.presets import Preset, preset_named
from rtoddball.artefacts.rules import describe, judge
from rtoddball.core.annotated import checked
from rtoddball.core.records import Floats, Ints, Trial
from rtoddball.core.roles import ROLES, Roles

_WILD = 1e-3
"""Volts peak to peak: more than a blink, and enough to take over a decomposition."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Prepared:
    """Clean epochs, whose event names are the roles, and what became of every stimulus."""

    epochs: mne.EpochsArray
    """In the preset's whole band."""
    erp: mne.EpochsArray
    """The same trials after the preset's further low-pass."""
    trials: tuple[Trial, ...]
    """Every stimulus, rejected ones too."""
    kept: Ints
    """Each epoch's index in ``trials``."""
    reaction_times: Floats
    """Seconds for each of ``trials``; NaN where there was no response."""
    components: Components | str
    """The decomposition, made before artefacts were rejected, or why there is none."""
    decomposed: Ints
    """The index in ``trials`` of each trial of the decomposition."""
    method: str
    """What was done, in words."""
    notes: tuple[str, ...]


@checked
def prepare(
    raws: mne.io.BaseRaw | Mapping[str, mne.io.BaseRaw],
    roles: Roles,
    preset: Preset | str = "default",
    *,
    response: Sequence[str] = (),
    seed: int = 0,
    progress: Callable[[str, float], None] = lambda step, done: None,
) -> Prepared:
    """Filter, cut, re-reference, correct by ICA and reject, as a preset says.

    Args:
        raws: One recording, or several by name, with the markers as annotations.
        roles: Which markers are which kind of stimulus.
        preset: A :class:`Preset`, or ``default``, ``de-lucia`` or ``holler``.
        response: The markers of button presses.
        seed: Of the random numbers, so that a result can be repeated.
        progress: Gets the name of the current step and the fraction done.
    """
    preset = preset_named(preset) if isinstance(preset, str) else preset
    named = {"recording": raws} if isinstance(raws, mne.io.BaseRaw) else raws
    with mne.use_log_level("error"):
        whole = cut(named, roles, response, preset, lambda done: progress("Filtering", done / 2))
        trials = list(whole.trials)
        rows = np.flatnonzero([trial.status == "ok" for trial in trials])
        data, info, reference_name = _referenced(whole.data, whole.info, preset.reference)
        n_eeg = info.get_channel_types().count("eeg")
        if preset.demean:
            data -= data.mean(axis=2, keepdims=True)

        def epochs_of(data: Floats, rows: Ints, tmin: float = whole.tmin) -> mne.EpochsArray:
            return _epochs(data, info, tmin, [trials[row] for row in rows])

        _require_enough(trials)
        size = np.ptp(data[:, :n_eeg], axis=2).max(axis=1)
        wild = np.where(size > max(_WILD, 5 * np.median(size)), "amplitude", "ok")
        data, decomposed = _keep(data, rows, trials, wild.tolist())

        progress("Independent components", 0.5)
        components: Components | str
        try:
            delays = whole.reaction_times[decomposed] if response else None
            components = independent_components(
                epochs_of(data, decomposed), responses=delays, seed=seed
            )
            removed = Counter(kind for kind in components.kinds if kind in preset.remove)
        except Unsupported as reason:
            components, removed = str(reason), Counter()
        if isinstance(components, Components) and removed:
            projection = components.projection(preset.remove)
            for epoch in data:
                epoch[:n_eeg] = projection @ epoch[:n_eeg]

        progress("Rejecting artefacts", 0.9)
        data, kept = _keep(
            data,
            decomposed,
            trials,
            judge(data[:, :n_eeg], info["sfreq"], preset.artefacts, preset.limit),
        )
        epochs = epochs_of(data, kept)
        return Prepared(
            epochs=epochs,
            erp=_low_passed(epochs, preset.erp_h_freq),
            trials=tuple(trials),
            kept=kept,
            reaction_times=whole.reaction_times,
            components=components,
            decomposed=decomposed,
            method=_method(epochs, preset, reference_name, removed),
            notes=tuple(whole.notes),
        )


def _referenced(data: Floats, info: mne.Info, kind: str) -> tuple[Floats, mne.Info, str]:
    n_eeg = info.get_channel_types().count("eeg")
    picks, name = reference(info.ch_names[:n_eeg], kind)
    if picks:
        for epoch in data:
            epoch[:n_eeg] -= epoch[picks].mean(axis=0)
    if 0 < len(picks) < n_eeg:  # the mastoids now only mirror each other
        others = np.delete(np.arange(len(info.ch_names)), picks)
        return data.take(others, axis=1), mne.pick_info(info, others), name
    return data, info, name


def _keep(
    data: Floats, rows: Ints, trials: list[Trial], statuses: list[str]
) -> tuple[Floats, Ints]:
    """Record each epoch's status, and close up the accepted ones without copying the array."""
    accepted = np.flatnonzero(np.array(statuses) == "ok")
    for row, status in zip(rows, statuses, strict=True):
        trials[row] = replace(trials[row], status=status)
    _require_enough(trials)
    for into, source in enumerate(accepted):
        data[into] = data[source]
    return data[: len(accepted)], rows[accepted]


def _require_enough(trials: list[Trial]) -> None:
    usable = Counter(trial.role for trial in trials if trial.status == "ok")
    if max(usable.values(), default=0) < MIN_TRIALS:
        counts = Counter(trial.status for trial in trials)
        fates = ", ".join(f"{n} {status}" for status, n in counts.most_common()) or "none"
        raise Unsupported(f"No kind of stimulus has {MIN_TRIALS} usable trials (trials: {fates}).")


def _epochs(data: Floats, info: mne.Info, tmin: float, trials: list[Trial]) -> mne.EpochsArray:
    codes = {role: code for code, role in enumerate(ROLES, start=1)}
    events = np.array([(trial.number, 0, codes[str(trial.role)]) for trial in trials])
    present = {role: code for role, code in codes.items() if code in events[:, 2]}
    return mne.EpochsArray(data, info, events, tmin, present)


def _low_passed(epochs: mne.EpochsArray, h_freq: float | None) -> mne.EpochsArray:
    if h_freq is None or h_freq >= epochs.info["lowpass"]:
        return epochs
    sos = signal.butter(4, h_freq, output="sos", fs=epochs.info["sfreq"])
    data = np.empty_like(wide := epochs.get_data(copy=False))
    for start in range(0, len(data), 64):  # filtering all at once would triple the memory
        block = slice(start, start + 64)
        data[block] = signal.sosfiltfilt(
            sos, wide[block], padtype="even", padlen=wide.shape[2] // 4
        )
    info = mne.Info({**epochs.info, "lowpass": h_freq})
    return mne.EpochsArray(data, info, epochs.events, epochs.tmin, epochs.event_id)


def _method(epochs: mne.EpochsArray, preset: Preset, reference: str, removed: Counter[str]) -> str:
    info = epochs.info
    further = preset.erp_h_freq is not None and preset.erp_h_freq < info["lowpass"]
    components = " and ".join(f"{n} {kind}" for kind, n in removed.items()) or "none"
    return (
        f"Zero-phase Butterworth filter from {preset.l_freq:g} to {info['lowpass']:g} Hz with "
        "notches at the mains frequencies"
        + (f", and to {preset.erp_h_freq:g} Hz for all but ICA and spectra" if further else "")
        + f". Epochs from {preset.tmin * 1e3:g} to {preset.tmax * 1e3:g} ms at "
        f"{info['sfreq']:.4g} Hz{', each less its own mean' if preset.demean else ''}, with no "
        f"baseline correction unless a caption says so. Reference: {reference}. "
        f"Independent components removed: {components}. "
        f"Epochs rejected for {describe(preset.artefacts, preset.limit)}."
    ).replace(" -", " −")
