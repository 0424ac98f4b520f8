import re

from tests.files.samples import make_raw, save, write_xdf, xdf_eeg, xdf_markers


def test_it_lists_channels_with_their_use_and_markers_with_their_counts(cli, tmp_path):
    events = [(10, "S  2"), (20, "S  2"), (30, "[red]<b>\t\x1b[2J")]
    path = save(make_raw(["Cz", "Pz", "Counter"], events=events), tmp_path / "run.fif")
    status, out = cli("inspect", path, "--exclude", "Pz", "--target", "S 2")
    assert status == 0
    assert "3 channels at 250 Hz, 4.0 s (1000 samples)" in out
    assert re.search(r"Cz +eeg +V +1\d\d\S* µV +by name +yes", out)
    assert re.search(r"Pz .*no: excluded\nCounter .*no: not EEG", out)
    assert re.search(r"'S  2' +2 +target", out)
    assert r"'[red]<b>\t\x1b[2J'" in out


def test_a_file_without_markers_or_eeg_is_still_listed(cli, tmp_path):
    status, out = cli("inspect", save(make_raw(["ECG"], "ecg"), tmp_path / "run.fif"))
    assert status == 0
    assert "No markers" in out
    assert "No channel looks like EEG" in out


def test_a_wrong_unit_is_noticed_and_can_be_overridden(cli, tmp_path):
    path = save(make_raw().apply_function(lambda volts: volts * 1e6), tmp_path / "run.fif")
    assert "far too large for EEG" in cli("inspect", path)[1]
    assert "Warning" not in cli("inspect", path, "--unit", "uV")[1]


def test_every_stream_of_an_xdf_file_is_shown_without_choosing(cli, tmp_path):
    streams = xdf_eeg(1, "bed 1"), xdf_eeg(2, "bed 2"), xdf_markers(3), xdf_markers(4, "keys")
    status, out = cli("inspect", write_xdf(tmp_path / "run.xdf", *streams))
    assert status == 0
    for choice in ("--eeg 'bed 1'", "--eeg 'bed 2'", "--markers 'cues'", "--markers 'keys'"):
        assert choice in out
    assert "By its stamps: 100.00 Hz; gaps: none." in out
    assert len(re.findall(r"'target' +1", out)) == 2


def test_a_missing_file_is_one_message(cli):
    assert cli("inspect", "lost.edf") == (
        2,
        "Error: lost.edf: there is no such file. Check the path.\n",
    )
