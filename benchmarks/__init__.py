"""Measurements, each one command: ``python -m benchmarks.NAME``."""

import os

from rtoddball.streams.lsl import LOOPBACK_CONFIG

# Peers and child processes load liblsl by themselves; this keeps them on loopback too.
assert LOOPBACK_CONFIG.is_file(), "without this file liblsl would search the whole site"
# A test's child keeps its worker's copy of the file.
os.environ["LSLAPICFG"] = os.environ.get("RTODDBALL_TEST_LSLAPICFG", str(LOOPBACK_CONFIG))
