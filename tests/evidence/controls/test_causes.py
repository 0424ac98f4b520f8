"""A difference that is not the brain's, from the signal to the verdict."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.controls_screen import SFREQ, screen
from rtoddball import Roles, Settings, load_protocol, score, simulate
from rtoddball.cli.results import print_summary
from rtoddball.core.channels import unnamed
from rtoddball.engine.epocher import chunks_of
from rtoddball.evidence.controls.watch import PairWatch
from rtoddball.session.session import Session
from rtoddball.session.stored import read_summary

PAIR, N1, FOLLOWS = "target-standard", "responds-to-stimulus", "follows-instruction"
TWO = Roles(target=("target",), standard=("standard",))
RARE = Roles(target=("target",), distractor=("distractor",))


def bedside(subject="hearing", *nuisances, protocol="two-tone", rounds=1, **options):
    played = replace(load_protocol(protocol), rounds=rounds)
    options = {"n_channels": 8, "sfreq": SFREQ} | options
    return simulate(subject, protocol=played, nuisances=nuisances, **options)


def outcomes(finding):
    return {one.code: one.outcome for one in finding.controls}


def codes(finding):
    return [reason.code for reason in finding.reasons]


def played(recording, seconds=1.0):
    """Yield a session after each chunk, as a live display would see it."""
    session = Session(Settings())
    session.begin("live", session.epocher_for(recording.layout, Settings()))
    markers = list(recording.markers)
    for chunk, stamps in chunks_of(recording, seconds):
        while markers and markers[0].time <= stamps[-1]:
            session.mark(markers.pop(0))
        session.push(chunk, stamps)
        yield session
    session.finish("end of file", as_planned=False)
    yield session


@pytest.mark.parametrize(
    ("nuisance", "code"),
    [
        ("earphone", "early-difference"),
        ("trigger", "early-difference"),
        ("blinks:3", "eyes"),
        ("glances:3", "eyes"),
        ("muscle", "muscle"),
        ("electrode", "single-electrode"),
        ("regular", "regular-sequence"),
    ],
)
def test_each_cause_is_named(nuisance, code):
    finding = screen(bedside("hearing", nuisance), TWO).findings[PAIR]
    assert (finding.verdict, codes(finding)[0]) == ("inconclusive", code)


@pytest.mark.parametrize(
    ("nuisance", "code"),
    [("unequal", "unequal-frequency"), ("priming:3", "priming"), ("reversal", "reversal")],
)
def test_what_mimics_following_is_named(nuisance, code):
    recording = bedside("hearing", nuisance, protocol="role-swap", rounds=4, n_channels=4)
    assert codes(screen(recording, RARE).findings[FOLLOWS]) == [code]


def test_a_subject_who_counts_passes_even_if_a_preference_reverses_too():
    options = {"protocol": "role-swap", "rounds": 4, "n_channels": 4}
    clean = screen(bedside("attentive", **options), RARE).findings[FOLLOWS]
    assert set(outcomes(clean).values()) == {"passed"}
    sleepy = screen(bedside("attentive", "reversal", effect=2, **options), RARE).findings[FOLLOWS]
    assert (sleepy.verdict, outcomes(sleepy)["reversal"]) == ("detected", "removed")


def test_a_preference_cannot_vouch_for_following_before_the_blocks_are_even():
    options = {"protocol": "role-swap", "rounds": 4, "n_channels": 4, "preference": 4}
    recording = bedside("passive", "trigger", **options)
    early = 2 * recording.markers[-1].time / 8
    uneven = tuple(
        marker
        for marker in recording.markers
        if marker.time < early or marker.text not in ("target/low", "distractor/high")
    )
    finding = screen(replace(recording, markers=uneven), RARE).findings[FOLLOWS]
    assert "early-difference" in codes(finding)


def test_one_block_under_each_instruction_cannot_rule_a_reversal_out():
    finding = screen(bedside("attentive", protocol="role-swap"), RARE).findings[FOLLOWS]
    assert outcomes(finding)["reversal"] == "impossible"


@pytest.mark.parametrize(
    ("nuisance", "code"), [("earphone:2", "early-difference"), ("electrode:3", "single-electrode")]
)
def test_a_response_is_found_with_the_cause_taken_out(nuisance, code):
    finding = screen(bedside("attentive", nuisance, rounds=2), TWO).findings[PAIR]
    assert (finding.verdict, outcomes(finding)[code]) == ("detected", "removed")


@pytest.mark.parametrize(("n_channels", "sfreq"), [(3, 100), (80, 250), (8, 2048)])
def test_a_leak_is_seen_through_hum_at_any_rate_and_on_any_cap(n_channels, sfreq):
    recording = bedside("hearing", "trigger", n_channels=n_channels, sfreq=sfreq, duration=70)
    times = np.arange(recording.data.shape[1]) / sfreq
    hum = 3e-4 * np.outer(np.linspace(0.8, 1, n_channels), np.sin(2 * np.pi * 50 * times))
    summary = score(replace(recording, data=recording.data + hum))
    assert outcomes(summary.findings[PAIR])["early-difference"] == "failed"


def test_a_detection_says_what_carries_it_and_which_controls_were_impossible(capsys):
    recording = bedside("attentive", novelty=0, effect=1.5)
    summary = score(recording)
    difference = summary.differences[PAIR]
    assert {"Pz", "P3", "P4"} & set(difference.electrodes)
    assert 0.28 < np.mean(difference.latencies) < 0.48
    assert 6e-6 < difference.map[summary.ch_names.index("Pz")] < 20e-6
    assert 0.33 < difference.times[np.argmax(difference.wave)] < 0.47
    nameless = replace(recording.layout, ch_names=unnamed(8), positions={})
    print_summary(score(replace(recording, layout=nameless)))
    printed = " ".join(capsys.readouterr().out.split())
    assert "Controls passed: earphone or trigger leak, muscle, single electrode" in printed
    assert "Not controlled: eyes" in printed


def test_a_leak_is_told_early_and_the_folder_keeps_the_reason(tmp_path):
    recording = bedside("hearing", "trigger")
    told_at = []
    for session in played(recording):
        assert not session.may_stop_at([PAIR])
        if "control:early-difference" in [notice.code for notice in session.summary().notices]:
            told_at.append(session.n_trials)
    assert told_at[0] <= 80

    scored = score(recording, out=tmp_path)
    for field in ("findings", "checks", "differences"):
        assert getattr(scored, field) == getattr(read_summary(tmp_path), field)
        assert getattr(scored, field) == getattr(session.summary(), field)
    (reason,) = json.loads((tmp_path / "summary.json").read_text())["findings"][PAIR]["reasons"]
    assert reason["code"] == "early-difference"
    assert "cables away" in reason["text"]


def test_a_session_may_not_stop_until_the_controls_have_had_their_trials():
    steps = played(bedside("attentive", effect=4))
    detected = next(s for s in steps if s.findings and s.findings[PAIR].verdict == "detected")
    assert not detected.may_stop_at([PAIR])
    assert 64 <= next(s for s in steps if s.may_stop_at([PAIR])).n_trials <= 112


def test_a_detection_is_withdrawn_aloud_when_a_control_fails_later():
    recording = bedside("attentive", "regular", effect=4)
    order = np.random.default_rng(0).permutation
    first = [marker for marker in recording.markers if marker.time < 60]
    trials = [marker for marker in first if marker.text.startswith(("target", "standard"))]
    times = [*order([marker.time for marker in trials])]
    shuffled = sorted(
        (replace(m, time=times.pop()) if m in trials else m for m in first), key=lambda m: m.time
    )
    later = bedside("attentive", "regular", effect=4, rounds=2).markers
    markers = [*shuffled, *(marker for marker in later if marker.time >= 60)]
    markers = [marker for marker in markers if not marker.text.startswith("protocol/")]
    summary = score(simulate(protocol=markers, effect=4, n_channels=4, sfreq=SFREQ))
    assert codes(summary.findings[PAIR]) == ["regular-sequence"]
    assert summary.findings[PAIR].decided_at_trial is None
    assert "control:withdrawn" in [notice.code for notice in summary.notices]


def test_nothing_is_vouched_for_once_a_control_has_crashed(monkeypatch):
    monkeypatch.setattr(PairWatch, "look_now", lambda *_, **__: 1 / 0)
    summary = score(bedside("attentive", effect=4, duration=60))
    assert codes(summary.findings[PAIR]) == ["controls-not-run"]
    assert "step-failed" in [notice.code for notice in summary.notices]


@pytest.mark.parametrize(
    ("nuisances", "passes"),
    [
        ((), True),
        (("earphone",), True),
        (("earphones-out", "earphone:3"), False),
        (("earphones-out", "regular", "in-step"), False),
    ],
)
def test_the_n1_check_passes_only_for_one_who_hears(nuisances, passes):
    check = screen(bedside("hearing", *nuisances, rounds=2), TWO, watched=True).checks[N1]
    assert (check.verdict == "detected") == passes


@pytest.mark.parametrize("seed", [501, 503])
def test_the_recovery_from_blinks_does_not_add_up_to_an_n1_in_a_long_session(seed):
    blinking = bedside("unresponsive", protocol="role-swap", rounds=6, n_channels=16, seed=seed)
    roles = replace(RARE, standard=("standard",))
    assert screen(blinking, roles, watched=True).checks[N1].verdict == "no evidence"


def test_a_missing_n1_is_no_cause_to_stop_until_the_session_has_ended():
    said = [
        notice
        for session in played(bedside("hearing", "earphones-out", rounds=2, n_channels=3), 20)
        for notice in session.summary().notices
        if notice.code == "control:stimulus-unconfirmed"
    ]
    assert "go on" in said[0]
    assert "go on" not in said[-1]


def test_a_negative_finding_needs_the_n1_only_where_sounds_were_played():
    deaf = bedside("hearing", "earphones-out", rounds=2, n_channels=3)
    summary = score(deaf)
    assert summary.checks[N1].verdict == "no evidence"
    assert codes(summary.findings[PAIR]) == ["stimulus-unconfirmed"]
    assert score(deaf, Settings(modality="other")).findings[PAIR].verdict == "no evidence"
    assert score(bedside(rounds=2, n_channels=3)).findings[PAIR].verdict == "no evidence"
