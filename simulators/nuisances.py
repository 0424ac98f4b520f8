"""What a bedside adds to the EEG that can pass for a response.

Each function draws its map and timing once, so that every seed is another bedside.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from itertools import count

import numpy as np

from rtoddball.core import arguments
from rtoddball.core.errors import InputError
from rtoddball.core.records import Floats
from rtoddball.simulators.head import Head
from rtoddball.simulators.subject import N1, P3A, P3B, Stimulus
from rtoddball.simulators.waves import Mixer, Wave

Nuisances = str | Iterable[str] | Mapping[str, float]
"""Names, each as ``NAME`` or ``NAME:SIZE``, or sizes by name."""
Reaction = Callable[[Stimulus, float, float], None]
"""Takes a stimulus, its onset, and the seconds since its block's first trial."""

_TRIGGER_CODES = {"standard": 1, "distractor": 2, "target": 3}
_MOST_SIZE = 100.0


@dataclass(kw_only=True, eq=False)
class Bedside:
    """What one nuisance works with."""

    head: Head
    mixer: Mixer
    rng: np.random.Generator
    size: float
    grid: tuple[float, int] | None = None
    """Of a regular sequence: the seconds between stimuli, and the number that repeats."""

    def cable(self) -> Floats:
        """Draw a map of pick-up in the leads, which owes nothing to where the electrodes are."""
        weights = self.rng.normal(0.4, 0.45, len(self.head.scalp))
        return self.rng.choice([-1, 1]) * weights / np.abs(weights).max()

    def brain(self, wave: Wave, volts: float) -> Callable[[float, float], None]:
        """Draw a wave much like this one; return what adds it, given an onset and a gain."""
        tilt = self.head.scattered @ self.rng.standard_normal(self.head.scattered.shape[1])
        weights = self.head.map_of(wave.source) + 0.1 * tilt
        wave = replace(wave, amplitude=volts, latency=wave.latency * self.rng.uniform(0.88, 1.12))
        return lambda onset, gain: self.mixer.evoke(wave, weights, gain, onset, self.rng)

    def beats(self, period: float, *, jitter: float = 0.0) -> Iterator[float]:
        """Yield times about ``period`` apart, in step with the rare sounds if those are regular."""
        period *= self.rng.uniform(0.85, 1.15)
        if self.grid:
            interval, length = self.grid
            fits = [n for n in range(1, 4 * length) if math.gcd(n, length) == 1]
            period = min((interval * length / n for n in fits), key=lambda p: abs(p - period))
        time = self.rng.uniform(0, period)
        while True:
            yield time
            time += period * (1 + jitter * self.rng.standard_normal())


def _earphone(bed: Bedside) -> Reaction:
    """Every sound leaks; the first rare one heard, which takes more current, leaks 5 µV more."""
    weights, delay, usual = bed.cable(), bed.rng.uniform(0, 0.012), bed.rng.uniform(2e-6, 5e-6)
    louder: list[str] = []

    def react(stimulus: Stimulus, onset: float, _: float) -> None:
        if not louder and stimulus.role != "standard":
            louder.append(stimulus.sound)
        volts = bed.size * (usual + 5e-6 * (stimulus.sound in louder))
        bed.mixer.plateau(weights, volts, onset + delay, onset + delay + stimulus.duration)

    return react


def _trigger(bed: Bedside) -> Reaction:
    weights, length = bed.cable(), bed.rng.uniform(0.008, 0.030)

    def react(stimulus: Stimulus, onset: float, _: float) -> None:
        volts = 30e-6 * bed.size * _TRIGGER_CODES.get(stimulus.role, 2)
        bed.mixer.plateau(weights, volts, onset, onset + length)

    return react


def _blinks(bed: Bedside) -> Reaction:
    reach, share = bed.rng.uniform(0.04, 0.065), bed.rng.uniform(0.25, 0.4)
    weights = bed.head.eyes(reach) @ bed.rng.uniform(0.45, 0.55, 2)
    blink = Wave("blink", 80e-6, bed.rng.uniform(0.15, 0.4), bed.rng.uniform(0.045, 0.07), 0.025)

    def react(stimulus: Stimulus, onset: float, _: float) -> None:
        if stimulus.role == "target" and bed.rng.random() < share:
            bed.mixer.evoke(blink, weights, bed.size, onset, bed.rng)

    return react


