import numpy as np
import pytest
from scipy import stats

from rtoddball.analysis import binomial_test, consistency, effects_shown
from rtoddball.analysis.contrasts import Contrast
from rtoddball.analysis.effects import cronbach_alpha


def contrast(ch_names, times, *points, freqs=None):
    p = np.ones((len(ch_names), *([] if freqs is None else [len(freqs)]), len(times)))
    for point in points:
        p[point] = 0.001
    arrays = {"difference": p, "t": p, "p": p, "times": times, "freqs": freqs}
    return Contrast(ch_names=ch_names, n_trials=(9, 9), alpha=0.05, **arrays)


def test_an_effect_needs_a_point_in_its_window_band_and_electrodes():
    erp = contrast(("Cz", "PO7"), np.arange(101) / 100, (0, 20))
    tfr = contrast(("Cz", "PO7"), 0.064 * np.arange(16), (1, 3, 10), freqs=np.arange(1.0, 46, 2))
    shown = effects_shown({"target-standard": erp}, {"target-standard": tfr})
    assert [effect.where for effect, value in shown.items() if value] == [
        "ERP, 0–1000 ms",
        "ERP, 150–450 ms",
        "ERP, 200–400 ms",
        "1–45 Hz, 0–1000 ms",
        "7–9 Hz, 500–1000 ms, parietal or occipital",
    ]
    assert [effect.sites for effect, value in shown.items() if value is None] == ["Fz"]


@pytest.mark.parametrize(("count", "published"), [(1, 0.60), (2, 0.23), (8, 0)])
def test_binomial_tests_are_scipys_and_the_papers(count, published):
    result = binomial_test([True] * count + [False] * (18 - count) + [None])
    expected = stats.binomtest(count, 18, 0.05, alternative="greater").pvalue
    assert result == (count, 18, pytest.approx(expected))
    assert round(result[2], 2) == published


def test_consistency_matches_channels_by_name_and_times_across_rates():
    fast = contrast(("Fz", "T7"), np.arange(201) / 200, (1, 60), (0, 150))
    slow = contrast(("EEG T3-REF", "Pz"), np.arange(51) / 100, (0, 30), (1, 30))
    counted = consistency([fast, slow])
    count, tested = (
        dict(zip(counted.ch_names, rows, strict=True)) for rows in (counted.count, counted.tested)
    )
    assert (count["T7"][60], count["Pz"][60], count["Fz"][150], counted.anywhere[60]) == (
        2,
        1,
        1,
        2,
    )
    assert (tested["T7"][60], tested["T7"][150], tested["Pz"][150]) == (2, 1, 0)


def test_cronbachs_alpha_is_the_spearman_brown_value():
    rng = np.random.default_rng(0)
    amplitudes = rng.normal(size=(4000, 1)) + rng.normal(0, 2, (4000, 20))
    assert cronbach_alpha(amplitudes, 8) == pytest.approx(1 / (1 + 4 / 8), abs=0.02)
