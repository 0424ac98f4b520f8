"""Finding streams, and never guessing between two."""

from typing import Any

from rtoddball.core.stream_info import Stream, well_formed
from rtoddball.core.text import from_bytes
from rtoddball.streams.lsl import load_pylsl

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
        self._resolver: Any = load_pylsl(network=network).ContinuousResolver(forget_after=2.0)
        self._known: dict[str, Stream] = {}

    def look(self) -> dict[Stream, Any]:
        """Return each stream with pylsl's handle for opening it."""
        infos = {info.uid(): info for info in self._resolver.results()}
        self._known = {
            uid: self._known.get(uid) or Stream.from_xml(xml_of(info))
            for uid, info in infos.items()
        }
        return {self._known[uid]: info for uid, info in infos.items()}

    def close(self) -> None:
        """Stop asking. That takes five of the few ports on which a sender can be found."""
        self._resolver = None
