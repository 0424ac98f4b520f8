"""A synthetic subject sitting through a protocol."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from rtoddball.core import arguments
from rtoddball.core.channels import ChannelSelection, canonical, positions_of, select_channels
from rtoddball.core.errors import InputError, listing, naming
from rtoddball.core.limits import MAX_SFREQ
from rtoddball.core.records import Floats, Layout, Marker, Recording
from rtoddball.core.settings import Settings
from rtoddball.protocols.loading import load_protocol
from rtoddball.protocols.protocol import Protocol
from rtoddball.protocols.schedule import Schedule
from rtoddball.simulators import sequences
from rtoddball.simulators.background import recorded_eeg, resting_eeg
from rtoddball.simulators.feed import Chunk, SimulatedSource
from rtoddball.simulators.head import cap, head
from rtoddball.simulators.nuisances import NUISANCES, Bedside, Nuisances, Reaction, sizes_of
from rtoddball.simulators.subject import Responses, Subject, stimulus_of
from rtoddball.simulators.waves import Mixer, Wave

Stimuli = str | os.PathLike[str] | Protocol | Schedule | Sequence[Marker]
Background = Recording | str | os.PathLike[str]

FLAWED_SEQUENCES = ("regular", "unequal")
"""The nuisances that change the sequence."""

_MOST_CHANNELS = 512
_LOWEST_SFREQ = 32.0
_AFTER_LAST = 2.0
"""Seconds of EEG after the last of a caller's own markers."""


def simulate(
    subject: str = "attentive",
    *,
    seed: int = 0,
    protocol: Stimuli = "three-stimulus",
    n_channels: int = 32,
    channels: Sequence[str] = (),
    sfreq: float = 250.0,
    effect: float = 1.0,
    preference: float = 1.0,
    novelty: float = 1.0,
    response: str | Wave = "p3b",
    nuisances: Nuisances = (),
    duration: float | None = None,
    background: Background | None = None,
) -> Recording:
    """Return the EEG of a synthetic subject, in volts.

    Args:
        subject: ``attentive`` counts the target. ``passive`` notices rare sounds, and one more
            than the other, whatever the instruction. ``hearing`` responds to every sound alike.
            ``unresponsive`` responds to nothing.
        seed: Draws the sequence, the noise, and each nuisance's map and timing. The person stays
            the same.
        protocol: A protocol, its name or file, a schedule, or markers such as ``target/row3``.
        n_channels: From 3 to 512; the first 64 have 10-10 names.
        channels: The 10-05 electrodes to wear instead, or those of ``background`` to keep.
        sfreq: In Hz.
        effect: Scales the mismatch negativity, the P3a and the ``response``.
        preference: The ``response`` that a passive subject gives its favourite sound, where 1 is
            as much as an attentive subject gives the target.
        novelty: Scales the mismatch negativity and the P3a alone.
        response: What a counted sound draws: ``p3b``, ``late``, ``frontal``, ``negative``,
            ``one-sided``, ``jittery``, ``fluctuating``, or a ``rtoddball.simulators.Wave``.
        nuisances: What the bedside adds, as in ``["earphone", "blinks:3"]`` or ``{"blinks": 3}``,
            where the number is times the usual size.
        duration: Seconds. The protocol is cut or repeated to fill them, and announces no length.
        background: Real EEG, or its file, to add the responses to, instead of synthetic. It sets
            the channels and the rate; the seed chooses where in it to start.
    """
    check_duration(duration)
    sitting = Sitting(
        Subject(
            kind=subject, effect=effect, preference=preference, novelty=novelty, response=response
        ),
        seed=seed,
        n_channels=n_channels,
        channels=channels,
        sfreq=sfreq,
        background=background,
        nuisances=nuisances,
    )
    recording = sitting.feed(protocol, duration).recording(f"simulated-{subject}-{seed}")
    return replace(recording, stamps=None)


