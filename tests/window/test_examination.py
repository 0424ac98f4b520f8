"""A morning's examinations in the real window, by clicks and keys alone, over real LSL."""

import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import psutil
import pytest
from PySide6.QtCore import QObject, Qt, QTimer, QUrl, Slot
from PySide6.QtGui import QDesktopServices
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialogButtonBox, QFileDialog, QMessageBox

from rtoddball.bedside.preferences import Preferences
from rtoddball.bedside.reception import Reception
from rtoddball.files.xdf.journal import JournalHeader
from rtoddball.files.xdf.journal_reader import JournalReader
from rtoddball.live.plan import Plan
from rtoddball.patients.record import SoundSetup, read_patient
from rtoddball.window.application import destroy
from rtoddball.window.exam.main_window import ExamWindow
from tests.window.driving import choose, click, press, summary_in, usable, wait_for

STORED = Path(__file__).parents[1] / "stored" / "patient-1"
AMPLIFIER = """
import random, sys, time, pylsl
info = pylsl.StreamInfo(sys.argv[1], "EEG", 3, 100, "float32", sys.argv[1])
info.set_channel_labels(["Fz", "Cz", "Pz"])
info.set_channel_units("microvolts")
outlet, start = pylsl.StreamOutlet(info), pylsl.local_clock()
for n in range(5, 10**6, 5):
    time.sleep(max(0, start + n / 100 - pylsl.local_clock()))
    outlet.push_chunk([[random.gauss(0, 10) for _ in "xyz"] for _ in range(5)], start + n / 100)
"""


@pytest.fixture
def records(tmp_path):
    (folder := tmp_path / "records").mkdir()
    return folder


@pytest.fixture
def ward():
    """Open the window, which sends markers but plays no sound."""
    windows = []

    def start(records, plan=None):
        sound = SoundSetup(volume=-40.0, silent=True)
        windows.append(ExamWindow(Reception(records, plan or Plan(), sound)))
        windows[-1].show()
        windows[-1].activateWindow()
        wait_for(windows[-1].isActiveWindow)
        return windows[-1]

    yield start
    for window in windows:
        window.close()
        wait_for(lambda closing=window: not closing.timer.isActive())
        failure = window.failure
        destroy(window)
        assert failure is None


@pytest.fixture
def cap(spawn, name):
    """An amplifier that is not this program's simulator."""
    return spawn("-c", AMPLIFIER, name)


def type_in(field, text):
    QTest.keyClicks(usable(field), text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def pick(window, code):
    codes = window.patient.codes
    (item,) = codes.findItems(code, Qt.MatchFlag.MatchExactly)
    QTest.mouseClick(codes.viewport(), Qt.LeftButton, pos=codes.visualItemRect(item).center())


def answer(window, beginning):
    """Press a button of the question that is being asked, and return its words."""
    wait_for(lambda: any(box.isVisible() for box in window.findChildren(QMessageBox)))
    (question,) = (box for box in window.findChildren(QMessageBox) if box.isVisible())
    words = question.text()
    click(next(made for made in question.buttons() if made.text().startswith(beginning)))
    return words


def n_trials(window):
    status = window.exam.tally.status
    return status.summary.n_trials if status and window.exam.recording else 0


def record_a_little(window, note, more_than=0):
    click(window.check.go_on)
    click(window.ladder.cards["sound"].start)
    wait_for(lambda: n_trials(window) > more_than + 1)
    type_in(window.note, note)
    click(window.heading.stop)
    click(window.ladder.finish)


def next_patient(window):
    click(window.result.next)
    wait_for(lambda: window.heading.code.whole == "No patient" and window.patient.isEnabled())


def test_two_patients_and_a_second_visit_are_each_kept_under_their_code(ward, cap, name, records):
    window = ward(None)
    patient = window.patient
    assert not patient.code.isEnabled()
    click(patient.choose)
    dialog = window.findChild(QFileDialog)
    dialog.setDirectory(str(records))  # finding one's way in it is the system's affair
    click(dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Open))

    QTest.keyClicks(usable(patient.arousal), "eyes open")
    QTest.keyClick(patient.crs_r, Qt.Key.Key_Up)
    type_in(patient.code, "P1")
    choose(window.check.amplifier, f"{name} ")
    QTest.keyClick(window.check.sound.volume, Qt.Key.Key_PageUp)
    wait_for(lambda: window.check.signal.health.whole == "3 electrodes good")
    record_a_little(window, "first of P1")
    assert (window.heading.code.whole, window.result.headline.whole) == ("P1", "No result")
    next_patient(window)

    type_in(patient.code, "p1")
    wait_for(lambda: "There is a patient P1 already" in window.banner.whole)
    patient.code.selectAll()
    type_in(patient.code, "P2")
    record_a_little(window, "only of P2")
    next_patient(window)

    pick(window, "P1")
    assert patient.visits.count() == 1 and "CRS-R 0" in patient.visits.item(0).text()
    click(patient.start)
    record_a_little(window, "second of P1")
    next_patient(window)

    found = {}
    for code in ("P1", "P2"):
        for visit in read_patient(records / code).visits:
            ((step, summary),) = visit.sessions()
            record, folder = visit.record, visit.folder_of(step)
            assert record.ended and not record.simulated and summary.settings.eeg == name
            for file in ("recording.xdf", "trials.tsv", "summary.json"):
                assert f"{code}-{step.session_id[-32:]}".encode() in (folder / file).read_bytes()
            today = record.observations
            played = JournalHeader.of(JournalReader(folder / "recording.xdf")).protocol
            assert played["volume"] == step.sound.volume
            found[summary.notes[0].text] = code, today.arousal, today.crs_r, step.sound.volume
    assert list(found.items()) == [
        ("first of P1", ("P1", "eyes open", 0, -35)),
        ("second of P1", ("P1", None, None, -40)),
        ("only of P2", ("P2", None, None, -40)),
    ]
    assert Preferences.load() == Preferences(records=str(records), eeg=name)


