"""The averages that a clinician reads: the N1, the mismatch negativity and the P300.

They describe, and decide nothing. Each is taken at a site and in a window that are fixed in
advance, so that visits can be compared.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtoddball.core.records import Floats, Trial
from rtoddball.core.roles import PAIRS, matches
from rtoddball.core.tags import DEVIANT, SETTLING
from rtoddball.engine.peaks import P3_SITES, P3_WINDOW, USUAL_P3_SITES, picks_at, window_samples
from rtoddball.evidence.questions import NOTICES_CHANGE, RESPONDS_TO_STIMULUS

_FEWEST = 5  # trials in an average


@dataclass(frozen=True)
class _Component:
    name: str
    window: tuple[float, float]
    sign: int
    usual_sites: tuple[str, ...]
    other_sites: tuple[str, ...] = ("C3 C4", "F3 F4", "TP9 TP10", "M1 M2")


_N1 = _Component("N1", (0.07, 0.16), -1, ("Cz", "FCz", "Fz"))
_MMN = _Component("mismatch negativity", (0.1, 0.28), -1, ("Fz", "FCz", "Cz"))
_P300 = _Component("P300", P3_WINDOW, 1, USUAL_P3_SITES, P3_SITES)
_P3A = _Component("P3a", (0.22, 0.42), 1, ("Cz", "FCz", "Fz"))  # to a rare sound that is ignored
_COMPONENTS = (_N1, _MMN, _P300, _P3A)


@dataclass(frozen=True, kw_only=True)
class Trace:
    """The average of one kind of trial."""

    n_trials: int
    mean: tuple[float, ...]
    """Volts, from the mean before the stimulus."""
    error: tuple[float, ...]
    """The standard error of ``mean``."""


@dataclass(frozen=True, kw_only=True)
class Waveform:
    """One average, or two and their difference, with the peak of the component in question."""

    component: str
    """``N1``, ``mismatch negativity``, ``P300`` or ``P3a``."""
    electrodes: tuple[str, ...]
    """Those whose mean is shown."""
    usual_site: bool
    """False where the montage lacks the component's usual place, so that it may be inverted."""
    times: tuple[float, ...]
    """Seconds from the stimulus, allowing for the filter's delay."""
    traces: Mapping[str, Trace]
    """By kind of trial. With two, the peak and the map are of the first less the second."""
    window: tuple[float, float]
    """The seconds between which the peak was sought."""
    latency: float | None
    """Seconds to the peak; None if none stands two standard errors from zero."""
    amplitude: float | None
    """Volts at the peak."""
    map: tuple[float, ...]
    """Volts on each of the session's channels, at the peak or else over the window."""
    window_map: tuple[float, ...] = ()
    """The same over the window, for where nothing is detected: noise has peaks too."""

    @property
    def wave(self) -> Floats:
        """The one average, or the difference of the two."""
        first, *second = (np.array(trace.mean) for trace in self.traces.values())
        return first - sum(second)


class _Sums:
    """Of one kind of trial: whole epochs, and the squares at each component's site."""

    def __init__(self) -> None:
        self.n = 0
        self.epochs: Floats = np.zeros(())
        self.squares: Floats = np.zeros(())


