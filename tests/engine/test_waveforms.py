import numpy as np
import pytest

from rtoddball.core.records import Trial
from rtoddball.engine.waveforms import Averager

TIMES = np.arange(-6, 52) / 64


def bump(latency, microvolts, width=0.04):
    return 1e-6 * microvolts * np.exp(-0.5 * ((TIMES - latency) / width) ** 2)


def averaged(ch_names, stimuli, noise=1e-7):
    """Give each ``(marker, wave)`` to an averager, on the last channel and over an offset."""
    rng, averager = np.random.default_rng(0), Averager(ch_names, TIMES)
    for marker, wave in stimuli:
        epoch = rng.normal(40e-6, noise, (len(ch_names), len(TIMES)))
        epoch[-1] += wave
        averager.add(Trial(number=1, marker=marker, role=marker.split("/")[0], epoch=epoch))
    averager.add(Trial(number=1, marker=marker, role="target", epoch=epoch + TIMES, status="step"))
    return averager.waveforms


def test_the_p300_is_placed_between_the_samples_and_has_its_standard_error():
    stimuli = [("target", bump(0.352, 8))] * 100 + [("standard", 0)] * 400
    found = averaged(("Oz", "Cz", "Pz"), stimuli, noise=1e-6)["target-standard"]
    assert (found.electrodes, found.usual_site) == (("Pz",), True)
    assert found.latency == pytest.approx(0.352, abs=0.003)
    assert found.amplitude == pytest.approx(8e-6, rel=0.04)
    assert np.array(found.map) * 1e6 == pytest.approx([0, 0, 8], abs=0.5)
    assert np.mean(found.traces["target"].error[6:]) == pytest.approx(1.08e-7, rel=0.05)
    assert found.traces["target"].n_trials == 100


def test_a_distractors_response_is_shown_where_a_p3a_is():
    stimuli = [("distractor", bump(0.27, 6))] * 20 + [("standard", 0)] * 80
    found = averaged(("Pz", "Cz"), stimuli)["distractor-standard"]
    assert (found.component, found.electrodes) == ("P3a", ("Cz",))
    assert found.latency == pytest.approx(0.27, abs=0.003)


def test_a_wave_of_the_wrong_sign_is_no_peak_unless_the_usual_site_is_missing():
    stimuli = [("standard", bump(0.11, 5, 0.03))] * 50
    assert averaged(("Cz",), stimuli)["responds-to-stimulus"].latency is None
    inverted = averaged(("AF7", "TP9"), stimuli)["responds-to-stimulus"]
    assert (inverted.electrodes, inverted.usual_site) == (("TP9",), False)
    assert inverted.amplitude == pytest.approx(5e-6, rel=0.05)


def test_a_sounds_own_response_cancels_in_the_mismatch_negativity():
    own, mismatch = bump(0.15, -9), bump(0.2, -2)
    stimuli = [("distractor/short/deviant", own + mismatch)] * 60 + [("standard/short", own)] * 20
    stimuli += [("distractor/long/deviant", mismatch)] * 10 + [("standard/long", 0)] * 90
    stimuli += [("standard/long/settling", bump(0.2, 50))] * 10
    found = averaged(("Fz",), stimuli)["notices-change"]
    np.testing.assert_allclose(found.wave, mismatch, atol=1e-7)
