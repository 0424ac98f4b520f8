"""A folder that a release wrote (of a simulated subject) opens whole in every later one."""

import re
from pathlib import Path

import pytest

from rtoddball import read_recording, score
from tests.session.sessions import rows_of, summary_of

STORED = Path(__file__).parents[1] / "stored" / "session-1"


def test_a_session_of_format_1_gives_its_results_again():
    scored, rows = score(STORED), rows_of(STORED)
    assert [trial.status for trial in scored.trials] == [row["status"] for row in rows]
    assert (scored.notes[0].text, scored.as_planned) == ("a note", True)
    finding = summary_of(STORED)["findings"]["target-standard"]
    assert scored.findings["target-standard"].verdict == finding["verdict"] == "detected"
    assert read_recording(STORED).data.shape == (3, 30 * 64)


@pytest.mark.parametrize(
    ("name", "within"),
    # The last was weighed by the search too, which works in single precision.
    [("session-1", 1e-6), ("session-1-learning", 1e-6), ("session-1-identified", 1e-4)],
)
def test_a_session_of_format_1_is_scored_and_weighed_as_it_was_live(name, within):
    folder = STORED.with_name(name)
    scored, rows = score(folder), rows_of(folder)
    assert [trial.score for trial in scored.trials if trial.score is not None] == pytest.approx(
        [float(row["score"]) for row in rows if row["score"] != "n/a"], abs=1e-6
    )
    live = summary_of(folder)["findings"]["target-standard"]
    assert scored.findings["target-standard"].e_value == pytest.approx(live["e_value"], rel=within)


def test_a_session_of_format_1_can_be_reported(cli, tmp_path):
    assert cli("report", STORED, "--permutations", 200, "--out", tmp_path)[0] == 0
    assert "at trial 53" in (tmp_path / "report.html").read_text("utf-8")


def test_a_summary_has_just_the_fields_that_the_manual_lists(tmp_path):
    """With the trials in it, a long session's would outgrow what the loader takes."""
    score(STORED, out=tmp_path)
    manual = (Path(__file__).parents[2] / "docs/output.md").read_text("utf-8")
    rows = manual.split("\n## summary.json")[1].split("\n## ")[0].splitlines()
    listed = {name for row in rows for name in re.findall(r"`(\w+)`", row.split(" | ")[0])}
    assert summary_of(tmp_path).keys() == listed | {"disclaimer"}
