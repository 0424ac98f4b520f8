"""A PulseAudio server of the test's own, whose microphone hears all that it plays."""

import ctypes.util
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from glob import glob
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import hilbert

from tests.session.sessions import wait_for

RATE = 48_000


class Ear:
    """A sound server with no sound card, and a recorder of all that it plays."""

    def __init__(self, folder, stack):
        self._stack, self.capture = stack, folder / "heard.raw"
        self.server = self._start(
            "pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no",
            "--realtime=no", "--disable-shm=yes",
            "-L", f"module-null-sink sink_name=ear rate={RATE} norewinds=1",
            "-L", f"module-native-protocol-unix socket={folder / 'socket'} auth-anonymous=1",
        )  # fmt: skip
        wait_for((folder / "socket").exists)
        self._start(
            "parec", "--device=ear.monitor", "--format=s16le", f"--rate={RATE}", "--channels=2",
            "--latency-msec=50", stdout=stack.enter_context(self.capture.open("wb")),
        )  # fmt: skip
        wait_for(lambda: self.capture.stat().st_size)

    def _start(self, *words, stdout=subprocess.DEVNULL):
        process = subprocess.Popen(words, stdout=stdout, stderr=subprocess.DEVNULL)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def heard(self):
        """Return all the sound so far, as ``(n_frames, 2)`` with full scale at 1."""
        size = self.capture.stat().st_size
        wait_for(lambda: self.capture.stat().st_size > size + RATE)
        samples = np.fromfile(self.capture, "<i2")
        return samples[: len(samples) // 2 * 2].reshape(-1, 2) / 2**15

    def sounds(self):
        """Return the onset (at half height) and the pitch of each sound so far."""
        left = self.heard()[:, 0]
        loud = np.flatnonzero(np.abs(hilbert(left, 2**21))[: len(left)] > 0.25)
        starts = loud[np.diff(loud, prepend=-RATE) > 0.02 * RATE]
        spectra = [np.abs(np.fft.rfft(left[at : at + RATE // 50])) for at in starts]
        return starts / RATE, [50 * int(spectrum.argmax()) for spectrum in spectra]


@pytest.fixture
def ear(monkeypatch):
    needs = {
        "pulseaudio": shutil.which("pulseaudio"),
        "pulseaudio-utils": shutil.which("parec"),
        "libportaudio2": ctypes.util.find_library("portaudio"),
        "libasound2-plugins": glob("/usr/lib*/**/alsa-lib/*_pcm_pulse.so"),  # noqa: PTH207
    }
    if absent := [package for package, found in needs.items() if not found]:
        pytest.skip(f"capturing sound needs the Debian packages {', '.join(absent)}")
    with ExitStack() as stack:
        # pytest's own folders can be too long for a socket's path.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for variable in ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"):
            monkeypatch.setenv(variable, str(folder))
        for variable in ("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"):
            monkeypatch.setenv(variable, "disabled:")
        monkeypatch.setenv("PULSE_SERVER", f"unix:{folder / 'socket'}")
        monkeypatch.delenv("DISPLAY", raising=False)
        yield Ear(folder, stack)
