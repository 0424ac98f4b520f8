import pytest

from rtoddball.cli import COMMANDS

PROBE = """
import sys
from rtoddball.cli import main
try:
    main(sys.argv[1:])
finally:
    print(sorted({"numpy", "scipy", "mne", "sklearn", "pylsl", "PySide6"} & set(sys.modules)))
"""


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_loads_no_heavy_library(spawn, command):
    child = spawn("-c", PROBE, *command.split(), "--help")
    printed = child.communicate(timeout=60)[0]
    assert (child.returncode, printed.splitlines()[-1]) == (0, "[]")
    assert f"usage: rtoddball {command}" in printed
