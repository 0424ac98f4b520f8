"""From a path to a :class:`Recording`, whatever the format."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias


from rtoddball.engine.triggers import TriggerDecoder, trigger_index
from rtoddball.errors import InputError
from rtoddball.files.csv_recording import read_csv
from rtoddball.records import Marker, Recording
from rtoddball.settings import Settings

if TYPE_CHECKING:
    from mne.io import BaseRaw

Source: TypeAlias = "str | os.PathLike[str] | Recording | BaseRaw"

_DEFAULTS = Settings()
_TEXT = (".csv", ".tsv", ".txt", ".tab")


def read_recording(path: str | os.PathLike[str], settings: Settings = _DEFAULTS) -> Recording:
    """Read a file's channels, EEG or not, and its markers."""
    path = _existing(path)
    if path.suffix.lower() in _TEXT:
        recording = read_csv(path, settings)
    else:
        from rtoddball.files.mne_raw import read_mne

        recording = _with_triggers(read_mne(path, settings.encoding), settings)
    return replace(recording, markers=tuple(sorted(recording.markers, key=lambda m: m.time)))


def load_recordings(
    items: "Source | Sequence[Source]", settings: Settings = _DEFAULTS
) -> Iterator[Recording]:
    """Yield recordings one at a time, having first checked that every path exists."""
    sources = list(items) if isinstance(items, Sequence) and not isinstance(items, str) else [items]
    for item in sources:
        if isinstance(item, str | os.PathLike):
            _existing(item)
    return (_loaded(item, number, settings) for number, item in enumerate(sources, 1))


def _loaded(item: Source, number: int, settings: Settings) -> Recording:
    if isinstance(item, Recording):
        return item
    if isinstance(item, str | os.PathLike):
        return read_recording(item, settings)
    from rtoddball.files.mne_raw import from_raw

    return _with_triggers(from_raw(item, f"recording {number}"), settings)


def _existing(path: str | os.PathLike[str]) -> Path:
    if not Path(path).exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    return Path(path)


def _with_triggers(recording: Recording, settings: Settings) -> Recording:
    index = trigger_index(recording.layout, settings)
    if index is None:
        return recording
    pulses = TriggerDecoder(settings.trigger_mask).push(recording.data[index])
    markers = [
        Marker(sample / recording.layout.sfreq, str(code), sample) for sample, code in pulses
    ]
    return replace(recording, markers=(*recording.markers, *markers))