class Sitting:
    """A subject with the cap on. Its EEG can be read once, through :meth:`feed` or by hand.

    By hand: :meth:`hear` each marker, and let ``mixer`` add to the blocks of ``resting``.
    """

    def __init__(
        self,
        subject: Subject,
        *,
        seed: int = 0,
        n_channels: int = 32,
        channels: Sequence[str] = (),
        sfreq: float = 250.0,
        background: Background | None = None,
        nuisances: Nuisances = (),
    ) -> None:
        n_channels, seed = arguments.whole("n_channels", n_channels), arguments.whole("seed", seed)
        if not 3 <= n_channels <= _MOST_CHANNELS:
            raise InputError(f"{n_channels} channels; the subject can wear 3 to {_MOST_CHANNELS}.")
        if (sfreq := arguments.number("sfreq", sfreq, 0, MAX_SFREQ, "Hz")) < _LOWEST_SFREQ:
            raise InputError(f"The rate is {sfreq:g} Hz; it must be {_LOWEST_SFREQ:g} Hz or more.")
        if seed < 0:
            raise InputError(f"The seed is {seed}; it must not be negative.")
        self.nuisances = sizes_of(nuisances)
        self._seed, self._roles = seed, subject.roles
        noise, jitter = np.random.default_rng(seed).spawn(2)
        self.background: tuple[Floats, ChannelSelection] | None = None
        """A real recording's data, and the channels that are taken from it."""
        self._put_on(n_channels, _names(channels), float(sfreq), background, noise)
        self.mixer = Mixer(self.layout.sfreq)
        if "earphones-out" in self.nuisances:
            subject = replace(subject, kind="unresponsive")
        self._responses = Responses(subject, self.head, self.mixer, jitter)
        self._reactions: list[Reaction] = []
        self._block_began: float | None = None
        self._bedsides = {
            name: Bedside(head=self.head, mixer=self.mixer, rng=self._rng_of(name), size=size)
            for name, size in self.nuisances.items()
        }
        if "regular" not in self.nuisances:
            self._begin_nuisances()

    def feed(
        self, protocol: Stimuli = "three-stimulus", duration: float | None = None
    ) -> SimulatedSource:
        """Return the subject's EEG under a protocol, as :func:`simulate` describes."""
        markers, seconds = _stimuli(protocol, self._seed, duration)
        if not self.nuisances.keys().isdisjoint(FLAWED_SEQUENCES):
            markers = self._flawed(list(takewhile(lambda marker: marker.time < seconds, markers)))
            seconds = duration or markers[-1].time + _AFTER_LAST
        chunks = self._chunks(iter(markers), math.ceil(seconds * self.layout.sfreq))
        return SimulatedSource(layout=self.layout, chunks=chunks, duration=seconds)

    def hear(self, marker: Marker) -> None:
        """Respond to a marker, whose time is in seconds from the first sample."""
        self._responses.hear(marker)
        if marker.text.startswith(("instruction/", "cue/")):
            self._block_began = None
        elif self._reactions and (stimulus := stimulus_of(marker.text, self._roles)):
            if self._block_began is None:
                self._block_began = marker.time
            for react in self._reactions:
                react(stimulus, marker.time, marker.time - self._block_began)

    def _put_on(
        self,
        n_channels: int,
        names: tuple[str, ...],
        sfreq: float,
        background: Background | None,
        noise: np.random.Generator,
    ) -> None:
        if background is None:
            positions = positions_of(names, {}) if names else dict(cap(n_channels))
            if unknown := [name for name in names if name not in positions]:
                raise InputError(f"{listing(unknown)}: channels must have 10-05 names, such as Cz.")
            names, self.head = tuple(positions), head(tuple(positions.values()))
            self.resting = resting_eeg(self.head, sfreq, noise)
        else:
            if not isinstance(background, Recording):
                from rtoddball.files.readers import load_recordings

                (background,) = load_recordings([background], Settings())
            with naming(background.name):
                eeg = select_channels(background.layout, Settings(channels=names))
                if background.data.shape[1] < background.layout.sfreq:
                    raise InputError("a background needs a second of EEG or more.")
            names, sfreq = eeg.ch_names, background.layout.sfreq
            positions = positions_of(names, background.layout.positions)
            # An electrode that nobody has placed is taken to be where the subject's own would be.
            usual = zip(names, cap(len(names)).values(), strict=True)
            self.head = head(tuple(tuple(positions.get(name, place)) for name, place in usual))
            self.background = background.data, eeg
            self.resting = recorded_eeg(*self.background, sfreq, noise)
        self.layout = Layout(
            ch_names=names,
            sfreq=float(sfreq),
            ch_types=("eeg",) * len(names),
            units=("V",) * len(names),
            positions=positions,
        )

    def _rng_of(self, nuisance: str) -> np.random.Generator:
        """Give each its own numbers, so that adding one changes nothing else."""
        return np.random.default_rng([self._seed, *nuisance.encode()])

    def _begin_nuisances(self) -> None:
        begun = (NUISANCES[name].begin(bed) for name, bed in self._bedsides.items())
        self._reactions = [reaction for reaction in begun if reaction is not None]

    def _flawed(self, markers: list[Marker]) -> list[Marker]:
        if bed := self._bedsides.get("unequal"):
            markers = sequences.unequal(markers, 1 + 2 * bed.size, bed.rng)
        if bed := self._bedsides.get("regular"):
            markers, grid = sequences.regular(markers, bed.rng)
            for each in self._bedsides.values():
                each.grid = grid
            self._begin_nuisances()
        return markers

    def _chunks(self, markers: Iterator[Marker], n_samples: int) -> Iterator[Chunk]:
        marker, start, sfreq = next(markers, None), 0, self.layout.sfreq
        while start < n_samples:
            block = next(self.resting)[:, : n_samples - start]
            stop = start + block.shape[1]
            heard = []
            while marker is not None and (sample := round(marker.time * sfreq)) < stop:
                heard.append(Marker(sample / sfreq, marker.text))
                self.hear(heard[-1])
                marker = next(markers, None)
            self.mixer.add_to(block, start)
            yield Chunk((stop - 1) / sfreq, block, np.arange(start, stop) / sfreq, tuple(heard))
            start = stop


