import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.choices import hide_roles
from rtoddball.core.errors import InputError
from rtoddball.core.records import Marker
from rtoddball.core.settings import Settings
from rtoddball.files.raw.writing import write_recording
from rtoddball.protocols.loading import load_protocol
from rtoddball.session.choices import choose
from rtoddball.session.training import train
from rtoddball.simulators import simulate
from rtoddball.streams.lsl import load_pylsl

MEANT = ("3", None, "8")
ANSWERS = ["3", "undecided", "8"]


def retold(recording, change):
    markers = [replace(marker, text=change(marker.text)) for marker in recording.markers]
    return replace(recording, markers=tuple(markers))


def rows_of(folder):
    with (folder / "choices.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture(scope="module")
def labelled():
    """Nine digits, ten rounds a selection; the subject ignores the second selection."""
    rng, texts = np.random.default_rng(0), []
    for meant in MEANT:
        digits = rng.permuted(np.tile(list("123456789"), (10, 1)), axis=1).ravel()
        texts += ["cue/next", *(f"{'target' if d == meant else 'standard'}/{d}" for d in digits)]
    markers = [Marker(2 + 0.4 * n, text) for n, text in enumerate(texts)]
    return simulate(seed=2, protocol=markers, n_channels=8, effect=2)


@pytest.fixture(scope="module")
def digits(labelled):
    return retold(labelled, lambda text: text if text.startswith("cue") else text[-1])


def test_the_command_answers_each_selection_of_a_file(cli, digits, model_path, tmp_path):
    path, out = tmp_path / "digits_raw.fif", tmp_path / "out"
    write_recording(retold(digits, lambda text: text.replace("cue/next", "=go")), path)
    words = ("choose", path, "--model", model_path, "--candidates", "digits", "--out", out)
    status, printed = cli(*words, "--cue", "=go")

    assert status == 0
    assert "Selection 2 (=go): undecided, after 10 rounds" in printed
    assert "3 ? 8" in printed
    rows = rows_of(out)
    assert [row["choice"] for row in rows] == ANSWERS
    assert [float(row["onset"]) for row in rows] == pytest.approx([2.4, 38.8, 75.2])
    assert float(rows[0]["probability"]) >= 0.95
    assert rows[0]["cue"] == "'=go"
    assert (out / "trials.tsv").exists()
    assert "already holds a session" in cli(*words)[1]


def test_roles_and_cues_in_the_markers_are_never_read(labelled, digits, model_path):
    def mislead(text):
        return "cue/5" if "cue" in text else ("target/5" if "5" in text else f"standard/{text[-1]}")

    roles = Settings(target="target", standard="standard")
    misled = choose(retold(labelled, mislead), "digits", roles, model=model_path)
    blind = choose(digits, "digits", model=model_path)
    assert [s.posterior for s in misled.selections] == [s.posterior for s in blind.selections]
    assert not misled.summary.findings


def test_each_recording_begins_a_selection(digits, model_path):
    parts = [
        replace(digits, name=str(at), markers=digits.markers[at + 1 : at + 91]) for at in (0, 182)
    ]
    data = digits.data.copy()
    data[:, :20] = data[:, 19::-1]  # or it would be refused as a copy of the first
    parts[1] = replace(parts[1], data=data)
    chosen = choose(parts, "digits", model=model_path)
    assert [(s.recording, s.candidate) for s in chosen.selections] == [("0", "3"), ("182", "8")]


def test_candidates_that_do_not_occur_are_refused(cli, digits, model_path, tmp_path):
    path, out = tmp_path / "digits_raw.fif", tmp_path / "out"
    write_recording(digits, path)
    status, printed = cli(
        "choose", path, "--model", model_path, "--candidates=yes-no", "--out", out
    )
    assert status == 2
    assert "'yes' does not occur. The markers that do: '1', '2'" in printed
    assert "--candidates" in printed
    assert not out.exists()


def test_the_users_own_table_of_choices_is_never_replaced(cli, digits, model_path, tmp_path):
    (own := tmp_path / "choices.tsv").write_text("mine")
    for source in (["absent.fif"], ["--eeg=absent"]):
        words = "--model", model_path, "--candidates=digits", "--out", tmp_path
        status, printed = cli("choose", *source, *words)
        assert status == 2 and "holds another choices.tsv" in printed
    own.unlink()
    with pytest.raises(InputError, match=r"holds another choices\.tsv"):
        choose(digits, "digits", model=model_path, out=tmp_path, progress=lambda *_: own.touch())
    assert not own.read_text()


def test_live_choices_are_published_and_the_recording_gives_them_again(
    spawn, send, digits, model_path, name, tmp_path
):
    out, seconds = tmp_path / "live", digits.data.shape[1] // digits.layout.sfreq
    process = spawn(
        "-m", "rtoddball", "choose", "--model", model_path, "--candidates=digits", "--out", out,
        f"--eeg={name}", f"--markers={name}-m", f"--results={name}-c", f"--duration={seconds}",
    )  # fmt: skip
    pylsl = load_pylsl()
    (info,) = pylsl.resolve_byprop("name", f"{name}-c", timeout=60)
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream(60)
    send(digits)
    published = [json.loads(inlet.pull_sample(60)[0][0]) for _ in MEANT]

    assert process.wait(60) == 0
    assert "Selection 1 (cue/next): 3" in process.stdout.read()
    assert [p["choice"] for p in published] == [row["choice"] for row in rows_of(out)] == ANSWERS
    again = choose(out, "digits", model=model_path).selections
    assert [s.posterior for s in again] == [pytest.approx(p["posterior"]) for p in published]


CLEAR = {"n_channels": 8, "sfreq": 100, "effect": 2.5}
SHORT_SWAP = replace(load_protocol("role-swap"), rounds=2)


@pytest.fixture(scope="module")
def swap_model():
    return train(simulate(seed=0, protocol=SHORT_SWAP, **CLEAR))


def test_a_model_of_role_swap_tells_which_sound_is_counted(swap_model):
    recording = simulate(seed=1, protocol=SHORT_SWAP, **CLEAR)
    result = choose(recording, "yes=high,no=low", model=swap_model, error_rate=0.2)
    assert "one-way" in [notice.code for notice in result.summary.notices]
    chosen = result.selections
    told = [{"instruction/high": "yes", "instruction/low": "no"}[s.cue] for s in chosen]
    assert [s.candidate for s in chosen] == told
    assert len(told) == 4


@pytest.mark.parametrize(
    ("kind", "expected"), [("attentive", ["yes", "no"]), ("passive", [None] * 2)]
)
def test_a_preferred_sound_cannot_answer_what_is_asked_both_ways(swap_model, kind, expected):
    recording = simulate(kind, seed=1, protocol="yes-no", **CLEAR)
    result = choose(recording, "yes-no", model=swap_model)
    assert [s.candidate for s in result.selections] == expected
    assert [(s.known, s.both_ways) for s in result.selections] == [("yes", True), ("no", True)]
    assert not {"one-way", "known-answer-wrong"} & {n.code for n in result.summary.notices}


def test_a_repeated_cue_begins_no_new_question_and_a_wrong_known_answer_is_told(swap_model):
    recording = simulate(seed=1, protocol="yes-no", duration=270, **CLEAR)
    recording = retold(recording, lambda text: text.replace("known=yes", "known=no"))
    again = [Marker(m.time + 20, m.text) for m in recording.markers if m.text.startswith("cue/1")]
    markers = sorted([*recording.markers, *again], key=lambda marker: marker.time)
    result = choose(replace(recording, markers=tuple(markers)), "yes-no", model=swap_model)
    assert [s.candidate for s in result.selections] == ["yes"]
    assert "known-answer-wrong" in [notice.code for notice in result.summary.notices]


def test_a_real_speller_is_read_on_the_next_day(data):
    roles = Settings(target="target", standard="standard")
    model = train(sorted(data.glob("wadsworth/day10-*")), roles)
    recordings, letters = hide_roles([data / "wadsworth" / "day11-run1_raw.fif"])
    chosen = choose(recordings, "speller", model=model).selections
    assert [s.candidate for s in chosen] == letters == list("HAT")
