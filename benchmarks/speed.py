"""Latency beside MNE-LSL, throughput, and the time and memory of the commands.

python -m benchmarks.speed [latency] [load] [score] [train] [help]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.latency import time_monitor, time_peer
from benchmarks.sender import Load
from rtoddball.files import write_recording

_TWENTY_MINUTES = Load(interval=0.175, seconds=1200)


def latency(_: Path) -> None:
    for chunk in (1, 10):
        load = Load(chunk=chunk, seconds=120)
        print(f"64 channels at 1000 Hz, 4 stimuli a second, {chunk} ms a push")
        ours, peer = time_monitor(load), time_peer(load)
        print(f"  rtoddball  {ours}\n  MNE-LSL    {peer}")
        print(f"  ratio of the medians {np.median(ours.latencies) / np.median(peer.latencies):.2f}")
    print(f"  rtoddball, learning as it goes  {time_monitor(load, learning=True)}")


def load(_: Path) -> None:
    timing = time_monitor(Load(n_channels=256, sfreq=2000, interval=0.125, chunk=20))
    fifths = [np.median(part) * 1e3 for part in np.array_split(timing.latencies, 5)]
    print(f"256 channels at 2000 Hz, 8 stimuli a second\n  {timing}")
    print(f"  median of the first fifth {fifths[0]:.2f} ms, of the last {fifths[-1]:.2f} ms")


def score(scratch: Path) -> None:
    model = scratch / "score.model"
    _command("train", *_files(scratch, 1), "--out", model)
    for title, options in ("with a model", ["--model", model]), ("learning as it goes", []):
        took, peak = _command("score", *_files(scratch, 1), *options, "--out", scratch / title)
        pace = _TWENTY_MINUTES.seconds / took
        print(f"score, 20 min, {title}: {took:.1f} s, {pace:.0f} times real time, {peak:.2f} GB")


def train(scratch: Path) -> None:
    for n_files in (1, 10):
        took, peak = _command("train", *_files(scratch, n_files), "--out", scratch / f"{n_files}")
        print(f"train, {20 * n_files} min: {took:.1f} s, {peak:.2f} GB")


def help(_: Path) -> None:
    print(f"rtoddball --help: {median(_command('--help')[0] for _ in range(15)):.3f} s")


def _files(scratch: Path, n_files: int) -> list[Path]:
    """Simulated FIF files of 64 channels at 1000 Hz, with a speller's 5.7 stimuli a second."""
    paths = [scratch / f"block{seed}_raw.fif" for seed in range(n_files)]
    for seed, path in enumerate(paths):
        if not path.exists():
            write_recording(_TWENTY_MINUTES.recording(seed), path)
    return paths


def _command(*words: object) -> tuple[float, float]:
    """Return a command's seconds from start to exit, and its peak memory in GB."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "rtoddball", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        peak = 0.0
        while child.poll() is None:
            with suppress(OSError, StopIteration):
                status = Path(f"/proc/{child.pid}/status").read_text().splitlines()
                peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
            time.sleep(0.002 if time.perf_counter() - started < 1 else 0.05)
    if child.returncode:
        raise SystemExit(f"{' '.join(command)} failed.")
    return time.perf_counter() - started, peak * 1024 / 1e9


def main() -> None:
    parts = {part.__name__: part for part in (latency, load, score, train, help)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    with tempfile.TemporaryDirectory() as scratch:
        for name in parser.parse_args().parts or parts:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
