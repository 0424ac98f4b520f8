import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from rtoddball.core.records import Layout, Marker, Recording
from rtoddball.core.settings import Settings
from rtoddball.core.stream_info import layout_of
from rtoddball.files.raw.writing import write_recording
from rtoddball.files.readers import read_recording
from rtoddball.simulators import replay, simulate
from rtoddball.simulators.replaying import recording_feed
from rtoddball.streams.lsl import load_pylsl
from tests.simulators.inlets import inlet_for, pull


def counting(stamps, markers=()):
    layout = Layout(ch_names=("Cz",), sfreq=250)
    data = np.arange(len(stamps), dtype=float)[None]
    return Recording(name="count", layout=layout, data=data, stamps=stamps, markers=markers)


def test_a_late_consumer_gets_every_sample_marker_and_description(tmp_path, spawn, name):
    original = simulate(duration=100, n_channels=4)
    write_recording(original, path := tmp_path / "Jane Doe.fif")
    sender = spawn("-m", "rtoddball", "replay", path, "--name", name, "--speed", 1000)
    eeg, markers = inlet_for(name), inlet_for(f"{name}-markers")
    descriptions = [inlet.info(30).as_xml() for inlet in (eeg, markers)]
    values, stamps = pull(eeg, 25_000)
    texts, times = pull(markers, len(original.markers))
    assert sender.poll() is None
    eeg.close_stream()
    markers.close_stream()

    np.testing.assert_allclose(values.T, original.data * 1e6, rtol=1e-5)
    np.testing.assert_allclose(np.diff(stamps), 1 / 250, atol=1e-9)
    assert texts[:, 0].tolist() == [marker.text for marker in original.markers]
    np.testing.assert_allclose(times - stamps[0], [m.time for m in original.markers], atol=1e-6)
    layout = layout_of(descriptions[0], Settings())
    assert layout.ch_names == original.layout.ch_names
    assert (set(layout.units), set(layout.ch_types)) == ({"microvolts"}, {"EEG"})
    assert layout.positions["Pz"] == pytest.approx(original.layout.positions["Pz"], abs=1e-6)
    assert "Jane" not in "".join(descriptions)
    assert f"Sent 25000 samples and {len(texts)} markers." in sender.communicate(timeout=60)[0]
    assert sender.returncode == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_real_time_play_cleanly(spawn, name, number):
    sender = spawn("-m", "rtoddball", "simulate", "--name", name, "--n-channels", 3)
    eeg, _markers = inlet_for(name), inlet_for(f"{name}-markers")
    _, stamps = pull(eeg, 100)
    assert stamps[-1] <= load_pylsl().local_clock()
    sender.send_signal(number)
    printed = sender.communicate(timeout=60)[0]
    assert (sender.returncode, "Sent" in printed, "Traceback" in printed) == (0, True, False)


def test_python_replays_a_recording_with_a_fault_until_stopped(name):
    recording, stop = counting(np.arange(1000) / 250, (Marker(1.0, "target"),)), threading.Event()
    options = {"name": name, "speed": 50, "faults": ["integer-markers"], "stop": stop}
    with ThreadPoolExecutor(1) as thread:
        playing = thread.submit(replay, recording, **options)
        try:
            eeg, markers = inlet_for(name), inlet_for(f"{name}-markers")
            (values, stamps), (codes, times) = pull(eeg, 1000), pull(markers, 1)
        finally:
            stop.set()
    playing.result()
    assert values[:, 0].tolist() == list(range(1000))
    assert (codes.tolist(), times[0]) == ([[2]], pytest.approx(stamps[250], abs=1e-6))


def test_a_listening_subject_responds_to_another_programs_markers(spawn, name):
    options = ("--name", name, "--n-channels", 3, "--effect", 50, "--target", 2, "--standard", 1)
    spawn("-m", "rtoddball", "simulate", "--listen", f"{name}-stimuli", *options)
    pylsl, eeg = load_pylsl(), inlet_for(name)
    # Under the type Markers, any other test's session would read it too, and end the wait.
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-stimuli", "Codes", 1, 0, "int32", name))
    assert outlet.wait_for_consumers(60)
    onset = pylsl.local_clock() + 2.5
    outlet.push_sample([1], onset - 0.8)
    outlet.push_sample([2], onset)
    first = eeg.pull_sample(30)[1]
    values, stamps = pull(eeg, round((onset + 0.8 - first) * 250))
    assert values[:, 2].max() > 150
    assert 0.25 < stamps[values[:, 2].argmax()] - onset < 0.55
    assert np.abs(values[stamps < onset, 2]).max() < 80


def test_untidy_stamps_are_evened_and_a_true_gap_stays():
    true = np.delete(np.arange(10_000), np.s_[5000:5250]) / 250.1
    errors = np.repeat(np.random.default_rng(0).uniform(-0.01, 0.01, 975), 10)
    markers = (Marker(0, "before", 1000), Marker(20.5, "lost"), Marker(0, "after", 8000))
    markers = tuple(replace(marker, time=marker.time + 1.7e9) for marker in markers)
    played = recording_feed(counting(1.7e9 + true + errors, markers)).recording("")
    steps = np.diff(played.stamps)
    (gap,) = np.flatnonzero(np.abs(steps - 1 / 250) > 1e-4)
    assert (gap, steps[gap]) == (4999, pytest.approx(1, abs=0.02))
    before, lost, after = (marker.time for marker in played.markers)
    assert (before, after) == (played.stamps[1000], played.stamps[8000])
    assert played.stamps[gap] + 0.4 < lost < played.stamps[gap + 1] - 0.4


def test_a_clock_that_was_reset_plays_on_after_a_gap():
    stamps = np.concatenate([np.arange(2000) / 250 + 500, np.arange(2000) / 250])
    played = recording_feed(counting(stamps, (Marker(4, "late", 3000),))).recording("")
    assert np.diff(played.stamps).min() > 0
    assert played.markers[0].time == played.stamps[3000]


@pytest.mark.parametrize("suffix", [".fif", ".xdf", ".csv"])
def test_a_written_file_reads_back_as_the_subject(cli, tmp_path, suffix):
    path = tmp_path / f"subject{suffix}"
    assert cli("simulate", "--duration", 30, "--n-channels", 4, "--out", path)[0] == 0
    original, read = simulate(duration=30, n_channels=4), read_recording(path)
    assert read.layout.ch_names == original.layout.ch_names
    volts = read.data[:4] * (1 if suffix == ".fif" else 1e-6)
    np.testing.assert_allclose(volts, original.data, atol=1e-10)
    last = recording_feed(read).recording("").markers[-1]
    assert last.time == pytest.approx(original.markers[-1].time, abs=1e-4)
    status, printed = cli("simulate", "--out", path)
    assert (status, "never overwritten" in printed) == (2, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("replay absent.fif", "absent.fif"),
        ("simulate --speed 0", "must be above 0"),
        ("simulate --fault gap", "Is it gaps?"),
        ("simulate --fault gaps@soon", "needs seconds after the @"),
        ("simulate --fault drift@5", "lasts throughout"),
        ("simulate --fault cut-short", "pass --out FILE.xdf"),
        ("simulate --fault jitter --out x.fif", "cannot be put in a .fif file"),
        ("simulate --out x.mp3", ".fif, .xdf or .csv"),
        ("simulate --duration 1e9 --out x.fif", "shorter --duration"),
        ("simulate --target 2", "add --listen"),
        ("simulate --listen --speed 2", "real time"),
    ],
)
def test_bad_options_get_one_message(cli, words, message):
    status, printed = cli(*words.split())
    assert (status, message in printed) == (2, True), printed
