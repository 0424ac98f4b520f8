"""Writing a feed to a file, with the faults that only files have."""

import csv
import io
from pathlib import Path

import numpy as np
from rtoddball.simulators.feed import Feed
from rtoddball.simulators.marker_faults import numbered

from rtoddball.atomic import write_atomically
from rtoddball.errors import InputError
from rtoddball.files import write_recording
from rtoddball.text import cell

_KEPT_BY_A_CRASH = 0.7


def format_of(path: Path) -> str:
    """Return the suffix of a file that can be written, and is not there yet."""
    suffix = Path(path.name.removesuffix(".gz")).suffix if ".fif" in path.suffixes else path.suffix
    if suffix not in (".fif", ".xdf", ".csv"):
        raise InputError(f"{path}: end the name with .fif, .xdf or .csv.")
    if path.exists():
        raise InputError(f"{path} exists, and is never overwritten. Give --out a new name.")
    return suffix


def save(feed: Feed, path: Path) -> None:
    """Write FIF, XDF or muse-lsl's CSV, by the name's suffix."""
    suffix = format_of(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if suffix == ".csv":
        write_atomically(path, _as_csv(feed).encode())
    else:
        write_recording(feed.recording(path.name), path)


def _as_csv(feed: Feed) -> str:
    recording = numbered(feed).recording("")
    stamps, half = np.asarray(recording.stamps), 0.5 / feed.layout.sfreq
    codes = np.zeros(len(stamps), dtype=int)
    for marker in recording.markers:
        if stamps[0] - half <= marker.time < stamps[-1] + half:
            codes[np.searchsorted(stamps, marker.time - half)] = int(marker.text)
    late = "late-marker-column" in feed.faults
    headed = feed.has_markers and not late and "unnamed-marker-column" not in feed.faults
    text = io.StringIO()
    header = ["timestamps", *map(cell, feed.layout.ch_names), *["Marker0"] * headed]
    csv.writer(text, lineterminator="\n").writerow(header)
    rows = np.column_stack([stamps, recording.data.T, codes])
    formats = ["%.6f"] + ["%.7g"] * len(recording.data)
    first = int(np.argmax(codes != 0)) if late else 0 if feed.has_markers else len(rows)
    np.savetxt(text, rows[:first, :-1], formats, ",")
    np.savetxt(text, rows[first:], [*formats, "%d"], ",")
    return text.getvalue()
