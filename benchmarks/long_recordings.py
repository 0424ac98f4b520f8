"""Processor time and peak memory on long recordings, beside an earlier version if one is given.

python -m benchmarks.long_recordings [day] [csv] [train] [--earlier CHECKOUT] [--keep FOLDER]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import edfio
import numpy as np

from benchmarks.earlier import beside
from benchmarks.sender import CODES, Load
from rtoddball.files.raw.writing import write_recording

_TEST = Load(n_channels=32, sfreq=256, interval=0.9, seconds=900)
_TEST_AT = 14 * 3600  # seconds into the day
_READ = """
import sys, time
from rtoddball import read_recording
read_recording(sys.argv[2])  # a small file, so that imports do not count
started = time.process_time()
read_recording(sys.argv[1])
print(time.process_time() - started)
"""


def day(scratch: Path, earlier: Path | None) -> None:
    path = scratch / "day.edf"
    if not path.exists():
        _write_day(path)
    print(f"24 h of 32 channels at 256 Hz, 15 min of stimuli ({path.stat().st_size / 1e9:.1f} GB)")
    for command in ("inspect", "score", "report"):
        with tempfile.TemporaryDirectory() as out:
            options = [] if command == "inspect" else ["--out", Path(out, "out")]
            words = ["-m", "rtoddball", command, path, "--target", 2, "--standard", 1, *options]
            print(f"  {command}: {_cost(words)}")
            if earlier and command == "inspect":
                print(f"  {command}, earlier: {_cost(words, earlier)}")


def csv(scratch: Path, earlier: Path | None) -> None:
    for load in Load(32, 500, 0.9, seconds=900), Load(4, 256, 0.9, seconds=3600):
        path, small = scratch / f"{load.n_channels}.csv", scratch / "small.csv"
        if not path.exists():
            _write_csv(load, path)
            _write_csv(Load(4, 256, 0.9, seconds=5), small)
        size = path.stat().st_size / 1e6
        print(f"CSV of {load.n_channels} channels, {load.seconds / 60:g} min ({size:.0f} MB)")
        print(f"  {beside(earlier, partial(_reading, path, small))}")


def _reading(path: Path, small: Path, checkout: Path | None) -> float:
    return float(_run(["-c", _READ, path, small], checkout)[0])


def train(scratch: Path, earlier: Path | None) -> None:
    print("train on 64 channels at 1000 Hz, with 5.7 stimuli a second")
    for minutes, version in (50, None), *([(50, earlier)] if earlier else []), (200, None):
        paths = [scratch / f"block{seed}_raw.fif" for seed in range(minutes // 10)]
        for seed, path in enumerate(paths):
            if not path.exists():
                write_recording(Load(interval=0.175, seconds=600).recording(seed), path)
        with tempfile.TemporaryDirectory() as out:
            cost = _cost(["-m", "rtoddball", "train", *paths, "--out", Path(out, "m")], version)
        print(f"  {minutes} min{', earlier' if version else ''}: {cost}")


def _signals(load: Load, seed: int) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return a simulated subject's channel names, microvolts and trigger codes."""
    recording = load.recording(seed)
    codes = np.zeros(recording.data.shape[1])
    for marker in recording.markers:
        codes[round(marker.time * load.sfreq) :][:3] = CODES[marker.text]
    return list(recording.layout.ch_names), recording.data * 1e6, codes


def _write_day(path: Path) -> None:
    """Write an EDF+ in which the test's EEG is repeated all day, and its triggers come once."""
    names, microvolts, codes = _signals(_TEST, seed=0)
    signals = [
        edfio.EdfSignal(row, 256, label=f"EEG {name}-Ref", physical_dimension="uV")
        for name, row in zip(names, microvolts, strict=True)
    ]
    port = edfio.EdfSignal(codes, 256, label="Trigger", physical_range=(-32768, 32767))
    # A long note makes room, in every record, for the time at which it starts.
    content = edfio.Edf(
        [*signals, port], annotations=[edfio.EdfAnnotation(0, None, "x" * 20)]
    ).to_bytes()
    header, eeg = 256 * (len(signals) + 3), 2 * 256 * len(signals)
    records = np.frombuffer(content, np.uint8, offset=header).reshape(int(_TEST.seconds), -1)
    with path.open("wb") as file:
        file.write(content[:236] + b"86400   " + content[244:header])
        for second in range(86_400):
            record = records[second % len(records)].tobytes()
            triggers = (
                record[eeg : eeg + 512] if 0 <= second - _TEST_AT < len(records) else bytes(512)
            )
            file.write(
                (record[:eeg] + triggers + b"+%d\x14\x14" % second).ljust(len(record), b"\0")
            )


def _write_csv(load: Load, path: Path) -> None:
    names, microvolts, codes = _signals(load, seed=1)
    rows = np.column_stack([1.7e9 + np.arange(len(codes)) / load.sfreq, microvolts.T, codes])
    header, forms = ",".join(["timestamps", *names, "marker"]), ["%.3f"] * (len(names) + 1) + ["%d"]
    np.savetxt(path, rows, forms, ",", header=header, comments="")


def _cost(words: list[object], checkout: Path | None = None) -> str:
    _, seconds, gigabytes = _run(words, checkout)
    return f"{seconds:.1f} s, {gigabytes:.2f} GB"


def _run(words: list[object], checkout: Path | None) -> tuple[str, float, float]:
    """Run Python in a checkout, and return its output, its processor time and its peak memory."""
    # A child's peak starts at its parent's, so a small process stands between.
    between = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e9)"
    )
    command = [sys.executable, "-c", between, sys.executable, *map(str, words)]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=checkout, env=one_thread, text=True, capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    *output, used = done.stdout.splitlines()
    seconds, gigabytes = map(float, used.split())
    return "\n".join(output), seconds, gigabytes


def main() -> None:
    parts = {part.__name__: part for part in (day, csv, train)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--earlier", type=Path, help="a checkout of the version to compare with")
    parser.add_argument("--keep", type=Path, help="a folder for the 5 GB of files, to use again")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := (args.keep or Path(scratch)).absolute()).mkdir(exist_ok=True)
        for name in args.parts or parts:
            parts[name](folder, args.earlier)


if __name__ == "__main__":
    main()
