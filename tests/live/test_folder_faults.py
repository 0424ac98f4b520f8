"""Whatever becomes of the folder, nobody's files are harmed and "Saved" is true."""

import errno
import json
import os
import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
import pyxdf

from rtoddball import Conductor, InputError, Monitor, Settings, read_recording, score
from rtoddball.core.notices import Notice
from rtoddball.live.recorder import _squeeze_in
from rtoddball.session.folder import OutputFolder
from rtoddball.session.stored import read_summary
from tests.disks import contents, files_limited_to
from tests.session.sessions import rows_of, running, summary_of, wait_for

pytestmark = pytest.mark.usefixtures("home")
linux = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs Linux's /proc")


@pytest.fixture
def live(tmp_path):
    return tmp_path / "live"


@pytest.fixture
def monitor(name, model_path, live):
    def make(**options):
        options = {"model": model_path, "out": live, "duration": 100, "results": None} | options
        return Monitor(Settings(eeg=name, markers=f"{name}-m"), **options)

    return make


@pytest.fixture
def interrupted(cli, send, monitor_words, model_path, live):
    """Run the command, do something in mid-session, and return its status and last line."""

    def run(mishap):
        (hold := live.with_name("hold")).touch()

        def in_mid_session():
            try:
                wait_for(lambda: len(rows_of(live)) > 40)
                mishap()
            finally:
                hold.unlink()

        send()
        with ThreadPoolExecutor(1) as thread:
            done = thread.submit(in_mid_session)
            status, printed = cli(*monitor_words, "--model", model_path, "--duration", 100)
            done.result()
        return status, printed.splitlines()[-1]

    return run


@linux
def test_a_summary_that_cannot_grow_still_tells_of_the_loss(recording, live):
    summary = score(recording, out=live)
    lost = Notice("lost", "data-loss", "3 s of EEG were LOST.")
    folder = OutputFolder(live, reopened=True)
    with files_limited_to(folder.size_of("summary.json")):
        _squeeze_in(folder, replace(summary, notices=(*summary.notices, lost)))
    folder.release()
    assert read_summary(live).losses == (lost,)


def test_a_file_that_is_put_in_the_sessions_way_is_left_alone(live):
    folder = OutputFolder(live)
    (live / "choices.tsv").write_text("mine")
    with pytest.raises(FileExistsError):
        folder.write("choices.tsv", b"the session's")
    folder.discard()
    assert contents(live) == {"choices.tsv": b"mine"}


def fail_syncs(monkeypatch, under, number=errno.EIO):
    real = os.fsync

    def fsync(descriptor):
        if Path(f"/proc/self/fd/{descriptor}").readlink().is_relative_to(under):
            raise OSError(number, os.strerror(number))
        real(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)


def assert_whole(folder, recording):
    assert read_recording(folder).data.shape == recording.data.shape
    assert len(rows_of(folder)) == summary_of(folder)["n_trials"] == len(recording.markers)
    again = score(folder)
    assert again.mode == "model"
    stored = summary_of(folder)["findings"]["target-standard"]["e_value"]
    assert again.findings["target-standard"].e_value == pytest.approx(stored)


def test_a_monitor_that_got_no_eeg_leaves_the_users_files(monitor, live):
    live.mkdir()
    own = {"session.model": b"mine", "sequence.json": b"mine too", "rtoddball.log": b""}
    for name, content in own.items():
        (live / name).write_bytes(content)
    with running(monitor(model=None)):
        wait_for((live / "summary.json").exists)
    assert contents(live).keys() == own.keys()
    with pytest.raises(InputError, match=r"another session\.model"), running(monitor()) as ended:
        ended.result(10)
    assert (live / "session.model").read_bytes() == b"mine"


def test_a_monitor_that_got_no_eeg_leaves_a_later_session_of_that_name(monitor, live, recording):
    with running(monitor()):
        wait_for((live / "summary.json").exists)
        live.rename(live.with_name("elsewhere"))
        score(recording, out=live)
        theirs = contents(live)
    assert contents(live) == theirs


def test_a_folder_that_is_removed_goes_on_elsewhere_whole(interrupted, live, home, recording):
    status, last = interrupted(lambda: shutil.rmtree(live, ignore_errors=True))
    (spare,) = home.glob("rtoddball-rescued-*")
    assert (status, last) == (0, f"Saved in {spare}")
    assert_whole(spare, recording)
    assert "moved" in [notice["code"] for notice in summary_of(spare)["notice_codes"]]


def test_a_session_outlasts_the_folder_that_it_was_started_from(
    monitor, send, live, home, monkeypatch
):
    send(speed=10)
    live.mkdir()
    monkeypatch.chdir(live)
    with running(session := monitor(out="visit")) as ended:
        wait_for(lambda: rows_of(live / "visit"))
        shutil.rmtree(live, ignore_errors=True)
        wait_for(lambda: session.status().saving_to.parent == home, 15)
    monkeypatch.undo()
    assert len(rows_of(ended.result().saved_in)) == ended.result().n_trials > 0


