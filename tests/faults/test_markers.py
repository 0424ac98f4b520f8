import pytest

CODES = {"standard": "1", "target": "2", "distractor": "3"}


def test_markers_are_not_smoothed_when_their_stream_declares_a_rate(live, filed):
    live("marker-rate").assert_right()
    filed(".xdf", "marker-rate").assert_right()


@pytest.mark.parametrize(
    "faults",
    [["integer-markers"], ["float-markers"], ["integer-markers", "multichannel-markers"]],
    ids=" ".join,
)
def test_numbers_work_as_markers(live, faults):
    live(*faults, **CODES).assert_right()


def test_padded_markers_on_several_channels_work(live):
    outcome = live("padded-markers", "multichannel-markers")
    outcome.assert_right()
    assert [trial.marker for trial in outcome.trials] == [trial.marker for trial in outcome.clean]


def test_unknown_markers_are_counted_even_if_not_utf8(live):
    outcome = live("stray-markers")
    outcome.assert_right()
    expected = {"=1+1": 2, "<b>door</b>": 1, "two\tcells": 1, "café": 1}
    assert outcome.summary.unknown_markers == expected


def test_a_held_pulse_split_across_chunks_is_one_trial(live):
    # At this speed chunks are 0.38 s long, and some end inside a pulse.
    live(
        "trigger-channel", speed=19, trigger_channel="TRIGGER", trigger_mask=0xFF, **CODES
    ).assert_right()


def test_without_a_mask_the_idle_value_is_still_no_trial(filed):
    codes = {role: str(0xFF00 + int(code)) for role, code in CODES.items()}
    outcome = filed(".xdf", "trigger-channel", **codes)
    outcome.assert_right()
    assert not outcome.summary.unknown_markers
