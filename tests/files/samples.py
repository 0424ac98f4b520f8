"""Small files with known contents."""

import struct

import mne
import numpy as np
import pytest

MUSE = ["TP9", "AF7", "AF8", "TP10", "Right AUX"]
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def signal(n_channels, n_times):
    """Microvolts with three decimals, so that a comma in one could be taken for thousands."""
    return np.random.default_rng(0).normal(0, 20, (n_channels, n_times)).round(3)


def events_of(recording):
    return [(marker.sample, marker.text) for marker in recording.markers]


def muse_events(n_times=1500):
    return [(sample, str(1 + (sample % 4 == 0))) for sample in range(150, n_times, 150)]


def muse_rows(n_times=1500):
    """The cells of a file as muse-lsl writes it, header first."""
    codes = dict(muse_events(n_times))
    return [["timestamps", *MUSE, "Marker0"]] + [
        [f"{1486223115.483 + k / 256:.3f}", *(f"{v:.3f}" for v in values), codes.get(k, "0")]
        for k, values in enumerate(signal(5, n_times).T)
    ]


def joined(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def make_raw(names=("Fz", "Cz", "Pz"), types="eeg", events=(), n_times=1000, first_samp=0):
    """250 Hz. ``events`` are samples and texts."""
    info = mne.create_info(list(names), 250.0, types, verbose="error")
    raw = mne.io.RawArray(signal(len(names), n_times) * 1e-6, info, first_samp, verbose="error")
    onsets = [sample / 250 for sample, _ in events]
    return raw.set_annotations(mne.Annotations(onsets, 0.0, [text for _, text in events]))


def save(raw, path):
    if path.suffix == ".bdf":
        pytest.importorskip("mne", minversion="1.11")  # older ones read BDF but cannot write it
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        mne.export.export_raw(path, raw, verbose="error")
    return path


def chunk(tag, content, stream=None):
    body = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream)) + content
    return struct.pack("<BI", 4, len(body)) + body


def xdf_stream(number, name, kind, values, stamps, *, sfreq=0, offsets=(), desc="", per_chunk=100):
    """One stream's chunks. ``values`` is an array, or rows of bytes."""
    strings = not isinstance(values, np.ndarray)
    form = "string" if strings else values.dtype.name.replace("float64", "double64")
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(values[0])}"
        f"</channel_count><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_format>{form}</channel_format><desc>{desc}</desc></info>"
    )
    samples = [
        struct.pack("<Bd", 8, stamp)
        + (b"".join(bytes([1, len(text)]) + text for text in row) if strings else row.tobytes())
        for row, stamp in zip(values, stamps, strict=True)
    ]
    parts = [samples[at : at + per_chunk] for at in range(0, len(samples), per_chunk)]
    return (
        chunk(2, header.encode(), number)
        + b"".join(chunk(4, struct.pack("<dd", *offset), number) for offset in offsets)
        + b"".join(
            chunk(5, BOUNDARY) + chunk(3, struct.pack("<BI", 4, len(p)) + b"".join(p), number)
            for p in parts
        )
        + chunk(6, b"<info><first_timestamp>0</first_timestamp></info>", number)
    )


def xdf_eeg(number=1, name="amp", *, stamps=None, **options):
    """Ten seconds of three channels at 100 Hz, from 50 s."""
    stamps = 50 + np.arange(1000) / 100 if stamps is None else stamps
    values = signal(3, len(stamps)).T.astype("f4")
    return xdf_stream(number, name, "EEG", values, stamps, sfreq=100, **options)


def xdf_markers(number=2, name="cues", kind="Markers", stamps=(51.0, 52.5), **options):
    return xdf_stream(number, name, kind, [[b"target"], [b"standard"]], stamps, **options)


def write_xdf(path, *streams):
    path.write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams))
    return path
