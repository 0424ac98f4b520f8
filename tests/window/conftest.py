import sys

import pytest

from rtoddball.bedside.routine import Routine
from rtoddball.live.plan import Plan
from rtoddball.window.application import application, destroy, timed_collection
from rtoddball.window.main_window import Window
from tests.window.driving import wait_for


@pytest.fixture(scope="session", autouse=True)
def app():
    return application()


@pytest.fixture(autouse=True)
def collection_as_in_the_commands():
    with timed_collection():
        yield


@pytest.fixture(autouse=True)
def no_error_in_a_slot(monkeypatch):
    """Qt only prints what its callbacks raise."""
    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: raised.append(error))
    yield
    assert not raised


@pytest.fixture
def open_window(tmp_path):
    """Open the real window, with its worker, on a plan that saves in ``tmp_path / "out"``."""
    windows = []

    def start(**plan):
        windows.append(Window(Routine(Plan(out=tmp_path / "out", results=None, **plan))))
        windows[-1].show()
        windows[-1].activateWindow()
        wait_for(windows[-1].isActiveWindow)
        return windows[-1]

    yield start
    for window in windows:
        window.close()
        wait_for(lambda closing=window: not closing.isVisible())
        window.routine.release()
        destroy(window)
        assert window.failure is None


@pytest.fixture
def amplifier(spawn, name):
    """Start a simulated subject as the streams ``name`` and ``name-markers``."""

    def start(*options):
        return spawn("-m", "rtoddball", "simulate", "--name", name, *options)

    return start
