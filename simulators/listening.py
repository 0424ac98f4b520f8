"""A synthetic subject that responds to somebody else's live markers."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any

import numpy as np
from rtoddball.simulators.feed import Chunk, Feed
from rtoddball.simulators.player import chunk_length
from rtoddball.simulators.synthetic import Sitting, check_duration

from rtoddball.errors import InputError, listing
from rtoddball.records import Marker
from rtoddball.roles import marker_text
from rtoddball.streams.lsl import load_pylsl

_POLL = 0.1
_CONNECT = 5.0


@contextmanager
def listening_feed(
    sitting: Sitting,
    name: str = "",
    duration: float | None = None,
    *,
    network: bool = False,
    say: Callable[[str], object] = print,
) -> Iterator[Feed]:
    """Give a feed that starts now and responds to the marker stream ``name``, or the only one.

    The stream may come later, go, and come again. The feed has no markers of its own.
    """
    check_duration(duration)
    heard: SimpleQueue[Marker] = SimpleQueue()
    stop = threading.Event()
    origin, seconds = load_pylsl(network=network).local_clock(), duration or math.inf
    with ThreadPoolExecutor(1) as thread:
        ear = thread.submit(_listen, name, heard, stop, say)
        try:
            chunks = _chunks(sitting, heard, ear, origin, seconds)
            yield Feed(
                layout=sitting.layout,
                chunks=chunks,
                duration=seconds,
                has_markers=False,
                origin=origin,
            )
        finally:
            stop.set()


def _chunks(
    sitting: Sitting, heard: SimpleQueue[Marker], ear: Future[None], origin: float, seconds: float
) -> Iterator[Chunk]:
    """Add the responses as late as can be, so that a marker has arrived before its N1 is due."""
    sfreq, start = sitting.layout.sfreq, 0
    size = math.ceil(chunk_length(1) * sfreq)
    for block in sitting.resting:
        for at in range(0, block.shape[1], size):
            if ear.done():
                ear.result()
            while not heard.empty():
                marker = heard.get()
                sitting.responses.hear(Marker(marker.time - origin, marker.text))
            part = block[:, at : at + size]
            sitting.responses.add_to(part, start)
            stamps = np.arange(start, start := start + part.shape[1]) / sfreq
            yield Chunk(float(stamps[-1]), part, stamps)
            if start >= seconds * sfreq:
                return


def _listen(
    name: str, heard: SimpleQueue[Marker], stop: threading.Event, say: Callable[[str], object]
) -> None:
    pylsl = load_pylsl()
    while not stop.is_set():
        if (info := _find(name)) is None:
            continue
        with suppress(pylsl.util.LostError, pylsl.util.TimeoutError):
            inlet = pylsl.StreamInlet(info, recover=False)
            inlet.time_correction(_CONNECT)  # the first is slow, and must not hold up a marker
            inlet.open_stream(_CONNECT)
            say(f"Listening to the markers of {info.name()!r}.")
            while not stop.is_set():
                with suppress(UnicodeDecodeError):
                    values, stamp = inlet.pull_sample(_POLL)
                    for value in values or ():
                        heard.put(Marker(stamp + inlet.time_correction(_POLL), marker_text(value)))


def _find(name: str) -> Any:
    streams = load_pylsl().resolve_streams(0.5)
    if name:
        found = [info for info in streams if name in (info.name(), info.source_id())]
    else:
        found = [info for info in streams if info.type().casefold() == "markers"]
    if len(found) > 1:
        names = listing(f"{info.name()} ({info.source_id()})" for info in found)
        raise InputError(f"Several marker streams match: {names}. Pass one to --listen.")
    return next(iter(found), None)
