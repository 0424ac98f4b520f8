"""What the real window shows of sessions that were scored beforehand."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog, QLabel, QLineEdit

from rtoddball.bedside.messages import Update
from rtoddball.bedside.routine import Stage
from rtoddball.bedside.session_view import SessionView, Strip
from rtoddball.core.channels import unnamed
from rtoddball.core.records import Cue, Trial
from rtoddball.core.settings import Settings
from rtoddball.core.stream_info import Stream, name_among
from rtoddball.decoding.model import Model
from rtoddball.engine.health import Survey
from rtoddball.evidence import questions
from rtoddball.live.status import Status, Traces
from rtoddball.models import SYNTHETIC
from rtoddball.session.offline import score
from rtoddball.session.summary import SEEN_IN_TRAINING
from rtoddball.simulators import simulate
from rtoddball.window.head import Head
from rtoddball.window.style import PlainLabel, plain_tip
from tests.window.driving import click, press, wait_for

MARKUP = "<img src=x><b>&amp;"


@pytest.fixture(scope="module")
def session():
    model, trials = Model.load(SYNTHETIC), []
    recording = simulate(protocol="role-swap", duration=300, effect=2)
    summary = score(recording, Settings(), model=model, listener=trials.append)
    status = Status(
        state="finished", summary=summary, times=model.preprocessing.times, maps=model.maps
    )
    return Update(status, tuple(trial for trial in trials if isinstance(trial, Trial)))


@pytest.fixture
def show(open_window):
    window = open_window()
    window.routine.worker.process.kill()  # nothing is asked of it

    def shown(update):
        window.routine.stage, window.routine.current = Stage.RESULTS, window.routine.plan
        window.routine.tally = SessionView()
        window.routine.tally.add(update)
        window.signal.traces.advance(window.routine.tally.strip)
        for _ in range(2):  # the first lays it out
            window.refresh()
            window.grab()
        return window

    return shown


def kept(session, role):
    return [trial for trial in session.trials if (trial.role, trial.status) == (role, "ok")]


def average(session, role):
    epochs = np.array([trial.epoch for trial in kept(session, role)]) * 1e6
    return epochs - epochs[..., session.status.times <= 0].mean(axis=2, keepdims=True)


def test_the_plots_are_of_the_accepted_trials(show, session):
    window = show(session)
    responses, names = window.responses, session.status.summary.ch_names
    press(window, "]")
    window.refresh()
    channel = names.index("Pz") + 1
    assert responses.channel.currentText() == names[channel]
    targets, standards = average(session, "target"), average(session, "standard")
    drawn = responses.means["target"].yData
    np.testing.assert_allclose(drawn, targets[:, channel].mean(axis=0), atol=1e-3)
    error = targets.std(axis=0, ddof=1) / np.sqrt(len(targets))
    np.testing.assert_allclose(window.routine.tally.roles["target"].error * 1e6, error, rtol=1e-3)
    gfp = (targets.mean(axis=0) - standards.mean(axis=0)).std(axis=0)
    np.testing.assert_allclose(responses.differences["target-standard"].yData, gfp, atol=1e-3)
    scores, density = responses.shapes["target"].getData()
    mean_score = np.mean([trial.score for trial in kept(session, "target")])
    assert np.average(scores, weights=density) == pytest.approx(mean_score, abs=0.05)
    column = window.mixture.columns["distractor"]
    posteriors = np.mean([trial.posteriors for trial in kept(session, "distractor")], axis=0)
    np.testing.assert_allclose([curve.yData for curve in column.curves], posteriors, atol=1e-6)
    assert column.image.image.shape[:2] == (len(kept(session, "distractor")), posteriors.shape[1])

    assert "follows-instruction" in window.findings.cards
    for name, finding in session.status.summary.findings.items():
        assert finding.verdict in window.findings.cards[name].verdict.whole.lower()
    press(window, "3")
    wait_for(lambda: not window.mixture.isVisible())
    assert responses.isVisible() and window.findings.isVisible()


def test_a_negative_result_says_what_it_does_not_mean(show, session):
    summary = session.status.summary
    finding = replace(summary.findings["target-standard"], verdict="no evidence", e_value=1e-100)
    summary = replace(summary, findings={"target-standard": finding})
    window = show(Update(replace(session.status, summary=summary)))
    assert window.findings.cards["target-standard"].verdict.whole == "No evidence"
    assert questions.NEGATIVE_RESULT in window.banner.whole


def test_a_finding_that_is_void_is_still_flagged_at_the_end(show, session):
    summary = replace(session.status.summary, notices=(SEEN_IN_TRAINING,))
    window = show(Update(replace(session.status, summary=summary)))
    assert SEEN_IN_TRAINING in window.banner.whole


def test_four_findings_are_not_cut_short_on_a_laptop(show, session):
    cards = show(session).findings.cards.values()
    assert len(cards) == 4
    for line in (line for card in cards for line in (card.title, card.detail, card.meaning)):
        assert line.text() == line.whole


def test_any_montage_fits_a_laptop_and_names_stay_text(show, session):
    rng, n_times = np.random.default_rng(0), len(session.status.times)
    placed = simulate(n_channels=256, sfreq=100, duration=2).layout
    awkward = (MARKUP * 20, "Cz", "Pz")
    for names in (("Cz",), ("Fz", "Cz", "Pz"), awkward, unnamed(256), placed.ch_names):
        status = replace(
            session.status,
            summary=replace(session.status.summary, ch_names=names, notices=(MARKUP * 50,)),
            positions=placed.positions,
            maps=rng.normal(size=(5, len(names))),
            electrodes=Survey(dict.fromkeys(names, 1e-5), {names[0]: "flat"}),
        )
        epochs = rng.normal(0, 1e-5, (20, len(names), n_times))
        trials = [replace(t, epoch=e) for t, e in zip(session.trials, epochs, strict=False)]
        data = np.where(rng.random((len(names), 900)) < 0.01, np.nan, 1e-5)
        traces = Traces(data=data, sfreq=250, end=3.6, markers=(Cue(3, MARKUP), Cue(np.nan, "")))
        window = show(Update(status, tuple(trials), (traces,)))
        assert window.size().toTuple() == (1366, 768)
        least = window.layout().minimumSize()
        assert least.width() <= 1280 and least.height() <= 660  # less the desktop's own bars
        electrodes = window.signal.electrodes
        last = electrodes.place_of(len(names) - 1).toPoint()
        QTest.mouseClick(electrodes, Qt.MouseButton.LeftButton, pos=last)
        assert window.responses.channel.currentText() == names[-1]
    labels = window.findChildren(QLabel)
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in labels)
    assert MARKUP in window.remark.text() and "<img" not in window.remark.toolTip()


def test_a_part_that_fails_is_reported_and_the_rest_goes_on(show, session, capsys):
    misfit = replace(session.trials[0], status="ok", posteriors=np.ones((5, 3)))
    window = show(replace(session, trials=(misfit,)))
    assert "Part of the window failed" in window.banner.whole
    assert window.signal.isVisible() and not window.mixture.isVisible()
    assert window.findings.cards["target-standard"].verdict.whole == "✓ Detected"
    assert capsys.readouterr().err.count("Traceback") == 1
    window.routine.tally, window.failure = SessionView(), None


def test_a_model_is_opened_from_a_dialog(open_window, tmp_path):
    window = open_window()
    (tmp_path / "damaged.model").write_text("no")
    for path in (tmp_path / "damaged.model", SYNTHETIC):
        assert window.routine.plan.model is None
        click(window.steps.open)
        dialog = window.findChildren(QFileDialog)[-1]
        dialog.findChild(QLineEdit).setText(str(path))
        dialog.accept()
        window.refresh()
        assert ("damaged.model" in window.banner.whole) == (path != SYNTHETIC)
    assert window.routine.plan.model == SYNTHETIC and "AUC" in window.steps.account.whole


def test_the_label_image_stays_small_and_spans_every_trial(session):
    tally, sure = SessionView(), np.eye(5)[:, :, None] * np.ones(len(session.status.times))
    trials = [
        Trial(number=n, marker="t", role="target", posteriors=sure[n // 1000]) for n in range(5000)
    ]
    tally.add(Update(session.status, tuple(trials)))
    labels = tally.roles["target"].labels
    assert len(labels) <= 512
    np.testing.assert_allclose(np.bincount(labels[:, 0]) / len(labels), 0.2, atol=0.005)
    refitted = replace(session.status, maps=-session.status.maps)
    tally.add(Update(refitted, tuple(trials[:1])))
    np.testing.assert_array_equal(tally.roles["target"].posteriors, sure[0])


def test_a_marker_stays_on_its_sample_across_a_gap():
    strip, ramp = Strip(), np.arange(2000.0)[None]
    strip.add((Traces(data=ramp[:, :1000], sfreq=100, end=9.99, markers=(Cue(9.5, "a"),)),))
    strip.add((Traces(data=ramp[:, 1500:], sfreq=100, end=19.99, markers=(Cue(16, "b"),)),))
    under = [strip.data[0, round(sample) - strip.end] for sample, _ in strip.markers]
    assert under == [950, 1600] and strip.data.shape[1] == 1200


def test_the_nose_is_up_and_the_left_ear_is_left():
    (fz, pz, c3, c4) = Head(["Fz", "Pz", "C3", "C4"], {}).points
    assert fz[1] < 0 < pz[1] and c3[0] < 0 < c4[0]
    assert not Head(unnamed(8), {}).on_scalp


def test_streams_of_one_name_are_told_apart():
    one = Stream.from_xml("<info><name>amp</name><source_id>a</source_id><uid>1</uid></info>")
    other, twin = replace(one, source_id="b", uid="2"), replace(one, uid="3")
    assert [name_among(one, [one, *rest]) for rest in ([], [other], [twin])] == ["amp", "a", "1"]


def test_control_characters_and_markup_are_spelt_out():
    assert PlainLabel("a\x1b\u202eb", rigid=True).text() == "a\\x1b\\u202eb"
    assert plain_tip("<b>") == "<p>&lt;b&gt;</p>"


def test_a_cards_bound_is_rounded_down_as_the_terminals_is(show, session):
    summary = session.status.summary
    finding = replace(summary.findings["target-standard"], effect_interval=(0.518, 0.99))
    summary = replace(summary, findings={**summary.findings, "target-standard": finding})
    window = show(replace(session, status=replace(session.status, summary=summary)))
    labels = window.findings.cards["target-standard"].findChildren(PlainLabel)
    assert any("(≥ 0.51)" in label.whole for label in labels)
    assert "at least 0.51" in questions.effect(finding)
