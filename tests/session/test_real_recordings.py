"""The main job on other people's recordings: train on the earlier ones, judge the later."""

import pytest

from benchmarks.data import cases
from tests.session.sessions import rows_of, summary_of


@pytest.mark.parametrize(
    ("person", "seconds"), [("muse-visual-s1-day1", 119), ("gtec-s1", 120), ("wadsworth", 109)]
)
def test_a_model_of_earlier_runs_detects_the_later_ones(
    data, cli, spawn, name, tmp_path, person, seconds
):
    case, model = next(case for case in cases() if case.name == person), tmp_path / "model"
    roles = ["--target", case.target, "--standard", case.standard]
    assert cli("train", *case.train, *roles, "--out", model)[0] == 0
    assert cli("score", *case.test, "--model", model, "--out", tmp_path / "files")[0] == 0

    spawn("-m", "rtoddball", "replay", case.test[0], "--name", name, "--speed", 40)
    streams = ["--eeg", name, "--markers", f"{name}-markers", "--duration", seconds]
    assert (
        cli("monitor", "--headless", *streams, "--model", model, "--out", tmp_path / "live")[0] == 0
    )

    for folder in (tmp_path / "files", tmp_path / "live"):
        assert summary_of(folder)["findings"]["target-standard"]["verdict"] == "detected"
    live, files = (rows_of(tmp_path / folder)[1:150] for folder in ("live", "files"))
    assert [row["sample"] for row in live] == [row["sample"] for row in files]
    assert [float(row["score"]) for row in live] == pytest.approx(
        [float(row["score"]) for row in files], abs=1e-3
    )
