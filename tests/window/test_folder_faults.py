"""The window is truthful about a folder that fails, and never takes another's for its own."""

import os
import shutil

import pytest

from rtoddball.bedside.routine import Stage
from rtoddball.core.settings import Settings
from tests.window.driving import click, summary_in, wait_for


@pytest.fixture
def recording(open_window, amplifier, name, tmp_path, monkeypatch):
    """Start a block in ``tmp_path / "out"``. It can move only to ``tmp_path``."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    amplifier("--protocol=two-tone", "--n-channels=3", "--sfreq=100", "--speed=5")
    window = open_window(settings=Settings(eeg=name, markers=f"{name}-markers"))

    def start(stage):
        window.routine.record(stage)
        wait_for(lambda: summary_in(tmp_path / "out")["seconds"] > 3)
        return window

    return start


@pytest.mark.parametrize("crashes", [False, True])
def test_a_block_that_lost_data_is_flagged_and_not_trained_on(recording, tmp_path, crashes):
    window = recording(Stage.CALIBRATION)
    routine, banner = window.routine, window.banner
    os.truncate(tmp_path / "out" / "recording.xdf", 10)
    wait_for(lambda: "LOST" in banner.whole and "rtoddball-rescued" in banner.whole)
    assert banner.property("tone") == "alarm"
    routine.worker.process.kill() if crashes else click(window.header.stop)
    wait_for(lambda: routine.blocks)
    routine.check()
    wait_for(window.steps.blocks.count)
    window.refresh()
    assert "LOST" in banner.whole and "is saved" not in banner.whole
    assert "not saved whole" in window.steps.blocks.item(0).text()
    assert routine.blocks[0].folder is None and not window.steps.train.isEnabled()


def test_another_session_under_a_blocks_name_is_never_used(recording, tmp_path):
    window, out = recording(Stage.MONITOR), tmp_path / "out"
    routine = window.routine
    click(window.header.stop)
    wait_for(lambda: routine.resumable)
    ours = routine.blocks[0].summary.session_id.encode()
    for path in shutil.copytree(out.rename(tmp_path / "renamed"), out).iterdir():
        path.write_bytes(path.read_bytes().replace(ours, ours[::-1]))
    theirs = (out / "recording.xdf").read_bytes()

    routine.train([out])
    assert routine.progress is None and "another session" in str(routine.problem)
    click(window.header.go_on)
    wait_for(lambda: "another session" in window.banner.whole and not routine.worker.busy, 30)
    assert (out / "recording.xdf").read_bytes() == theirs

    routine.record(Stage.CALIBRATION)
    beside = tmp_path / "out-2"
    wait_for(lambda: any(beside.rglob("summary.json")) or any(out.glob("*/")))
    assert not any(out.glob("*/")) and routine.plan.out == beside


def test_a_block_that_goes_is_no_longer_called_saved(recording, tmp_path):
    window = recording(Stage.CALIBRATION)
    click(window.header.stop)
    wait_for(lambda: "is saved" in window.banner.whole)
    shutil.rmtree(tmp_path / "out")
    wait_for(lambda: "is GONE" in window.banner.whole and "is saved" not in window.banner.whole, 30)
    assert [loss.code for loss in window.routine.losses] == ["gone"]
