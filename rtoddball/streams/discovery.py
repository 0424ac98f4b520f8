"""Finding streams, and never guessing between two."""

from collections.abc import Callable, Iterable
from typing import Any

from rtoddball.errors import InputError
from rtoddball.streams.description import Stream, well_formed
from rtoddball.streams.lsl import load_pylsl
from rtoddball.text import from_bytes

SETTLE = 0.7
"""Seconds from seeing one stream until a second one would have answered too."""


def xml_of(info: Any) -> str:
    """Return the description in one of pylsl's ``StreamInfo``, whatever its encoding."""
    try:
        return well_formed(info.as_xml())
    except UnicodeDecodeError as error:
        return well_formed(from_bytes(bytes(error.object)))


class Finder:
    """Keeps a list of the streams that answer."""

    def __init__(self, *, network: bool = False) -> None:
        self._resolver = load_pylsl(network=network).ContinuousResolver(forget_after=2.0)
        self._known: dict[str, Stream] = {}

    def look(self) -> dict[Stream, Any]:
        """Return each stream with pylsl's handle for opening it."""
        infos = {info.uid(): info for info in self._resolver.results()}
        self._known = {
            uid: self._known.get(uid) or Stream.from_xml(xml_of(info))
            for uid, info in infos.items()
        }
        return {self._known[uid]: info for uid, info in infos.items()}


def matching(
    streams: Iterable[Stream], wanted: str | None, fits: Callable[[Stream], bool]
) -> list[Stream]:
    """Return the streams with this name, source id or uid; with none given, those that fit."""
    if wanted is None:
        return [stream for stream in streams if fits(stream)]
    named = [s for s in streams if wanted in (s.name, s.source_id, s.uid)]
    # Some senders give their EEG, markers and accelerometer one name.
    return [stream for stream in named if fits(stream)] or [
        s for s in named if not s.is_eeg and not s.is_markers
    ]


def only(streams: list[Stream], what: str, option: str) -> Stream:
    """Return the one stream, or ask the user to choose."""
    if len(streams) == 1:
        return streams[0]
    lines = []
    for stream in sorted(streams, key=lambda stream: (stream.name, stream.uid)):
        others = [(s.name, s.source_id) for s in streams if s is not stream]
        unique = (
            key for key in (stream.name, stream.source_id) if key and key not in sum(others, ())
        )
        lines.append(f"\n  {option} {next(unique, stream.uid)!r}  for {stream}")
    raise InputError(
        f"{len(streams)} {what} streams match. Close any that is stale, or choose:{''.join(lines)}"
    )
