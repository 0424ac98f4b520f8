"""MNE-LSL's ``EpochsStream``, polled every millisecond. Run by ``benchmarks.latency``."""

import json
import sys
import time

from mne_lsl.lsl import local_clock
from mne_lsl.stream import EpochsStream, StreamLSL

from benchmarks.sender import CODES
from rtoddball.engine.preprocessing import Preprocessing


def follow(name: str, seconds: float) -> list[tuple[int, float]]:
    """Return the last sample of each filtered epoch, and when the epoch was in hand."""
    like_ours = Preprocessing()
    eeg = StreamLSL(bufsize=2, name=name).connect(acquisition_delay=0.001, timeout=60)
    eeg.filter(like_ours.l_freq, like_ours.h_freq, picks="eeg")
    events = StreamLSL(bufsize=20, name=f"{name}-m").connect(acquisition_delay=0.001, timeout=60)
    epochs = EpochsStream(
        eeg,
        bufsize=4,
        event_id=CODES,
        event_channels=events.ch_names[0],
        event_stream=events,
        tmin=like_ours.tmin,
        tmax=like_ours.tmax,
        baseline=None,
        picks="all",
    ).connect(acquisition_delay=0.001)
    delivered, deadline = [], time.monotonic() + seconds + 2
    while time.monotonic() < deadline:
        if n_new := epochs.n_new_epochs:
            data = epochs.get_data(n_epochs=min(n_new, 4))
            delivered += [(round(float(epoch[-1, -1])), local_clock()) for epoch in data]
        time.sleep(0.001)
    for stream in (epochs, events, eeg):
        stream.disconnect()
    return delivered


if __name__ == "__main__":
    print(json.dumps(follow(sys.argv[1], float(sys.argv[2]))))
