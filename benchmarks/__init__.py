"""Measurements, each one command: ``python -m benchmarks.NAME``."""

import os

from rtoddball.streams.lsl import LOOPBACK_CONFIG

# Peers and child processes load liblsl by themselves; this keeps them on loopback too.
assert LOOPBACK_CONFIG.is_file(), "without this file liblsl would search the whole site"
os.environ["LSLAPICFG"] = str(LOOPBACK_CONFIG)