def _glances(bed: Bedside) -> Reaction:
    weights = bed.rng.choice([-1, 1]) * bed.head.gaze(bed.rng.uniform(0.045, 0.07))
    latency, length = bed.rng.uniform(0.18, 0.35), bed.rng.uniform(0.3, 0.6)

    def react(stimulus: Stimulus, onset: float, _: float) -> None:
        if stimulus.role == "target" and bed.rng.random() < 0.5:
            begin = onset + latency + bed.rng.uniform(-0.05, 0.05)
            bed.mixer.plateau(weights, 50e-6 * bed.size, begin, begin + length, ramp=0.04)

    return react


def _muscle(bed: Bedside) -> Reaction:
    pairs = [("T7", "T8"), ("TP9", "TP10"), ("AF7", "AF8"), ("PO9", "PO10")]
    sides = [bed.head.around(name, 0.08) for name in pairs[bed.rng.integers(len(pairs))]]
    sides = [side / np.max(sides) for side in sides]
    latency, length = bed.rng.uniform(0.03, 0.09), bed.rng.uniform(0.1, 0.2)
    highest = min(100.0, 0.47 * bed.mixer.sfreq)

    def burst(begin: float, times: Floats) -> Floats:
        freqs, phases = bed.rng.uniform(min(18, highest / 2), highest, 18), bed.rng.random(18)
        noise = np.sin(2 * np.pi * (np.outer(times, freqs) + phases)).sum(axis=1) / 3
        return 30e-6 * bed.size * noise * np.abs(np.sin(np.pi * (times - begin) / length)) ** 0.5

    def react(stimulus: Stimulus, onset: float, _: float) -> None:
        if stimulus.role == "target":
            for side in sides:
                begin = onset + latency
                bed.mixer.add(side, begin, begin + length, partial(burst, begin))

    return react


def _electrode(bed: Bedside) -> Reaction:
    n_channels = len(bed.head.scalp)
    weights = bed.rng.choice([-1.0, 1.0]) * (np.arange(n_channels) == bed.rng.integers(n_channels))
    tug = Wave("lead", 10e-6, bed.rng.uniform(0.2, 0.55), bed.rng.uniform(0.04, 0.09), 0.02)

    def react(stimulus: Stimulus, onset: float, _: float) -> None:
        if stimulus.role == "target":
            bed.mixer.evoke(tug, weights, bed.size, onset, bed.rng)

    return react


def _pump(bed: Bedside) -> None:
    weights, width = bed.cable(), bed.rng.uniform(0.15, 0.3)
    _rhythm(bed, bed.beats(4.0), weights, [(10e-6, 0.6, width)])


def _heart(bed: Bedside) -> None:
    _rhythm(bed, bed.beats(0.9), bed.cable(), [(15e-6, 0.05, 0.012), (4e-6, 0.3, 0.05)])


def _discharges(bed: Bedside, *, in_step: bool = False) -> None:
    weights = bed.head.around(str(bed.rng.choice(["Fz", "FCz", "F3", "C4"])), 0.08)
    if in_step and bed.grid:
        beats: Iterator[float] = count(bed.rng.uniform(0, bed.grid[0]), bed.grid[0])
    else:
        beats = bed.beats(1.0, jitter=0.03)
    volts = 10e-6 if in_step else 60e-6
    _rhythm(bed, beats, weights, [(-volts, 0.08, 0.025), (volts / 2, 0.22, 0.06)])


def _rhythm(
    bed: Bedside, beats: Iterator[float], weights: Floats, bumps: list[tuple[float, float, float]]
) -> None:
    def run() -> Iterator[float]:
        for time in beats:
            for volts, peak, width in bumps:
                bed.mixer.bump(weights, volts * bed.size, time + peak, width)
            yield time

    bed.mixer.keep_up(run())


