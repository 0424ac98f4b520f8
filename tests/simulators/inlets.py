"""Reading a stream as any other program would."""

import time

import numpy as np

from rtoddball.streams.lsl import load_pylsl


def inlet_for(name):
    pylsl = load_pylsl()
    (info,) = pylsl.resolve_byprop("name", name, timeout=60)
    inlet = pylsl.StreamInlet(info, recover=False)
    inlet.open_stream(30)
    return inlet


def pull(inlet, n_samples):
    values, stamps, deadline = [], [], time.monotonic() + 60
    while len(stamps) < n_samples and time.monotonic() < deadline:
        more, their_stamps = inlet.pull_chunk(0.05, n_samples - len(stamps))
        values += more
        stamps += their_stamps
    return np.array(values), np.array(stamps)
