"""A recording as a tidy amplifier would have sent it."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rtoddball.core import arguments
from rtoddball.core.channels import kind_of
from rtoddball.core.records import Floats, Marker, Recording
from rtoddball.core.settings import Settings
from rtoddball.engine.clock import Clock
from rtoddball.engine.epocher import chunks_of
from rtoddball.files.readers import Source, load_recordings
from rtoddball.simulators.faults import check_faults, inject
from rtoddball.simulators.feed import Chunk, SimulatedSource
from rtoddball.simulators.player import Player, chunk_length

_DEFAULTS = Settings()
_AFTER_RESET = 1.0
"""Seconds left empty where the recording's clock stepped back."""


def replay(
    recording: Source,
    settings: Settings = _DEFAULTS,
    *,
    name: str = "rtoddball-replay",
    speed: float = 1.0,
    faults: Sequence[str] = (),
    stop: threading.Event | None = None,
    network: bool = False,
) -> None:
    """Play a recording as the LSL streams ``name`` and ``name-markers``.

    It waits for a consumer, and returns at the end of the recording or once ``stop`` is set.

    Args:
        recording: A path, a ``Recording`` or an MNE ``Raw``.
        settings: How to read it.
        name: Of the EEG stream.
        speed: Times real time.
        faults: Faults to inject, such as ``jitter`` or ``stall@45``.
        stop: Set it, from another thread, to end early.
        network: Let other computers find the streams.
    """
    name, speed = arguments.text("name", name), arguments.number("speed", speed)
    stop = threading.Event() if stop is None else arguments.instance("stop", stop, threading.Event)
    settings, length = arguments.instance("settings", settings, Settings), chunk_length(speed)
    faults = [arguments.text("faults", one) for one in arguments.several("faults", faults)]
    network = arguments.flag("network", network)
    check_faults(faults)
    (loaded,) = load_recordings([recording], settings)
    feed = recording_feed(loaded, unit=settings.unit).in_chunks_of(length)
    Player(inject(feed, faults), name=name, speed=speed, network=network).run(stop)


def recording_feed(recording: Recording, *, unit: str | None = None) -> SimulatedSource:
    """Return the recording with evenly spaced stamps, its gaps, and each marker on its sample.

    ``unit`` is what the EEG's numbers are really in, whatever the file declares.
    """
    layout = recording.layout
    if unit is not None:
        declared = enumerate(layout.units or ("",) * len(layout.ch_names))
        units = tuple(unit if kind_of(layout, i) != "other" else old for i, old in declared)
        layout = replace(layout, units=units)
    n_times = recording.data.shape[1]
    clock = Clock(layout.sfreq, history=n_times / layout.sfreq)
    for _, stamps in chunks_of(recording):
        clock.push(stamps)
    clock.finish()
    stamps = _even_stamps(clock, layout.sfreq)
    moved = (Marker(_time_of(marker, clock, stamps), marker.text) for marker in recording.markers)
    markers = sorted((m for m in moved if np.isfinite(m.time)), key=lambda marker: marker.time)
    chunks = _chunks(recording.data, stamps, markers, layout.sfreq)
    return SimulatedSource(layout=layout, chunks=chunks, duration=float(stamps[-1]))


def _even_stamps(clock: Clock, sfreq: float) -> Floats:
    """Lay one straight line through each stretch that has no gap."""
    stamps, shift = np.empty(clock.settled), -clock.origin
    for start, stop in pairwise(sorted({0, *clock.gaps(), clock.settled})):
        first, last = (clock.piece_of(sample) for sample in (start, stop - 1))
        assert first is not None and last is not None
        begins, ends = first.time_of(start), last.time_of(stop - 1)
        if start and begins + shift <= stamps[start - 1]:
            shift = stamps[start - 1] + _AFTER_RESET - begins
        if ends <= begins:
            ends = begins + (stop - 1 - start) / sfreq
        stamps[start:stop] = np.linspace(begins, ends, stop - start) + shift
    return stamps


def _time_of(marker: Marker, clock: Clock, stamps: Floats) -> float:
    """Return a marker's new time. One in a gap, or beyond either end, keeps its distance."""
    if marker.sample is not None:
        sample = min(max(marker.sample, 0), len(stamps) - 1)
        return float(stamps[sample] + (marker.sample - sample) / clock.sfreq)
    piece = clock.piece_at(marker.time) or clock.piece_of(len(stamps) - 1)
    if piece is None or not np.isfinite(marker.time):
        return np.nan
    wanted = piece.sample_at(marker.time)
    sample = min(max(wanted, piece.start), piece.stop - 1)
    return float(stamps[sample] + (wanted - sample) * piece.period)


def _chunks(data: Floats, stamps: Floats, markers: list[Marker], sfreq: float) -> Iterator[Chunk]:
    times, size, sent = np.array([marker.time for marker in markers]), round(4 * sfreq), 0
    for start in range(0, len(stamps), size):
        part = slice(start, start + size)
        due, ended = float(stamps[part][-1]), start + size >= len(stamps)
        n_due = len(markers) if ended else int(np.searchsorted(times, due + 0.5 / sfreq))
        yield Chunk(due, data[:, part], stamps[part], tuple(markers[sent:n_due]))
        sent = n_due
