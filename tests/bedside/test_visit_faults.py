"""Whatever becomes of a visit's folder or its worker, no other visit is touched, and it is said."""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from rtoddball.bedside.messages import Training
from rtoddball.bedside.reception import Reception
from rtoddball.bedside.visit import OpenVisit
from rtoddball.bedside.worker_process import WorkerProcess
from rtoddball.core.errors import InputError
from rtoddball.core.settings import Settings
from rtoddball.live.plan import Plan
from rtoddball.patients.record import Observations, SoundSetup, VisitRecord, read_visit
from rtoddball.reporting.charts.writing import chart
from rtoddball.session.stored import is_session, read_summary
from tests.disks import contents
from tests.session.sessions import wait_for

pytestmark = pytest.mark.usefixtures("home")
(STORED,) = Path(__file__).parents[1].glob("stored/patient-1/*/*/")


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "visit"


@pytest.fixture
def visit(folder):
    opened = OpenVisit(folder, VisitRecord(patient="P1", started="2026-01-05T09:00Z"))
    yield opened
    opened.release()


@pytest.fixture
def exam(folder):
    made = Reception(None, Plan(), SoundSetup()).begin_practice("attentive", folder)
    yield made
    made.release()


def until(exam, condition):
    wait_for(lambda: exam.poll() or condition())


def record(exam, step, mishap=lambda: None):
    exam.start(step)
    until(exam, lambda: exam.tally.n_trials > 10 and exam.recording)
    until(exam, lambda: exam.tally.status.summary.seconds)  # the status may lag behind the trials
    mishap()
    exam.stop()
    until(exam, lambda: not exam.busy)


def codes(notices):
    return [notice.code for notice in notices]


def test_a_visit_whose_name_is_given_to_anothers_goes_on_elsewhere(exam, folder, tmp_path):
    theirs = {}

    def swap():
        folder.rename(tmp_path / "renamed")
        theirs.update(contents(shutil.copytree(STORED, folder)))
        until(exam, lambda: exam.tally.status.saving_to != folder / "1-sound")

    record(exam, "sound", swap)
    exam.add_questions(["Are you cold?"])
    record(exam, "instruction")
    assert contents(folder) == theirs

    place, rescued = exam.visit.places
    assert codes(exam.visit.alerts) == ["moved", "moved"] and str(place) in exam.visit.alerts[1]
    moved = read_visit(shutil.copytree(place, tmp_path / "moved"))
    found = [moved.folder_of(step) for step, _ in moved.sessions()]
    assert found == [rescued, moved.folder / "2-instruction"]

    shutil.rmtree(folder)
    (tmp_path / "renamed").rename(folder)
    until(exam, lambda: exam.visit.places[0] == folder)
    assert len(read_visit(folder).sessions()) == 2 and not (place / "visit.json").exists()


def test_a_record_that_was_left_behind_says_where_its_step_went(exam, folder, tmp_path):
    def rename():
        folder.rename(tmp_path / "renamed")
        until(exam, lambda: exam.tally.status.saving_to != folder / "1-sound")

    record(exam, "sound", rename)
    rescued = exam.visit.places[1]
    exam.release()
    assert f"went on in {rescued}" in chart(tmp_path / "renamed").read_text("utf-8")
    again = OpenVisit(tmp_path / "renamed")
    assert codes(again.losses) == ["left"] and not again.can_go_on("sound")
    again.release()


