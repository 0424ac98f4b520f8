"""Finding out whether a window can open, without risking this process."""

import os
import subprocess
import sys

# Qt aborts when its platform plugin fails. Leaving first spares the user a crash report.
_PROBE = """
import os, sys
from PySide6 import QtCore, QtWidgets

def heard(kind, context, message):
    print(message, file=sys.stderr, flush=True)
    if kind == QtCore.QtMsgType.QtFatalMsg:
        os._exit(3)

QtCore.qInstallMessageHandler(heard)
os._exit(0 if QtWidgets.QApplication([]).screens() else 3)
"""
_PATIENCE = 30.0


def obstacle() -> str | None:
    """Return, in a few words, why no window can open; None if one can."""
    named = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, named)):
        return "there is no display"
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
        )
    except subprocess.TimeoutExpired:
        return "the display does not answer"
    if probe.returncode == 0:
        return None
    lines = probe.stderr.strip().splitlines() or ["it gave no reason"]
    # Python says why in its last line, and Qt in its first.
    reason = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    return f"Qt cannot start ({reason.strip().rstrip('.')})"
