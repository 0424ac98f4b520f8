"""Make the guides' pictures again, by examining a simulated patient in the real window.

From the repository's root: ``python -m docs.pictures``. The report's page needs ``pdftoppm``.
"""

import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import benchmarks  # noqa: F401 (it keeps LSL on loopback)
from rtoddball.window.application import timed_collection

FOLDER = Path(__file__).parent
_PATIENCE = 900  # seconds


def main(records: Path) -> None:
    os.environ["RTODDBALL_PREFERENCES"] = str(records / "preferences.json")
    from PIL import Image

    from rtoddball.bedside.reception import Reception
    from rtoddball.live.plan import Plan
    from rtoddball.patients.record import SoundSetup
    from rtoddball.reporting.charts.writing import chart
    from rtoddball.window.exam.main_window import ExamWindow
    from rtoddball.window.style import PlainLabel
    from tests.window.driving import click, wait_for

    window = ExamWindow(Reception(None, Plan(), SoundSetup(volume=-40.0)))
    window.show()

    def shrink(path: Path) -> None:
        Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)

    def picture(name: str) -> None:
        drawn = time.monotonic() + 0.5
        wait_for(lambda: time.monotonic() > drawn)
        for label in window.findChildren(PlainLabel):
            if str(records) in label.whole:  # a scratch folder, whose name would only puzzle
                label.put(label.whole.replace(str(records), "records"))
        window.grab().save(str(path := FOLDER / f"{name}.png"))
        shrink(path)

    window.patient.records_chosen.emit(records)
    picture("exam-patient")
    click(window.patient.practice)
    wait_for(lambda: window.exam.tally.strip.end > 1500, _PATIENCE)
    picture("exam-check")
    click(window.check.go_on)
    for step in ("sound", "instruction"):
        wait_for(lambda: window.exam.flowing, _PATIENCE)
        click(window.ladder.cards[step].start)
        wait_for(lambda: window.exam.recording, _PATIENCE)
        wait_for(lambda: window.exam.step is None and window.exam.flowing, _PATIENCE)
        if step == "sound":
            wait_for(lambda: window.exam.tally.strip.end > 1500, _PATIENCE)
            picture("exam-steps")
    click(window.ladder.finish)
    picture("exam-result")
    pdf = chart(window.exam.visit.folder).with_suffix(".pdf")
    window.close()
    wait_for(lambda: not window.isVisible(), _PATIENCE)
    subprocess.run(
        ["pdftoppm", "-r", "100", "-png", "-singlefile", pdf, FOLDER / "report"], check=True
    )
    shrink(FOLDER / "report.png")


if __name__ == "__main__":
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with TemporaryDirectory() as scratch, timed_collection():
        main(Path(scratch).resolve())
