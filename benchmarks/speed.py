"""Latency beside MNE-LSL, throughput, and the time of the commands.

python -m benchmarks.speed [latency] [load] [score] [help] [--earlier CHECKOUT]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.earlier import beside
from benchmarks.latency import LEARNING, OURS, OVER_LSL, PEER, UNCLASSIFIED, in_turns, time_monitor
from benchmarks.sender import Load
from rtoddball.files.raw.writing import write_recording


def latency() -> None:
    print("64 channels at 1000 Hz, pushed every 5 ms, 5 stimuli a second")
    timings = in_turns(Load(chunk=5, seconds=105, interval=0.2), n_turns=4)
    for row, timing in timings.items():
        print(f"  {row:<30}{timing}")
    for row, against in (OURS, PEER), (LEARNING, OURS), (OVER_LSL, UNCLASSIFIED):
        ratio = np.median(timings[row].latencies) / np.median(timings[against].latencies)
        print(f"  {row} / {against}: {ratio:.2f}")


def load() -> None:
    timing = time_monitor(Load(n_channels=256, sfreq=2000, interval=0.125, chunk=20))
    fifths = [np.median(part) * 1e3 for part in np.array_split(timing.latencies, 5)]
    print(f"256 channels at 2000 Hz, 8 stimuli a second\n  {timing}")
    print(f"  median of the first fifth {fifths[0]:.2f} ms, of the last {fifths[-1]:.2f} ms")


def score(earlier: Path | None = None) -> None:
    loads = {
        "32 channels, 250 Hz, a stimulus a second": Load(32, 250, interval=1, seconds=1200),
        "64 channels, 1000 Hz, 5.7 stimuli a second": Load(interval=0.175, seconds=1200),
    }
    for title, load in loads.items():
        print(f"score, 20 min of {title}")
        with tempfile.TemporaryDirectory() as scratch:
            model, first, file = (Path(scratch, n) for n in ("model", "1_raw.fif", "2_raw.fif"))
            write_recording(replace(load, seconds=200).recording(seed=20), first)
            write_recording(load.recording(seed=21), file)
            _seconds("train", first, "--out", model, checkout=earlier)
            for mode, options in ("with a model", ["--model", model]), ("with no model", []):
                print(
                    f"  {mode}: {beside(earlier, partial(_scoring, [file, *options]))}", flush=True
                )


def help() -> None:
    print(f"rtoddball --help: {median(_seconds('--help') for _ in range(15)):.3f} s")


def _scoring(words: list[object], checkout: Path | None) -> float:
    with tempfile.TemporaryDirectory() as out:
        return _seconds("score", *words, "--out", Path(out, "out"), checkout=checkout)


def _seconds(*words: object, checkout: Path | None = None) -> float:
    """Time a command from start to exit."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "rtoddball", *map(str, words)]
    subprocess.run(command, cwd=checkout, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of latency, load, score and help (default: all)")
    parser.add_argument("--earlier", type=Path, help="a checkout to compare `score` with")
    args = parser.parse_args()
    parts = {"latency": latency, "load": load, "score": lambda: score(args.earlier), "help": help}
    for name in args.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