def _unequal(bed: Bedside) -> Reaction:
    add, gain = bed.brain(replace(P3A, latency=0.32), 6e-6), math.log(1 + 2 * bed.size, 3)
    return lambda stimulus, onset, _: add(onset, gain * (stimulus.role == "target"))


def _priming(bed: Bedside) -> Reaction:
    add, fading = bed.brain(P3B, 12e-6 * bed.size), bed.rng.uniform(12, 25)
    return lambda stimulus, onset, since: add(
        onset, math.exp(-since / fading) * (stimulus.role == "target")
    )


def _reversal(bed: Bedside) -> Reaction:
    add, asleep = bed.brain(P3B, 15e-6 * bed.size), bed.rng.uniform(200, 420)
    favourite: list[str] = []

    def react(stimulus: Stimulus, onset: float, _: float) -> None:
        if not favourite and stimulus.role != "standard":
            favourite.append(stimulus.sound)
        if stimulus.sound in favourite:
            add(onset, 1.0 if onset < asleep else -1.3)

    return react


def _waning(bed: Bedside) -> Reaction:
    """A wave where a mismatch negativity lies, to every sound but most to long ones."""
    add = bed.brain(replace(N1, latency=0.17, width=0.035), -6e-6 * bed.size)
    period, phase = bed.rng.uniform(40, 400), bed.rng.random()
    return lambda stimulus, onset, _: add(
        onset, stimulus.duration / 0.075 * math.sin(math.pi * (onset / period + phase)) ** 2
    )


@dataclass(frozen=True)
class Nuisance:
    """One cause of a difference that is not the response sought."""

    what: str
    begin: Callable[[Bedside], Reaction | None] = lambda _: None


NUISANCES = {
    "earphone": Nuisance("each sound leaks into the leads, one of them 5 µV more", _earphone),
    "trigger": Nuisance("trigger pulses leak, 30 µV a code; the target's is highest", _trigger),
    "blinks": Nuisance("an 80 µV blink follows about a third of the targets", _blinks),
    "glances": Nuisance("the eyes turn aside, 50 µV, after half of the targets", _glances),
    "muscle": Nuisance("a startle's burst of 30 µV follows each target", _muscle),
    "electrode": Nuisance("one electrode moves by 10 µV after each target", _electrode),
    "regular": Nuisance("the sounds come evenly spaced, in a fixed order"),
    "pump": Nuisance("a pump or ventilator swings by 10 µV about every 4 s", _pump),
    "heart": Nuisance("a paced heart adds 15 µV", _heart),
    "discharges": Nuisance("periodic discharges of 60 µV, about one a second", _discharges),
    "in-step": Nuisance(
        "discharges of 10 µV at the very rate of regular sounds", partial(_discharges, in_step=True)
    ),
    "unequal": Nuisance("targets are a third as frequent as distractors, and stand out", _unequal),
    "priming": Nuisance("the sound to be counted draws a 12 µV wave that soon fades", _priming),
    "reversal": Nuisance("one sound draws a 15 µV wave that turns over with sleep", _reversal),
    "waning": Nuisance("the response to every sound waxes and wanes by 6 µV", _waning),
    "earphones-out": Nuisance("the subject hears nothing"),
}


def sizes_of(given: Nuisances) -> dict[str, float]:
    """Check nuisances, and return the size of each by its name."""
    if isinstance(given, Mapping):
        given = [f"{name}:{size}" for name, size in given.items()]
    sizes = {}
    for text in arguments.several("nuisances", given):
        name, sized, number = str(text).partition(":")
        if name not in NUISANCES:
            guess = "".join(f" Is it {near}?" for near in get_close_matches(name, NUISANCES, 1))
            raise InputError(
                f"There is no nuisance {name!r}.{guess} They are {', '.join(NUISANCES)}."
            )
        try:
            sizes[name] = float(number) if sized else 1.0
        except ValueError:
            sizes[name] = math.nan
        if not 0 < sizes[name] <= _MOST_SIZE:
            raise InputError(
                f"The nuisance {text!r} needs a size above 0 and up to {_MOST_SIZE:g} after the "
                f"colon, as in {name}:3."
            )
    return sizes
