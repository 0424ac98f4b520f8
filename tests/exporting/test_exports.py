import json
import os
import shutil
from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pytest

import rtoddball
from rtoddball import InputError, Marker, Settings
from tests.disks import files_limited_to

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:mne_bids")


@pytest.fixture(scope="module")
def recording():
    return rtoddball.simulate(protocol="two-tone", n_channels=8, sfreq=128, duration=40.3)


@pytest.fixture(scope="module")
def scored(recording, tmp_path_factory):
    root = tmp_path_factory.mktemp("export")
    rtoddball.write_recording(recording, root / "eeg/run_raw.fif")
    return rtoddball.score(root / "eeg/run_raw.fif", Settings(latency=0.125), out=root / "scored")


def opened(path):
    if path.suffix == ".edf":
        return mne.io.read_raw_edf(path, verbose="error")
    return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")


@pytest.mark.parametrize("to", ["edf", "bids"])
def test_mne_finds_the_same_signal_and_the_stimuli_where_they_were_scored(
    recording, scored, tmp_path, to
):
    made = rtoddball.export(scored.saved_in, to=to, out=tmp_path / "out")
    raw = opened(*made.files)
    assert (tuple(raw.ch_names), raw.info["sfreq"]) == (recording.layout.ch_names, 128)
    np.testing.assert_allclose(
        raw.get_data(stop=recording.data.shape[1]), recording.data, atol=2e-8
    )
    stimuli = [one for one in raw.annotations if one["description"].startswith(("tar", "sta"))]
    trials = [trial for trial in scored.trials if trial.status == "ok"]
    found = {(one["description"], round(one["onset"] * 128)) for one in stimuli}
    assert len(trials) > 20
    assert found >= {(trial.marker, trial.sample) for trial in trials}
    assert [notice.code for notice in made.notices] == ["latency-applied"]
    with pytest.raises(InputError, match=r"never overwritten|has sub-01 already"):
        rtoddball.export(scored.saved_in, to=to, out=tmp_path / "out")


def test_a_named_subject_gets_a_further_visit_in_bids(scored, tmp_path, cli):
    for _ in range(2):
        words = ["--to", "bids", "--out", tmp_path, "--subject", "P7"]
        assert cli("export", scored.saved_in, *words)[0] == 0
    assert sorted(path.name for path in tmp_path.glob("sub-P7/*/")) == ["ses-01", "ses-02"]


def test_a_data_sets_own_descriptions_stay_as_they_are(recording, tmp_path):
    own = {
        "dataset_description.json": b'{"Name": "Ward", "BIDSVersion": "1.9.0"}',
        "participants.json": b'{"age": {"Description": "At the injury"}}',
        "participants.tsv": b"participant_id\tage\tgroup\r\nsub-A\t041\tMCS",
    }
    for name, content in own.items():
        (tmp_path / name).write_bytes(content)
    for _ in range(2):
        assert opened(*rtoddball.export(recording, to="bids", out=tmp_path, subject="B").files)
    own["participants.tsv"] += b"\r\nsub-B\tn/a\tn/a\r\n"
    assert {path.name: path.read_bytes() for path in tmp_path.glob("*.*")} == own


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
@pytest.mark.parametrize("to", ["edf", "bids"])
def test_a_write_that_fails_is_named_and_leaves_nothing_in_the_way(scored, tmp_path, cli, to):
    words = "export", scored.saved_in, "--to", to, "--out", tmp_path
    with files_limited_to(50_000):
        status, printed = cli(*words)
    assert status == 2 and str(tmp_path) in printed and not list(tmp_path.iterdir())
    assert cli(*words)[0] == 0


def test_edf_says_what_it_cannot_hold(recording, tmp_path):
    data = recording.data[:3].copy()
    data[0, 256:320], data[1, :9] = np.nan, 0.2
    layout = rtoddball.Layout(ch_names=("Cz", "Pz", "电极"), sfreq=127.93, units=("V",) * 3)
    odd = replace(recording, data=data, layout=layout, markers=(Marker(1, "é\x14电", 128),))
    made = rtoddball.export(odd, to="edf", out=tmp_path / "odd.edf")
    assert {"edf-renamed", "edf-coarse"} <= {notice.code for notice in made.notices}
    raw = opened(tmp_path / "odd.edf")
    assert raw.info["sfreq"] == pytest.approx(127.93, rel=1e-6)
    seconds = dict(zip(raw.annotations.description, raw.annotations.duration, strict=True))
    assert seconds.keys() == {r"é\x14电", "BAD_missing", "BAD_ACQ_SKIP"}
    assert seconds["BAD_missing"] == pytest.approx(0.5, abs=0.01)


def test_a_scored_folder_finds_its_recording_after_a_move_and_refuses_another(scored, tmp_path):
    moved = shutil.copytree(scored.saved_in.parent, tmp_path / "moved")
    assert rtoddball.to_raw(moved / "scored").n_times == 5159
    other = rtoddball.simulate(protocol="two-tone", n_channels=8, sfreq=128, duration=40.3, seed=1)
    rtoddball.write_recording(other, moved / "eeg/run_raw.fif")
    with pytest.raises(InputError, match="may be another person's"):
        rtoddball.to_raw(moved / "scored")
    shutil.rmtree(moved / "eeg")
    with pytest.raises(InputError, match=r"run_raw\.fif' is not there"):
        rtoddball.to_raw(moved / "scored")


def test_epochs_carry_the_sessions_scores_and_give_its_stored_average(scored):
    epochs = rtoddball.to_epochs(scored.saved_in)
    kept = [trial for trial in scored.trials if trial.status == "ok"]
    expected = np.array([trial.score for trial in kept], float)
    np.testing.assert_allclose(epochs.metadata["score"].astype(float), expected)
    assert np.isfinite(expected).sum() > 10
    assert [log or ("ok",) for log in epochs.drop_log] == [(t.status,) for t in scored.trials]
    stored = json.loads((scored.saved_in / "summary.json").read_text())["waveforms"]
    average = epochs["target"].average().apply_baseline((None, 0.02), verbose="error")
    wave = stored["target-standard"]["traces"]["target"]["mean"]
    np.testing.assert_allclose(average.get_data(["Pz"])[0], wave, atol=1e-9)


@pytest.mark.parametrize("function", [rtoddball.train, rtoddball.score])
def test_epochs_are_sent_to_the_estimators(function):
    epochs = mne.EpochsArray(np.zeros((2, 1, 9)), mne.create_info(1, 100, "eeg"), verbose="error")
    with pytest.raises(InputError, match="OddballDecoder"):
        function(epochs)
