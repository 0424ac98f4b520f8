"""A visit from the terminal, and its record."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from rtoddball.bedside.preferences import Preferences
from rtoddball.bedside.visit import OpenVisit
from rtoddball.core.errors import InputError
from rtoddball.patients.record import checked_code, read_patient, read_visit
from rtoddball.protocols.speech import write_wav

STORED = Path(__file__).parents[1] / "stored"
CODE = "SIMULATED-attentive"


@pytest.fixture
def visit(tmp_path):
    """A copy of the stored visit's folder, under ``tmp_path`` as the records."""
    shutil.copytree(STORED / "patient-1", tmp_path, dirs_exist_ok=True)
    return next(tmp_path.glob("*/*/visit.json")).parent


def rewrite(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_the_first_format_of_a_visit_and_of_the_preferences_opens(visit, monkeypatch):
    (stored,) = read_patient(visit.parent).visits
    assert (stored.record.level, stored.record.start.year) == ("follows-instruction", 2026)
    assert stored.record.answer_lines == [
        "Is ice cold? Yes (right).",
        "Can a horse fly? No (right).",
    ]
    assert len(stored.sessions()) == 3
    monkeypatch.setenv("RTODDBALL_PREFERENCES", str(STORED / "preferences-1.json"))
    assert (Preferences.load().eeg, Preferences.load().sound.latency) == ("amplifier", 0.021)


def test_a_visit_in_the_wrong_patients_folder_is_left_out_and_named(visit):
    patient = read_patient(visit.parent.rename(visit.parent.with_name("P2")))
    assert not patient.visits and [notice.code for notice in patient.problems] == ["other-patient"]


def test_another_persons_session_in_a_visit_is_refused(visit):
    rewrite(visit / "1-sound" / "summary.json", session_id="P2-0123")
    with pytest.raises(InputError, match="perhaps another person's"):
        OpenVisit(visit)


@pytest.mark.parametrize(
    "changes", [{"format": 2}, {"started": "Monday"}, {"level": "awake"}, {"steps": [{}]}]
)
def test_a_damaged_visit_is_named_and_hides_no_other(visit, changes):
    shutil.copytree(visit, visit.with_name("other"))
    rewrite(visit / "visit.json", **changes)
    patient = read_patient(visit.parent)
    assert len(patient.visits) == 1 and str(visit) in patient.problems[0]


@pytest.mark.parametrize("code", ["", "../P1", "Jane Doe", "Р1", "nul", "simulated-1", "p1"])
def test_a_code_that_could_be_anothers_is_refused(code, tmp_path):
    (tmp_path / "P1").mkdir()
    assert checked_code(" P1 ", tmp_path) == "P1"
    with pytest.raises(InputError):
        checked_code(code, tmp_path)


def test_one_program_has_a_visit_at_a_time(visit):
    first = OpenVisit(visit)
    with pytest.raises(InputError, match="open in another window"):
        OpenVisit(visit)
    first.release()
    OpenVisit(visit).release()


def test_the_terminal_takes_up_another_days_visit_only_by_its_name(cli, visit, tmp_path):
    visit = visit.parent.rename(tmp_path / "P1") / visit.name
    rewrite(visit / "visit.json", patient="P1", started="2020-03-02T12:00:00+00:00", ended=None)
    words = "exam", "--headless", "--records", tmp_path, "--resume"
    status, printed = cli(*words, "--patient=P1")
    assert status == 2 and "is from 02 March 2020" in printed
    assert cli(*words, visit.name, "--patient=P2")[0] == 2
    assert cli(*words, visit.name, "--patient=P1")[0] == 0
    assert read_visit(visit).record.ended is not None


def test_a_visit_that_cannot_begin_leaves_no_trace(cli, tmp_path):
    words = "--patient=P1", "--records", tmp_path, "--device=no-such-output"
    status, printed = cli("exam", "--headless", *words)
    assert status == 2 and "--dry-run" in printed and not list(tmp_path.iterdir())


def test_a_step_that_goes_while_its_visit_is_open_is_a_loss(visit):
    opened = OpenVisit(visit)
    assert not opened.losses and opened.instruction_folders().keys() == {visit / "2-instruction"}
    shutil.rmtree(visit / "1-sound")
    rewrite(visit / "2-instruction" / "summary.json", session_id="P2-0123")
    assert [notice.code for notice in opened.losses] == ["gone"] * 2
    opened.release()


@pytest.mark.parametrize(
    "damage",
    [
        lambda visit: visit.update(ended="x"),
        lambda visit: visit.update(started="0001-01-01T00:00:00+14:00"),
        lambda visit: visit.update(kind="Simulated"),
        lambda visit: visit.update(steps=visit["steps"][:1]),
        lambda visit: visit.update(results={}),
        lambda visit: visit["results"]["notices-change"].update(verdict="yes"),
        lambda visit: visit["steps"][0].update(state="done"),
        lambda visit: visit["steps"][0].update(folder="a\0b"),
        lambda visit: visit["sound"].update(latency=5),
    ],
)
def test_a_record_that_contradicts_itself_or_has_unknown_words_is_refused(visit, damage):
    damage(stored := json.loads((visit / "visit.json").read_text()))
    rewrite(visit / "visit.json", **stored)
    with pytest.raises(InputError, match=r"visit\.json: it is damaged"):
        read_visit(visit)


def test_a_remembered_latency_that_is_out_of_range_names_its_file():
    Preferences().save()
    rewrite(Preferences.path(), latency=5)
    with pytest.raises(InputError, match=rf"{Preferences.path().name}.*latency is 5"):
        Preferences.load()


def test_a_refused_examination_leaves_the_spoken_names_alone(cli, tmp_path):
    def words(pitch):
        for n in range(4):
            tone = 0.3 * np.sin(np.arange(20_000) * (pitch + n / 100))
            write_wav(tmp_path / f"{n}.wav", np.pad(tone, 10_000))
        others = (f"--other-name={tmp_path}/{n}.wav" for n in (1, 2, 3))
        where = "--patient=P1", "--records", tmp_path, "--device=no-such-output"
        return "exam", "--headless", *where, "--own-name", tmp_path / "0.wav", *others

    (own := tmp_path / "P1/names/own.wav").parent.mkdir(parents=True)
    own.write_text("the family's")
    assert "is in the way" in cli(*words(0.1))[1] and own.read_text() == "the family's"
    own.unlink()
    cli(*words(0.1))
    written = own.read_bytes()
    assert "no interrupted visit" in cli(*words(0.2), "--resume")[1]
    assert own.read_bytes() == written
