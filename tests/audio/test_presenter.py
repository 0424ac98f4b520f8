import json
import signal
import time

import numpy as np
import pytest

from rtoddball.audio.presenter import Presenter
from rtoddball.protocols.loading import load_protocol
from rtoddball.streams.lsl import load_pylsl
from tests.session.sessions import wait_for


def test_a_dry_run_waits_for_a_consumer_and_sends_every_marker_on_time(
    brisk, running, listen, name
):
    presenter = Presenter(brisk, name=name, dry_run=True)
    _, thread = running(presenter)
    wait_for(lambda: presenter.waiting)
    time.sleep(1.5)  # long enough to have begun, were it not waiting
    assert presenter.n_presented == 0
    before = load_pylsl().local_clock()
    listener = listen(name)
    listener.read(len(brisk.events))

    assert listener.markers == [event.marker for event in brisk.events]
    assert np.diff(listener.times) == pytest.approx(0.1, abs=1e-6)
    assert before < listener.times[0] < listener.times[-1] < load_pylsl().local_clock()
    thread.join()
    assert (presenter.n_presented, presenter.underruns) == (16, 0)


def test_a_pause_holds_the_sequence_and_loses_nothing(write, running, listen, name):
    schedule = load_protocol(write(("pause_ms = 100", "pause_ms = 3000"))).schedule(0)
    presenter = Presenter(
        schedule, name=name, dry_run=True, on_event=lambda event: event.say and presenter.pause()
    )
    running(presenter)
    listener = listen(name)
    listener.until(lambda: presenter.paused)
    time.sleep(1.5)  # the pause itself
    presenter.resume()
    listener.read(len(schedule.events))

    assert listener.markers == [event.marker for event in schedule.events]
    delays = np.diff(listener.times) - np.diff([event.onset for event in schedule.events])
    assert delays[1] > 0.5
    assert np.delete(delays, 1) == pytest.approx(0, abs=1e-6)
    assert presenter.say is None


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_command_cleanly(write, spawn, listen, name, tmp_path, number):
    path, saved = write(("standards = 12", "standards = 996")), tmp_path / "sequence.json"
    words = ("present", path, "--dry-run", "--name", name, "--seed", 5, "--out", saved)
    present = spawn("-m", "rtoddball", *words)
    listener = listen(name)
    listener.read(4)
    present.send_signal(number)
    listener.until(lambda: present.poll() is not None)

    printed = present.stdout.read()
    assert present.returncode == 0
    assert 'Read aloud: "Count this sound' in printed
    assert f"Presented {len(listener.markers) - 2} of 1000 trials. Underruns: 0." in printed
    planned = [event["marker"] for event in json.loads(saved.read_text())["events"]]
    assert listener.markers == planned[: len(listener.markers)]


def test_without_portaudio_the_message_says_what_to_install_and_a_dry_run_works(
    cli, brisk, name, tmp_path, monkeypatch
):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.syspath_prepend(tmp_path)
    status, printed = cli("present", "two-tone", "--name", name)
    assert status == 2
    assert "apt install libportaudio2" in printed
    assert "--dry-run" in printed

    presenter = Presenter(brisk, name=name, dry_run=True, wait=False)
    presenter.run()
    assert presenter.n_presented == brisk.n_trials


def test_a_saved_sequence_is_never_overwritten(cli, write):
    path = write()
    status, printed = cli("present", path, "--dry-run", "--out", path)
    assert status == 2
    assert "must name a new file" in printed