class Averager:
    """Keeps running averages of a session's accepted trials.

    Args:
        ch_names: The epochs' channels.
        times: Those of their samples, less any delay of the filter.
    """

    def __init__(self, ch_names: tuple[str, ...], times: Floats) -> None:
        self._ch_names, self._times = ch_names, times
        self._sites = np.zeros((len(_COMPONENTS), len(ch_names)))
        for row, one in zip(self._sites, _COMPONENTS, strict=True):
            picks = picks_at((*one.usual_sites, *one.other_sites), ch_names)
            row[picks] = 1 / len(picks)
        before = times < 0
        self._baseline = before / max(before.sum(), 1)
        self._roles: dict[str, _Sums] = {}
        self._sounds: dict[str, dict[str, _Sums]] = {DEVIANT: {}, "standard": {}}
        self._waveforms: dict[str, Waveform] | None = {}

    def add(self, trial: Trial) -> None:
        """Take any trial; only an accepted one counts."""
        if trial.status != "ok" or trial.epoch is None:
            return
        epoch = trial.epoch - (trial.epoch @ self._baseline)[:, np.newaxis]
        groups = [self._roles.setdefault(trial.role or "stimulus", _Sums())]
        kind = DEVIANT if matches(DEVIANT, trial.marker) else trial.role or ""
        if kind in self._sounds and not matches(SETTLING, trial.marker):
            sounds, sound = self._sounds[kind], trial.marker.partition("/")[2].partition("/")[0]
            if sound in sounds or len(sounds) < 2:  # a protocol with deviants has two
                groups.append(sounds.setdefault(sound, _Sums()))
        squares = (self._sites @ epoch) ** 2
        for sums in groups:
            sums.n += 1
            sums.epochs, sums.squares = sums.epochs + epoch, sums.squares + squares
        self._waveforms = None

    @property
    def waveforms(self) -> dict[str, Waveform]:
        """By the finding or check that each illustrates."""
        if self._waveforms is None:
            self._waveforms = {
                name: self._waveform(component, kinds)
                for name, (component, kinds) in self._wanted().items()
                if all(groups and min(g.n for g in groups) >= _FEWEST for groups in kinds.values())
            }
        return self._waveforms

    def _wanted(self) -> dict[str, tuple[_Component, dict[str, list[_Sums]]]]:
        roles = self._roles
        commonest = max(roles, key=lambda role: (role == "standard", roles[role].n))
        wanted = {RESPONDS_TO_STIMULUS: (_N1, {commonest: [roles[commonest]]})}
        # Each sound counts equally as deviant and as standard, so that its own response cancels.
        both = sorted(self._sounds[DEVIANT].keys() & self._sounds["standard"].keys())
        alike = {kind: [sounds[name] for name in both] for kind, sounds in self._sounds.items()}
        wanted[NOTICES_CHANGE] = (_MMN, alike)
        for name, pair in PAIRS.items():
            if roles.keys() >= set(pair) and not both:
                component = _P300 if "target" in pair else _P3A
                wanted[name] = (component, {role: [roles[role]] for role in pair})
        return wanted

    def _waveform(self, component: _Component, kinds: Mapping[str, Sequence[_Sums]]) -> Waveform:
        row = _COMPONENTS.index(component)
        site, traces, signed = self._sites[row], {}, np.zeros(())
        for sign, (kind, groups) in zip((1, -1), kinds.items(), strict=False):
            means = [group.epochs / group.n for group in groups]
            variance = sum(
                (group.squares[row] / group.n - (site @ mean) ** 2).clip(0) / (group.n - 1)
                for group, mean in zip(groups, means, strict=True)
            )
            signed = signed + sign * (average := np.mean(means, axis=0))
            traces[kind] = Trace(
                n_trials=sum(group.n for group in groups),
                mean=_stored(site @ average),
                error=_stored(np.sqrt(variance) / len(groups)),
            )
        picks = np.flatnonzero(site).tolist()
        usual = len(picks) == 1 and picks == picks_at(component.usual_sites, self._ch_names)
        error = np.linalg.norm([trace.error for trace in traces.values()], axis=0)
        span = window_samples(self._times, component.window)
        at = _peak(site @ signed, error, span, component.sign if usual else 0)
        latency, amplitude = (None, None) if at is None else _crest(site @ signed, self._times, at)
        window_map = _stored(signed[:, list(span or range(len(self._times)))].mean(axis=1))
        return Waveform(
            component=component.name,
            electrodes=tuple(self._ch_names[pick] for pick in picks),
            usual_site=usual,
            times=tuple(self._times.round(4).tolist()),
            traces=traces,
            window=component.window,
            latency=latency,
            amplitude=amplitude,
            map=window_map if at is None else _stored(signed[:, at]),
            window_map=window_map,
        )


def _peak(wave: Floats, error: Floats, span: range, sign: int) -> int | None:
    """Return the sample of the highest clear crest of this sign, or with 0 of either."""
    height = sign * wave if sign else np.abs(wave)
    crests = [
        at
        for at in span
        if 0 < at < len(wave) - 1
        and height[at - 1] < height[at] >= max(height[at + 1], 2 * error[at])
    ]
    return max(crests, key=height.__getitem__, default=None)


def _crest(wave: Floats, times: Floats, at: int) -> tuple[float, float]:
    """Place a peak between the samples, by the parabola through three of them."""
    before, top, after = wave[at - 1 : at + 2]
    shift = float(np.clip((before - after) / (2 * (before - 2 * top + after)), -0.5, 0.5))
    latency = times[at] + shift * (times[1] - times[0])
    return round(float(latency), 3), round(float(top - (before - after) * shift / 4), 9)


def _stored(volts: Floats) -> tuple[float, ...]:
    return tuple(volts.round(9).tolist())
