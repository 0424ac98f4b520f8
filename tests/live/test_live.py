import json
import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf
from threadpoolctl import threadpool_info, threadpool_limits

from rtoddball.core.errors import InputError
from rtoddball.core.records import Marker
from rtoddball.core.settings import Settings
from rtoddball.live.monitor import Monitor
from rtoddball.session.offline import score
from rtoddball.streams.lsl import load_pylsl
from tests.session.sessions import rows_of, running, summary_of, wait_for

SHORT_PROTOCOL = """
format = 1
stimuli = { beep = { tone_hz = 1000 }, high = { tone_hz = 2000 } }
[[blocks]]
target = "high"
standard = "beep"
targets = 3
standards = 9
interval_ms = 250
"""
ROLES = ("--target", "target", "--standard", "standard")


def assert_scoring_again_agrees(live):
    again = live.with_name("again")
    score(live / "recording.xdf", out=again)
    for row, reference in zip(rows_of(again), rows_of(live), strict=True):
        for column in ("marker", "onset", "sample", "status", "labels"):
            assert row[column] == reference[column]
        if reference["score"] != "n/a":
            assert float(row["score"]) == pytest.approx(float(reference["score"]), abs=1e-6)
    for name, finding in summary_of(live)["findings"].items():
        found = summary_of(again)["findings"][name]
        assert found["e_value"] == pytest.approx(finding["e_value"])
        for field in ("verdict", "decided_at_trial", "threshold"):
            assert found[field] == finding[field]


def test_a_plain_pylsl_sender_is_classified_recorded_and_scored_again(
    cli, send, monitor_words, model_path, recording, tmp_path, name
):
    send()
    status, printed = cli(*monitor_words, "--model", model_path, "--duration", 100)
    assert (status, "target-standard: detected" in printed) == (0, True)
    live = tmp_path / "live"
    onsets = [float(row["onset"]) for row in rows_of(live)]
    assert onsets == pytest.approx([marker.time for marker in recording.markers], abs=1e-6)
    assert summary_of(live)["as_planned"]
    assert_scoring_again_agrees(live)
    assert score(live, Settings(target="target", standard="standard")).mode == "model"
    recorded = pyxdf.load_xdf(live / "recording.xdf")[0]  # other tests' markers among them
    streams = {s["info"]["type"][0]: s for s in recorded if name in s["info"]["name"][0]}
    np.testing.assert_allclose(streams["EEG"]["time_series"].T, recording.data * 1e6, rtol=1e-6)
    assert streams["Markers"]["time_series"] == [[marker.text] for marker in recording.markers]
    assert streams["EEG"]["clock_values"]


def test_learning_live_refits_in_the_background_and_scores_the_same_again(send, name, tmp_path):
    send(speed=200)  # a source this fast must wait for each fit
    settings = Settings(target="target", standard="standard", eeg=name, markers=f"{name}-m")
    monitor = Monitor(settings, out=tmp_path / "live", duration=100, results=None)
    with running(monitor) as ended:
        ended.result(120)
    assert monitor.status().maps is not None, "no refit was ever taken"
    assert ended.result().findings["target-standard"].verdict == "detected"
    assert_scoring_again_agrees(tmp_path / "live")


def test_a_session_with_the_wrong_marker_names_is_saved_by_scoring_it_again(
    cli, send, monitor_words, tmp_path
):
    send()
    printed = cli(*monitor_words, "--target", 7, "--standard", 8, "--duration", 100)[1]
    assert "No target or standard marker has come" in printed
    scored = score(tmp_path / "live", Settings(target="target", standard="standard"))
    assert scored.trials[-1].probability is not None, "it never learnt"


def test_a_source_that_ends_just_short_of_the_duration_has_lasted(
    cli, send, monitor_words, model_path, tmp_path
):
    send()
    assert cli(*monitor_words, *ROLES, "--model", model_path, "--duration", 100.5)[0] == 0
    assert summary_of(tmp_path / "live")["as_planned"]
    assert score(tmp_path / "live", Settings(target="target", standard="standard")).mode == "model"


