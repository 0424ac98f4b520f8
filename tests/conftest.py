import os
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks.data import FOLDER  # the import also keeps LSL on loopback, in children too
from rtoddball.streams.lsl import LOOPBACK_CONFIG

# Set before anything loads Qt or BLAS, and inherited by every child process.
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Hundreds of child processes would each compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Hide each worker's streams from the others, where any reader would start a waiting sender."""
    config.add_cleanup((folder := tempfile.TemporaryDirectory()).cleanup)
    own = LOOPBACK_CONFIG.read_text().replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4().hex}")
    (path := Path(folder.name, "lsl_api.cfg")).write_text(own)
    os.environ["LSLAPICFG"] = os.environ["RTODDBALL_TEST_LSLAPICFG"] = str(path)


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not FOLDER.is_dir():
        pytest.skip("the real recordings are absent; RTODDBALL_DATA names their folder")
    return FOLDER


@pytest.fixture(autouse=True)
def own_preferences(monkeypatch, tmp_path_factory):
    """No test reads or writes what this computer's user has chosen."""
    place = tmp_path_factory.getbasetemp() / "preferences" / f"{uuid.uuid4().hex}.json"
    monkeypatch.setenv("RTODDBALL_PREFERENCES", str(place))


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The only place that a session or a visit can move to."""
    (home := tmp_path / "home").mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    return home


@pytest.fixture
def name():
    """A stream name that no other test uses."""
    return f"test-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def cli(capsys):
    """Run a command in this process; returns its exit status and all that it printed."""
    from rtoddball.cli import main

    def run(*words):
        status = main([str(word) for word in words])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


@pytest.fixture
def spawn():
    """Start Python in another process, as in ``spawn("-m", "rtoddball", ...)``, for one test."""
    started = []

    def start(*words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen([sys.executable, *map(str, words)], **pipes | options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