def test_a_rescue_of_no_eeg_leaves_nothing_behind(monitor, live, home):
    with running(session := monitor()):
        wait_for((live / "summary.json").exists)
        live.rename(live.with_name("elsewhere"))
        wait_for(lambda: (session.status().saving_to or live).parent == home)
    assert not any(home.glob("rtoddball-rescued-*"))


def test_the_part_that_a_session_left_behind_says_where_it_went(monitor, send, live, home):
    send(speed=10)
    with running(session := monitor()) as ended:
        wait_for(lambda: rows_of(live))
        left = live.rename(live.with_name("renamed"))
        wait_for(lambda: session.status().saving_to.parent == home)
    spare = ended.result().saved_in
    with pytest.raises(InputError, match=re.escape(spare.name)):
        monitor(out=left, resume=True)
    assert str(spare) in score(left).losses[0]
    assert not score(spare).losses and monitor(out=spare, resume=True)


@linux
def test_a_loss_is_still_told_after_resuming(monitor, send, live):
    send(speed=10)
    with pytest.MonkeyPatch.context() as patch, running(session := monitor()) as ended:
        wait_for(lambda: rows_of(live))
        fail_syncs(patch, live.parent, errno.ENOSPC)
        wait_for(lambda: "not-saving" in [alert.code for alert in session.status().alerts])
    with running(session := monitor(resume=True)) as resumed:
        wait_for(lambda: session.status().streams)
    assert resumed.result().losses == score(live).losses == ended.result().losses != ()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device")
def test_the_last_line_outlasts_a_log_on_a_full_disk(spawn, send, monitor_words, live):
    send()
    with Path("/dev/full").open("w") as log:
        words = "-m", "rtoddball", *monitor_words, "--duration", 5
        process = spawn(*words, stdout=log, stderr=subprocess.PIPE)
    assert process.communicate(timeout=90)[1].splitlines()[-1] == f"Saved in {live}"
    assert process.returncode == 0


def test_a_renamed_session_never_writes_to_the_next_of_its_name(
    monitor, send, live, recording, make_oddball
):
    other = make_oddball(seed=5, seconds=20, subject="unresponsive")
    send(speed=20)
    with running(first := monitor()) as ended:
        wait_for(lambda: len(rows_of(live)) > 10)
        live.rename(live.with_name("first"))
        score(other, out=live)
        theirs = contents(live)
        wait_for(lambda: any("NOT be" in alert for alert in first.status().alerts), 20)
        summary = ended.result(90)
    assert contents(live) == theirs
    assert_whole(summary.saved_in, recording)


def test_score_never_finishes_into_a_folder_that_another_has_taken(live, recording, make_oddball):
    theirs = {}

    def take_over(*_):
        if not theirs:
            shutil.rmtree(live, ignore_errors=True)
            score(make_oddball(seed=5, seconds=20), out=live)
            theirs.update(contents(live))

    with pytest.raises(InputError, match="not saved"):
        score(recording, out=live, progress=take_over)
    assert contents(live) == theirs


def test_parts_of_two_sessions_are_refused(cli, monitor, send, live, tmp_path, make_oddball):
    send()
    with running(monitor()):
        wait_for(lambda: rows_of(live))
    score(make_oddball(seed=5, seconds=20), out=(other := tmp_path / "other"))
    (other / "session.model").write_bytes((live / "session.model").read_bytes() + b"\0")
    for part in ("summary.json", "trials.tsv", "session.model"):
        mixed = shutil.copytree(live, tmp_path / part)
        shutil.copy(other / part, mixed)
        for words in (
            ["report", mixed],
            ["score", mixed, "--out", tmp_path / "again"],
            ["monitor", "--headless", "--resume", "--out", mixed],
        ):
            status, printed = cli(*words)
            assert status == 2 and part in printed and "do not belong" in printed


@linux
def test_a_disk_that_cannot_sync_is_left_for_another(
    interrupted, monkeypatch, live, home, recording
):
    status, last = interrupted(lambda: fail_syncs(monkeypatch, live))
    (spare,) = home.glob("rtoddball-rescued-*")
    assert (status, last) == (0, f"Saved in {spare}")
    assert_whole(spare, recording)
    assert any("incomplete" in text and str(spare) in text for text in summary_of(live)["notices"])


@linux
def test_with_no_disk_left_the_loss_is_told_everywhere(interrupted, cli, monkeypatch, live, home):
    status, last = interrupted(lambda: fail_syncs(monkeypatch, live.parent, errno.ENOSPC))
    monkeypatch.undo()
    lost, kept = map(float, re.findall(r"([\d.]+) s ", last))
    assert status == 1 and "LOST" in last and lost > 0 and lost + kept == pytest.approx(100, 0.01)
    assert last in summary_of(live)["notices"] and not any(home.glob("rtoddball-rescued-*"))
    assert cli("report", live, "--permutations", 200)[0] == 0
    assert "are LOST" in (live / "report.html").read_text("utf-8").partition("Data quality")[0]


