"""Working the window as an operator does."""

import json
import time

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest


def wait_for(condition, seconds=120):
    deadline, loop = time.monotonic() + seconds, QEventLoop()
    while not condition():
        assert time.monotonic() < deadline, "the window never got there"
        QTimer.singleShot(30, loop.quit)
        loop.exec()


def usable(widget):
    wait_for(lambda: widget.isVisible() and widget.isEnabled())
    return widget


def click(button):
    QTest.mouseClick(usable(button), Qt.MouseButton.LeftButton)


def press(window, keys):
    QTest.keySequence(window, QKeySequence(keys))


def choose(combo, beginning):
    """Pick the entry that begins so, with the arrow keys."""
    wait_for(lambda: combo.findText(beginning, Qt.MatchFlag.MatchStartsWith) >= 0)
    QTest.keyClick(combo, Qt.Key.Key_Home)
    for _ in range(combo.findText(beginning, Qt.MatchFlag.MatchStartsWith)):
        QTest.keyClick(combo, Qt.Key.Key_Down)
    assert combo.currentText().startswith(beginning)


def summary_in(folder):
    path = folder / "summary.json"
    return json.loads(path.read_text()) if path.exists() else {"seconds": 0, "ending": None}
