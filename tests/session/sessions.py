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
    """Return the whole rows of a table that may be growing, or not be there yet."""
    try:
        written = (folder / "trials.tsv").read_bytes()
    except FileNotFoundError:
        return []
    lines = [line.decode() for line in written.split(b"\n")[:-1]]
    return list(csv.DictReader(lines, delimiter="\t"))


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
