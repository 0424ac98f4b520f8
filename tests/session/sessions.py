"""Running live sessions and reading their folders."""

import csv
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def rows_of(folder):
    if not (folder / "trials.tsv").exists():
        return []
    with (folder / "trials.tsv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


@contextmanager
def running(monitor):
    """Run a monitor in a thread; yields the future of its summary."""
    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(monitor.run)
        try:
            yield future
        finally:
            monitor.stop()
        future.result()
