"""The records that pass between the stages."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtoddball.core import arguments
from rtoddball.core.errors import InputError
from rtoddball.core.limits import MAX_CHANNELS, MAX_SFREQ

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_BAD_STRETCH = re.compile(r"^(comment/)?bad(?![a-z]| boundary|_acq_skip)", re.IGNORECASE)
_BAD_MOMENT = re.compile(r"^(Comment/)?BAD_(?!ACQ_SKIP)")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a stream or a file says about its channels, EEG or not."""

    ch_names: tuple[str, ...]
    """One name for each channel, in the order of the data."""
    sfreq: float
    """The declared sampling rate, in Hz."""
    ch_types: tuple[str, ...] = ()
    """As declared (``eeg``, ``eog``, ``stim``, ...); empty where nothing is declared."""
    units: tuple[str, ...] = ()
    """The declared unit of each channel's numbers; empty where nothing is declared."""
    positions: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    """Metres, in MNE's head frame, for the channels whose position the source gives."""

    def __post_init__(self) -> None:
        for name in ("ch_names", "ch_types", "units"):
            texts = getattr(self, name)
            listed = [None] if isinstance(texts, str) else arguments.several(name, texts)
            if not all(isinstance(text, str) for text in listed):
                raise InputError(f"{name} is {texts!r:.80}; it must be one string a channel.")
            object.__setattr__(self, name, tuple(listed))
            if len(listed) not in (0, len(self.ch_names)):
                raise InputError(
                    f"{name} has {len(listed)} entries for {len(self.ch_names)} channels. "
                    "Give one for each, or none."
                )
        object.__setattr__(self, "positions", {} if self.positions is None else self.positions)
        if not isinstance(self.positions, Mapping):
            raise arguments.WrongType.of("positions", self.positions, "a mapping from names")
        if not 0 < len(self.ch_names) <= MAX_CHANNELS:
            raise InputError(f"{len(self.ch_names)} channels; the limit is 1 to {MAX_CHANNELS}.")
        if not isinstance(self.sfreq, Real):
            raise InputError(f"sfreq is {self.sfreq!r:.80}; it must be a number of Hz.")
        if not 0 < float(self.sfreq) <= MAX_SFREQ:
            raise InputError(
                f"a sampling rate of {self.sfreq:g} Hz; "
                f"EEG needs a regular rate of at most {MAX_SFREQ:g} Hz."
            )


@dataclass(frozen=True)
class Marker:
    """An event, on the same clock as the EEG's stamps."""

    time: float
    """Seconds."""
    text: str
    """What the roles' names are matched against, such as ``target`` or ``2``."""
    sample: int | None = None
    """Set where the source ties the event to a sample, which then counts instead of ``time``."""
    duration: float = 0.0
    """Seconds. It matters only where the marker annotates a stretch as bad."""

    def __post_init__(self) -> None:
        if not isinstance(self.time, Real) or not isinstance(self.text, str):
            raise InputError(
                f"Marker({self.time!r:.40}, {self.text!r:.40}) must be given its time in seconds, "
                "and then its text as a string."
            )
        if not isinstance(self.sample, Integral | None):
            raise InputError(f"sample is {self.sample!r:.40}; it must be a whole number or None.")
        if not (isinstance(self.duration, Real) and 0 <= float(self.duration) < math.inf):
            raise InputError(f"duration is {self.duration!r:.40}; it must be 0 or more seconds.")

    @property
    def marks_bad(self) -> bool:
        """Whether it annotates a stretch as unusable, as ``BAD_movement`` does in MNE."""
        # The word "bad" alone, with no duration, is more likely a stimulus.
        return bool((_BAD_STRETCH if self.duration else _BAD_MOMENT).search(self.text))


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """A file's signal and markers."""

    name: str
    """What messages and results call it."""
    layout: Layout
    """Its channels and its rate."""
    data: Floats
    """``(n_channels, n_times)``, in the units of ``layout``."""
    markers: tuple[Marker, ...]
    """In order of time."""
    stamps: Floats | None = None
    """Each sample's time in seconds, unsmoothed. None means ``arange(n_times) / sfreq``."""
    notes: tuple[str, ...] = ()
    """What the user should be told about how the file was read."""

    def __post_init__(self) -> None:
        if not isinstance(self.layout, Layout):
            raise InputError(f"layout is a {type(self.layout).__name__}; it must be a Layout.")
        shape, n_channels = np.shape(self.data), len(self.layout.ch_names)
        if len(shape) != 2 or shape[0] != n_channels:
            raise InputError(
                f"{self.name}: data has the shape {shape}, and the layout has {n_channels} "
                "channels. It must be (n_channels, n_times)."
            )
        if self.stamps is not None and np.shape(self.stamps) != shape[1:]:
            raise InputError(
                f"{self.name}: stamps has the shape {np.shape(self.stamps)}, and data has "
                f"{shape[1]} samples. Give one stamp for each, or None."
            )
        object.__setattr__(self, "markers", tuple(arguments.several("markers", self.markers)))
        object.__setattr__(self, "notes", tuple(arguments.several("notes", self.notes)))
        object.__setattr__(self, "name", arguments.label("name", self.name))
        if not all(isinstance(marker, Marker) for marker in self.markers):
            raise InputError(f"{self.name}: each of its markers must be a Marker(time, text).")


@dataclass(frozen=True)
class Cue:
    """A marker that is not a stimulus, such as an instruction or a button press."""

    onset: float
    """Seconds from the recording's first sample."""
    marker: str
    """The marker's text."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """One stimulus and what became of it."""

    number: int
    """Counts the session's trials from 1."""
    marker: str
    """The marker's text."""
    role: str | None
    """None for a stimulus whose role is unknown, as in a speller."""
    status: str = "ok"
    """``ok``, or the reason for rejection."""
    recording: str = ""
    """The name of the recording or stream that it was cut from."""
    onset: float = float("nan")
    """Seconds from the recording's first sample."""
    sample: int | None = None
    """The index, in its recording, of the sample at the onset."""
    instruction: str | None = None
    """The stimulus that the subject was last told to count."""
    bad_channels: tuple[str, ...] = ()
    """The electrodes that were flat, railed, noisy or missing in this epoch."""
    epoch: Floats | None = field(default=None, repr=False)
    """``(n_channels, n_times)``, filtered, in volts; None where data are missing."""
    scores: Mapping[str, float] = field(default_factory=dict)
    """By finding. Higher means more like the first role of the pair."""
    score: float | None = None
    """The first finding's score; None where the trial could not be scored."""
    probability: float | None = None
    """That the stimulus had the first role of the first finding, going by ``score``."""
    posteriors: Floats | None = field(default=None, repr=False)
    """``(n_maps, n_times)``: the mixture's posterior for each map at each instant."""
    p3_latency: float | None = None
    """Seconds from the onset to this trial's P3 peak."""
    p3_amplitude: float | None = None
    """That peak's height, in volts."""

    @property
    def labels(self) -> Ints | None:
        """The most probable template map at each instant."""
        return None if self.posteriors is None else self.posteriors.argmax(axis=0)


@dataclass(frozen=True, eq=False)
class Unfiltered:
    """The signal around a stimulus before the filter, which blurs leaks and hides muscle."""

    volts: Floats
    """``(n_samples, n_channels)``."""
    first: int
    """The index of the first sample, counted from the stimulus."""
    sfreq: float
