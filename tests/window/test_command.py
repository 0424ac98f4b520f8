"""``monitor`` with its window, as a command."""

import gc
import os
import signal
import sys
import weakref

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtGui import QImage

from rtoddball.core.settings import Settings
from rtoddball.live.plan import Plan
from rtoddball.models import SYNTHETIC
from rtoddball.window import application
from rtoddball.window.display import obstacle
from rtoddball.window.exam.main_window import ExamWindow
from rtoddball.window.main_window import Window
from tests.window.driving import summary_in, wait_for

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def words(name, tmp_path):
    streams = f"--eeg={name}", f"--markers={name}-markers", f"--results={name}-results"
    return ["monitor", *streams, "--out", tmp_path / "out"]


def test_a_planned_session_ends_by_itself_with_a_screenshot(cli, amplifier, words, tmp_path):
    amplifier("--protocol=role-swap", "--speed=40")
    picture = tmp_path / "new" / "window.png"
    picture.parent.mkdir()
    QImage(1, 1, QImage.Format.Format_Mono).save(str(picture))
    status, printed = cli(*words, "--model", SYNTHETIC, "--duration=90", "--screenshot", picture)
    assert status == 0 and "1:30 of EEG" in printed and "follows-instruction: " in printed
    assert summary_in(tmp_path / "out")["ending"] == "duration"
    assert QImage(str(picture)).size().toTuple() == (1366, 768)


def test_the_demos_window_stays_at_its_verdict(app, amplifier, name, monkeypatch):
    monkeypatch.setattr(application, "_UNSEEN", ())  # as on a real screen
    amplifier("--speed=40")
    settings = Settings(eeg=name, markers=f"{name}-markers")
    plan = Plan(settings=settings, model=SYNTHETIC, until=("target-standard",), results=None)
    endings, seen = [], []

    def look():
        window = next(w for w in app.topLevelWidgets() if isinstance(w, Window))
        seen.append((window.isVisible(), window.findings.cards["target-standard"].verdict.whole))
        window.header.leave.click()

    def ended(summary):
        endings.append(summary.ending)
        QTimer.singleShot(1000, look)

    application.run_window(plan, ended, print)
    assert endings == ["finding"] and seen == [(True, "✓ Detected")]


def garbage():
    """Return a weak reference to a cycle, which is large enough to be worth collecting."""

    def cycle():
        return cycle, ballast

    ballast = [[] for _ in range(2 * gc.get_threshold()[0])]
    return weakref.ref(cycle)


@pytest.mark.parametrize("command", ["monitor --out=out", "exam", "demo --exam"])
def test_garbage_is_collected_only_between_events(app, cli, command, tmp_path, monkeypatch):
    def close():
        (window,) = (w for w in app.topLevelWidgets() if isinstance(w, Window | ExamWindow))
        try:
            left = garbage()
            assert not gc.isenabled()
            wait_for(lambda: left() is None)
        finally:
            window.close()

    monkeypatch.chdir(tmp_path)
    gc.enable()  # as when a command starts
    QTimer.singleShot(0, close)
    cli(*command.split())
    assert gc.isenabled()


def test_bad_input_is_refused_as_it_is_headless(cli, amplifier, words, tmp_path):
    status, printed = cli(*words, "--model", tmp_path / "absent.model")
    assert (status, printed) == cli(*words, "--model", tmp_path / "absent.model", "--headless")
    assert status == 2
    (precious := tmp_path / "recording.xdf").write_text("XDF:")
    status, printed = cli(*words, "--screenshot", precious)
    assert status == 2 and "is not a PNG" in printed and precious.read_text() == "XDF:"
    amplifier("--n-channels=3", "--sfreq=100")
    status, printed = cli(*words, "--model", SYNTHETIC)
    assert status == 2 and "do not fit the model" in printed and "Traceback" not in printed


@posix
def test_ctrl_c_saves_everything(spawn, amplifier, words, tmp_path):
    amplifier("--n-channels=3", "--sfreq=100", "--speed=5")
    monitor = spawn("-m", "rtoddball", *words, "--duration=5000", start_new_session=True)
    wait_for(lambda: summary_in(tmp_path / "out")["seconds"] > 1)
    os.killpg(monitor.pid, signal.SIGINT)
    printed = monitor.communicate(timeout=120)[0]
    assert monitor.returncode == 0 and "Saved in" in printed and "Traceback" not in printed
    assert summary_in(tmp_path / "out")["ending"] == "stopped"


@posix
def test_recording_outlasts_a_window_that_hangs_and_dies(spawn, amplifier, words, tmp_path):
    amplifier("--speed=30", "--duration=20000")
    out = tmp_path / "out"
    monitor = spawn("-m", "rtoddball", *words, "--model", SYNTHETIC, start_new_session=True)
    wait_for(lambda: summary_in(out)["seconds"] > 1)
    monitor.send_signal(signal.SIGSTOP)
    before = summary_in(out)["n_trials"]
    wait_for(lambda: summary_in(out)["n_trials"] > before + 40)  # far more than a pipe holds
    os.killpg(monitor.pid, signal.SIGKILL)
    wait_for(lambda: summary_in(out)["ending"] and not (out / ".rtoddball.lock").exists())
    saved = summary_in(out)
    assert saved["ending"] == "stopped"
    assert len((out / "trials.tsv").read_text().splitlines()) == saved["n_trials"] + 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_it_goes_on_in_the_terminal(cli, amplifier, words, monkeypatch):
    amplifier("--n-channels=3", "--sfreq=100", "--speed=20")
    for variable in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(variable, raising=False)
    status, printed = cli(*words, "--duration=5")
    assert printed.startswith("No window, because there is no display. Going on in the terminal.\n")
    assert status == 0 and "0:05 of EEG" in printed


def test_a_platform_that_would_abort_qt_is_found_out(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    assert "no-such-platform" in obstacle() and "\n" not in obstacle()


def test_missing_qt_libraries_are_named(monkeypatch, tmp_path):
    (tmp_path / "PySide6.py").write_text("raise ImportError('libEGL.so.1: cannot open')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert obstacle() == "Qt cannot start (ImportError: libEGL.so.1: cannot open)"