def test_a_finished_step_that_loses_its_recording_is_a_loss_until_it_is_back(exam, folder):
    record(exam, "sound")
    whole = (path := folder / "1-sound/recording.xdf").read_bytes()
    for spoil in (path.unlink, lambda: os.truncate(path, len(whole) // 2)):
        spoil()
        assert codes(exam.visit.losses) == ["gone"] and not exam.visit.can_go_on("sound")
        path.write_bytes(whole)
        assert not exam.visit.losses and exam.visit.can_go_on("sound")


def test_a_step_that_loses_its_folder_and_its_worker_still_counts(exam, folder):
    def both():
        exam.worker.process.kill()
        exam.worker.process.wait()
        shutil.rmtree(folder / "1-sound")

    record(exam, "sound", both)
    assert len(exam.visit.sessions) == 1 and codes(exam.visit.losses) == ["gone"]


def test_a_session_that_is_swapped_is_never_trained_on(folder, tmp_path):
    ours, model = (
        shutil.copytree(STORED.parents[2] / "session-1-identified", folder),
        tmp_path / "m",
    )
    session_id, worker = read_summary(ours).session_id, WorkerProcess()
    process, news = psutil.Process(worker.process.pid), []
    worker.start(Training((ours,), Settings(), model, {ours: session_id}))
    wait_for(lambda: news.extend(worker.news()) or news)
    process.suspend()
    summary = ours / "summary.json"
    summary.write_text(summary.read_text().replace(session_id, "another"))
    process.resume()
    wait_for(lambda: news.extend(worker.news()) or not worker.busy)
    worker.close()
    assert "another" in str(news[-1].result) and not model.exists()


def test_a_copy_that_is_put_back_is_brought_up_to_date(visit, folder, home, tmp_path):
    shutil.copytree(folder, tmp_path / "copy")
    shutil.rmtree(folder)
    visit.note("coughed")
    (tmp_path / "copy").rename(folder)
    visit.watch()
    assert read_visit(folder).record == visit.record and not visit.alerts
    assert not any(home.iterdir())


def test_records_that_have_gone_are_not_made_anew(tmp_path):
    (records := tmp_path / "records").mkdir()
    reception = Reception(records, Plan(), SoundSetup())
    records.rename(tmp_path / "unplugged")
    with pytest.raises(InputError, match="has gone"):
        reception.begin("P1", Observations())
    assert not records.exists()


def test_a_rescued_visit_does_not_make_a_patient_of_the_home_folder(visit, folder, home):
    shutil.rmtree(folder)
    assert visit.place.parent == home
    Reception(None, Plan(), SoundSetup()).keep_records_in(home)
    assert chart(STORED, home) == home / "report.html"


def test_a_visit_that_lacks_a_step_is_not_added_to(folder):
    shutil.rmtree(shutil.copytree(STORED, folder) / "2-instruction")
    with pytest.raises(InputError, match="2-instruction is GONE"):
        OpenVisit(folder)


def test_a_full_disk_loses_no_note_and_holds_up_no_step(visit, folder, home, monkeypatch):
    def full(path, mode="r", *arguments, **options):
        if path.parent == folder and "w" in mode:
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(path, mode, *arguments, **options)

    usual = Path.open
    monkeypatch.setattr(Path, "open", full)
    assert Path(visit.begin("sound").folder).parent.parent == home
    visit.note("coughed")
    assert read_visit(folder).record == visit.record
    assert visit.place.parent == home and codes(visit.alerts) == ["moved"]
    assert read_visit(visit.place).record.notes == visit.record.notes


def test_with_nowhere_to_save_no_step_begins(visit, folder, home):
    folder.rename(folder.with_name("renamed"))
    home.rmdir()
    with pytest.raises(InputError, match="could NOT be saved"):
        visit.begin("sound")
    assert codes(visit.losses) == ["visit-unsaved"] and not visit.places and not folder.exists()


def test_the_terminal_tells_of_trouble_at_once_and_a_crash_is_on_record(spawn, folder, tmp_path):
    def told(words):
        return thread.submit(next, (line for line in program.stdout if words in line)).result(60)

    program = spawn("-u", "-m", "rtoddball", "demo", "--exam", "--headless", "--out", folder)
    with ThreadPoolExecutor(1) as thread:
        told("Recording")
        wait_for(
            lambda: is_session(folder / "1-sound") and read_summary(folder / "1-sound").seconds
        )
        (worker,) = psutil.Process(program.pid).children()
        worker.suspend()  # so that the step cannot end first
        try:
            folder.rename(tmp_path / "renamed")
            told("could NOT be saved")
            (tmp_path / "renamed").rename(folder)
        finally:
            worker.kill()
        told("ended unexpectedly")
    assert program.wait(60) == 1
    assert "process-failed" in codes(read_summary(folder / "1-sound").notices)
    assert "process-failed" in (folder / "1-sound/rtoddball.log").read_text()
    assert "ended unexpectedly" in chart(folder).read_text("utf-8")