def test_what_follows_an_unreadable_start_is_still_a_recording(interrupted, live, home):
    def unplug():
        wait_for(lambda: summary_of(live)["seconds"] > 20)
        os.truncate(live / "recording.xdf", 10)
        shutil.rmtree(live, ignore_errors=True)

    status, last = interrupted(unplug)
    (spare,) = home.glob("rtoddball-rescued-*")
    lost, rest = float(last.split()[0]), read_recording(spare)
    assert status == 1 and last.endswith(f"The rest is in {spare}")
    assert lost + rest.data.shape[1] / rest.layout.sfreq == pytest.approx(100, abs=0.1)
    assert score(spare).mode == "model" and score(spare).losses


def test_a_resumed_session_that_is_killed_keeps_no_old_footer(
    monitor, spawn, send, monitor_words, live
):
    sender = send(speed=10)
    with running(monitor()):
        wait_for(lambda: rows_of(live))
    before, resumed = len(rows_of(live)), spawn("-m", "rtoddball", *monitor_words, "--resume")
    sender.kill()
    send(from_second=30, speed=10)
    wait_for(lambda: len(rows_of(live)) > before + 20)
    resumed.kill()
    resumed.wait()
    streams = pyxdf.load_xdf(live / "recording.xdf")[0]
    assert not any("footer" in stream for stream in streams)
    assert max(len(s["time_stamps"]) for s in streams) == read_recording(live).data.shape[1]


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="there is no nohup")
def test_under_nohup_a_closed_terminal_stops_nothing(spawn, send, monitor_words, live):
    @contextmanager
    def nohup():
        before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
        yield
        signal.signal(signal.SIGHUP, before)

    with nohup():
        process = spawn("-m", "rtoddball", *monitor_words, "--duration", 100)
    wait_for((live / "summary.json").exists)
    process.send_signal(signal.SIGHUP)
    send(speed=100)
    process.communicate(timeout=90)
    assert summary_of(live)["ending"] == "duration"


def children(word):
    found = psutil.Process().children()
    alive = (child for child in found if child.status() != psutil.STATUS_ZOMBIE)
    return [child for child in alive if word in str(child.cmdline())]


def test_learning_goes_on_after_its_process_is_killed(send, name, live):
    settings = Settings(eeg=name, markers=f"{name}-m", target="target", standard="standard")
    with running(Monitor(settings, out=live, duration=100, results=None)) as ended:
        wait_for(lambda: children("refits"))[0].kill()
        send()
        summary = ended.result(120)
    assert rows_of(live)[-5]["probability"] != "n/a"
    assert any("started again" in notice for notice in summary.notices)
    assert score(live).notices[0].code == "learning-restarted"


BRIEF = """
format = 1
stimuli = {low.tone_hz = 500, high.tone_hz = 1000}
[[blocks]]
target = "high"
standard = "low"
targets = 4
standards = 12
interval_ms = [150, 200]
pause_ms = 0
"""


def test_sound_goes_on_after_its_process_is_killed_or_prints(
    spawn, name, live, tmp_path, monkeypatch
):
    (tmp_path / "brief.toml").write_text(BRIEF)
    spawn("-m", "rtoddball", "simulate", "--name", name, "--n-channels=3", "--listen", f"{name}-m")
    (tmp_path / "sitecustomize.py").write_text("print('42\\n[1]', end='', flush=True)")
    monkeypatch.syspath_prepend(tmp_path)
    conductor = Conductor(tmp_path / "brief.toml", name=f"{name}-m", dry_run=True)
    with running(Monitor(Settings(eeg=name), out=live, conductor=conductor)) as ended:
        wait_for(lambda: rows_of(live) or ended.done())
        children("playback")[0].kill()
        summary = ended.result(60)
    assert (summary.n_trials, summary.as_planned) == (16, True)
    assert any("plays the sounds ended" in notice for notice in summary_of(live)["notices"])


def test_the_log_tells_what_failed_and_names_nobody(monitor, send, name, live):
    def fail(_):
        raise ValueError("Ada Example")

    send(speed=100)
    with running(session := monitor(listener=fail)) as ended:
        session.note("Ada coughed")
        wait_for(lambda: rows_of(live))
        session.note("Ada slept")
        ended.result(90)
    log = (live / "rtoddball.log").read_text()
    assert "step-failed ValueError" in log and "connected EEG: 8 channels" in log
    assert not re.search(f"Ada|{name}|{live.parent.name}|/", log)
    assert "Ada" in json.dumps(summary_of(live))