def _names(channels: Sequence[str]) -> tuple[str, ...]:
    names = tuple(map(str, arguments.several("channels", channels)))
    if len(set(map(canonical, names))) < len(names):
        raise InputError(f"The channels {listing(names, 70)} name one twice. Remove the repeat.")
    return names


def check_duration(duration: float | None) -> None:
    """Refuse a length that no session can have."""
    if duration is not None and arguments.number("duration", duration) <= 0:
        raise InputError(f"The duration is {duration:g} s; it must be above 0.")


def _stimuli(given: Stimuli, seed: int, duration: float | None) -> tuple[Iterable[Marker], float]:
    """Return the markers, in order, and the length of the session."""
    check_duration(duration)
    if isinstance(given, str | os.PathLike):
        given = load_protocol(given)
    if isinstance(given, Protocol):
        if duration is not None:
            return _without_end(given, seed), duration
        given = given.schedule(seed)
    if isinstance(given, Schedule):
        return [Marker(e.onset, e.marker) for e in given.events], duration or given.duration
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(marker, Marker) and math.isfinite(marker.time) for marker in listed):
        raise InputError(
            "protocol must be a name, a file, or a list such as [Marker(2, 'target')]."
        )
    markers = sorted(listed, key=lambda marker: marker.time)
    return markers, duration or max((m.time for m in markers), default=0.0) + _AFTER_LAST


def _without_end(protocol: Protocol, seed: int) -> Iterator[Marker]:
    start = 0.0
    for repeat in count():
        schedule = protocol.schedule(seed + 1_000_003 * repeat)
        for event in schedule.events:
            if not event.marker.startswith("protocol/"):
                yield Marker(start + event.onset, event.marker)
        start += schedule.duration