def test_a_calibration_block_is_recorded_and_trained_on(cli, send, monitor_words, tmp_path):
    send()
    assert cli(*monitor_words, "--duration", 100)[0] == 0
    assert summary_of(tmp_path / "live")["mode"] == "recording"
    status, printed = cli("train", tmp_path / "live/recording.xdf", *ROLES, "--out", tmp_path / "m")
    assert (status, "AUC" in printed, "Warning" in printed) == (0, True, False)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_session_cleanly_and_without_an_end_test(
    spawn, send, monitor_words, model_path, tmp_path, number
):
    send(speed=10)
    live = tmp_path / "live"
    monitor = spawn("-m", "rtoddball", *monitor_words, "--model", model_path, "--duration", 900)
    wait_for(lambda: len(rows_of(live)) > 20)
    monitor.send_signal(number)
    printed = monitor.communicate(timeout=60)[0]
    assert (monitor.returncode, "Traceback" in printed) == (0, False)
    summary = summary_of(live)
    assert (summary["ending"], summary["n_trials"]) == ("stopped", len(rows_of(live)))
    assert_scoring_again_agrees(live)
    assert not score(live, Settings(trials=20)).as_planned


def test_results_are_published_for_other_programs(send, name, model_path, recording):
    lsl = load_pylsl()
    settings = Settings(eeg=name, markers=f"{name}-m", trials=30)
    with running(Monitor(settings, model=model_path, results=f"{name}-r")) as ended:
        inlet = lsl.StreamInlet(lsl.resolve_byprop("name", f"{name}-r", timeout=60)[0])
        inlet.open_stream(30)
        send(speed=10)
        samples, stamps = zip(*(inlet.pull_sample(60) for _ in range(30)), strict=True)
        assert ended.result(60).ending == "trials"
    results = [json.loads(sample[0]) for sample in samples]
    offline = score(recording, model=model_path).trials[:30]
    assert [r["score"] for r in results] == pytest.approx([t.score for t in offline], abs=1e-4)
    np.testing.assert_allclose(np.diff(stamps), 0.5, atol=2e-3)
    assert set(results[-1]["findings"]) == {"target-standard"}


def test_a_pause_keeps_trials_out_and_a_note_is_timed(send, name, model_path, tmp_path):
    send(speed=5)
    live = tmp_path / "live"
    monitor = Monitor(Settings(eeg=name, markers=f"{name}-m"), model=model_path, out=live)
    with running(monitor):
        wait_for(lambda: rows_of(live))
        monitor.pause()
        wait_for(lambda: rows_of(live)[-1]["status"] == "paused")
        monitor.note("nurse came in")
        monitor.unpause()
        wait_for(lambda: rows_of(live)[-1]["status"] == "ok")
    (note,) = summary_of(live)["notes"]
    paused = [float(row["onset"]) for row in rows_of(live) if row["status"] == "paused"]
    assert (note["text"], note["onset"] > paused[0]) == ("nurse came in", True)
    assert (len(summary_of(live)["pauses"]), summary_of(live)["n_starts"]) == (1, 1)
    assert summary_of(live)["pauses"][0] > paused[-1] - paused[0]
    assert_scoring_again_agrees(live)


def test_markers_stay_text_in_the_table_and_the_terminal(
    cli, send, monitor_words, recording, tmp_path
):
    texts = ["=1+1", "a\tb", "[bold]<b>\x1b[2J"]
    send(replace(recording, markers=[Marker(1.0 + i, texts[i % 3]) for i in range(9)]))
    _, printed = cli(*monitor_words, "--target", texts[0], "--standard", texts[1], "--duration", 12)
    assert {row["marker"] for row in rows_of(tmp_path / "live")} == {"'=1+1", "a\\tb"}
    assert "[bold]<b>\\x1b[2J" in printed