def test_a_visit_goes_on_after_the_program_is_killed(ward, spawn, cap, name, records):
    words = "--patient=P7", "--records", records, f"--eeg={name}", "--headless", "--dry-run"
    program = psutil.Process(spawn("-m", "rtoddball", "exam", *words).pid)

    def saved():
        return [summary_in(folder) for folder in records.glob("P7/*/1-sound")]

    wait_for(lambda: any(summary.get("n_trials", 0) > 2 for summary in saved()))
    family = [program, *program.children(recursive=True)]
    for order in (psutil.Process.suspend, psutil.Process.kill):
        for process in family:
            order(process)
    (before,) = saved()
    assert before["ending"] is None

    window = ward(records)
    pick(window, "P7")
    click(window.patient.take_up)
    assert "This visit of P7 began today" in answer(window, "Yes, this is P7")
    choose(window.check.amplifier, f"{name} ")
    assert window.exam.visit.can_go_on("sound")
    record_a_little(window, "again", more_than=before["n_trials"] + 2)

    (visit,) = read_patient(records / "P7").visits
    ((_, after),) = visit.sessions()
    assert after.session_id == before["session_id"] and after.seconds > before["seconds"]
    assert after.n_trials > before["n_trials"] + 3 and visit.record.ended


def test_a_loss_is_still_told_once_the_patient_has_left(ward, records):
    shutil.copytree(STORED, records, dirs_exist_ok=True)
    (visit,) = read_patient(records / "SIMULATED-attentive").visits
    window = ward(records)
    window.examine(window.reception.take_up(visit))
    window.left.connect((said := []).append)
    window.show_result()
    shutil.rmtree(visit.folder / "1-sound")
    next_patient(window)
    wait_for(lambda: "1-sound is GONE" in window.banner.whole, 30)
    assert window.lost_data and f"is in {visit.folder}" in said[0]


def test_with_no_arguments_the_window_opens(cli, app):
    def close():
        (window,) = (w for w in app.topLevelWidgets() if isinstance(w, ExamWindow))
        seen.append(window.banner.whole)
        window.close()

    seen = []
    QTimer.singleShot(0, close)
    assert cli()[0] == 0 and seen[0].startswith("Welcome")


class Browser(QObject):
    opened = ()

    @Slot(QUrl)
    def open(self, url):
        self.opened += (Path(url.toLocalFile()),)


def test_another_days_visit_is_added_to_only_after_a_question(ward, records):
    shutil.copytree(STORED, records, dirs_exist_ok=True)
    (path,) = records.glob("*/*/visit.json")
    yesterday = date.today() - timedelta(days=1)
    left_open = {"ended": None, "started": f"{yesterday}T12:00:00+00:00"}
    path.write_text(stored := json.dumps(json.loads(path.read_text()) | left_open))
    window = ward(records)
    pick(window, "SIMULATED-attentive")
    click(window.patient.take_up)
    assert "on another day" in answer(window, "No")
    assert window.exam is None and path.read_text() == stored

    click(window.patient.take_up)
    answer(window, "Yes")
    assert window.heading.kind.whole == "Simulated"
    click(window.check.go_on)
    click(window.ladder.finish)
    assert window.result.headline.whole == "Follows an instruction (command following)"
    assert [card.verdict.whole for card in window.result.cards.values()] == ["✓ Detected"] * 3
    QDesktopServices.setUrlHandler("file", browser := Browser(), "open")
    try:
        click(window.result.report)
        wait_for(lambda: browser.opened or window.reports.problem)
    finally:
        QDesktopServices.unsetUrlHandler("file")
    assert browser.opened == (path.with_name("report.html"),), window.reports.problem


def test_each_opening_of_the_bci_path_has_a_folder_of_its_own(ward, records):
    window, folders = ward(records), []
    for _ in range(2):
        click(window.patient.bci)
        folders.append(window.bci.routine.plan.out)
        folders[-1].mkdir(parents=True)
        window.bci.activateWindow()
        wait_for(window.bci.isActiveWindow)
        press(window.bci, "Ctrl+Q")
        wait_for(lambda: window.bci is None and window.isVisible())
    assert folders[0] != folders[1] and window.patient.codes.count() == 0