def test_channels_that_do_not_fit_are_refused_and_leave_the_folder_free(
    cli, send, monitor_words, model_path, recording, tmp_path
):
    send(replace(recording, layout=replace(recording.layout, ch_names=tuple("abcdefgh"))))
    status, printed = cli(*monitor_words, "--model", model_path)
    assert (status, "do not fit the model" in printed) == (2, True)
    assert not list((tmp_path / "live").iterdir())


def trials_in_sequence(folder):
    events = json.loads((folder / "sequence.json").read_text())["events"]
    return [e["marker"] for e in events if e["marker"].startswith(("target", "standard"))]


def test_the_monitor_conducts_a_protocol_to_its_planned_end(
    cli, spawn, monitor_words, name, tmp_path
):
    protocol = tmp_path / "short.toml"
    protocol.write_text(SHORT_PROTOCOL)
    spawn("-m", "rtoddball", "simulate", "--name", name, "--listen", f"{name}-m")
    status, _ = cli(*monitor_words, "--protocol", protocol, "--dry-run", "--seed", 3)
    summary, played = summary_of(tmp_path / "live"), trials_in_sequence(tmp_path / "live")
    assert (status, summary["ending"], summary["as_planned"]) == (0, "trials", True)
    assert [row["marker"] for row in rows_of(tmp_path / "live")] == played
    assert len(played) == summary["planned_trials"]
    assert_scoring_again_agrees(tmp_path / "live")


def test_a_killed_examination_plays_on_to_its_planned_end(
    cli, spawn, monitor_words, name, tmp_path
):
    live, protocol = tmp_path / "live", tmp_path / "short.toml"
    protocol.write_text(text := SHORT_PROTOCOL.replace("standards = 9", "standards = 29"))
    subject = "-m", "rtoddball", "simulate", "--name", name, "--listen", f"{name}-m"
    subject += ("--source-id", name)
    processes = [
        spawn(*subject),
        spawn("-m", "rtoddball", *monitor_words, "--protocol", protocol, "--dry-run"),
    ]
    wait_for(lambda: len(rows_of(live)) > 2)
    for process in processes:  # a power cut
        process.kill()
        process.wait()

    protocol.write_text(SHORT_PROTOCOL)
    assert "not the protocol that this session began with" in cli(*monitor_words, "--resume")[1]
    with pytest.raises(InputError, match="Pass a Conductor"):
        Monitor(out=live, resume=True)
    protocol.write_text(text)
    spawn(*subject)
    resumed = spawn("-m", "rtoddball", "monitor", "--headless", "--resume", "--out", live)
    assert load_pylsl().resolve_byprop("name", f"{name}-r", timeout=60)
    assert resumed.wait(90) == 0

    summary = summary_of(live)
    assert (summary["ending"], summary["as_planned"]) == ("trials", True)
    assert [row["marker"] for row in rows_of(live)] == trials_in_sequence(live)
    assert summary["markers"]["instruction/high"] == 2
    assert_scoring_again_agrees(live)


def test_linear_algebra_keeps_to_one_thread_only_while_a_monitor_runs():
    def n_threads():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    during = []
    stop = SimpleNamespace(is_set=lambda: during.append(n_threads()) or True)
    with threadpool_limits(2, "blas"):
        before = n_threads()
        Monitor(Settings(eeg="no-such-stream"), results=None).run(stop)
        assert (during, n_threads() >= before) == ([{1}], True)


COUNTING_PORTS = """
import gc, sys, psutil
from rtoddball import Monitor, Settings
gc.disable()
name = sys.argv[1]
monitor = Monitor(Settings(eeg=name, markers=f"{name}-m"), duration=5, results=f"{name}-r")
print(monitor.run().seconds, len(psutil.Process().net_connections("inet")))
"""


def test_a_session_that_has_ended_holds_no_port(spawn, send, name):
    """LSL has few, and once they are taken a sender that starts cannot be found."""
    send()
    assert spawn("-c", COUNTING_PORTS, name).communicate(timeout=90)[0].split()[-2:] == ["5.0", "0"]
