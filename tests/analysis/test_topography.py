from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rtoddball.analysis import Unsupported, topographic_analysis
from rtoddball.analysis import posteriors as tests

OPTIONS = {"min_run": 11, "alpha": 0.05, "n_permutations": 199, "seed": 0}


@pytest.fixture(scope="module")
def planted(make_epochs):
    """Four maps come and go at random, but for three periods. The last differs by role."""
    rng = np.random.default_rng(0)
    maps = rng.normal(size=(4, 10))
    maps -= maps.mean(axis=1, keepdims=True)
    labels = rng.integers(4, size=(80, 110))
    labels[:, 35:50], labels[:, 55:70] = 0, 1
    labels[:40, 80:100], labels[40:, 80:100] = 2, 3
    data = maps[labels].transpose(0, 2, 1) + rng.normal(0, 0.3, (80, 10, 110))
    data *= rng.uniform(1e-6, 5e-6, (80, 1, 110))
    return make_epochs(data, target=40, standard=40), maps


def test_planted_maps_and_periods_are_recovered(planted):
    epochs, maps = planted
    result = topographic_analysis(epochs, n_maps=4, n_permutations=300)

    similarity = np.corrcoef(maps, result.maps)[:4, 4:]
    assert (similarity.max(axis=1) > 0.99).all()
    first, second, ours, theirs = similarity.argmax(axis=1)
    dominant = np.zeros((4, 110), dtype=bool)
    dominant[first, 35:50] = dominant[second, 55:70] = dominant[ours, 80:100] = True
    differs = np.zeros((4, 110), dtype=bool)
    differs[[ours, theirs], 80:100] = True
    for rule in ("by_run", "corrected"):
        np.testing.assert_array_equal(getattr(result.dominance["target"], rule), dominant)
        np.testing.assert_array_equal(getattr(result.contrasts["target-standard"], rule), differs)
        assert (getattr(result.anova["target"], rule) != dominant.any(axis=0)).sum() <= 1
    assert (result.labels["standard"][:, 80:100] == theirs).mean() > 0.99
    assert result.mean_posteriors["target"][ours, 80:100].min() > 0.95


def test_the_automatic_choice_finds_the_number_of_planted_maps(planted):
    result = topographic_analysis(planted[0], n_maps="auto", n_permutations=200)
    assert len(result.maps) == 4
    assert max(result.tried) > 4


def test_two_channels_make_no_maps(planted):
    with pytest.raises(Unsupported, match="3 channels"):
        topographic_analysis(planted[0].copy().pick(["E0", "E1"]))


def null_posteriors(seed, n_trials=24):
    """Maps that are equally probable, and smooth in time as real ones are."""
    steps = np.random.default_rng(seed).normal(size=(n_trials, 3, 30))
    odds = np.exp(steps.cumsum(axis=2) / 2)
    return odds / odds.sum(axis=1, keepdims=True)


def test_the_anova_is_a_two_way_least_squares_fit():
    posteriors = null_posteriors(0, 12)
    result = tests.anova(posteriors, **OPTIONS)

    values = posteriors.reshape(36, 30)
    trials, maps = np.repeat(np.eye(12), 3, axis=0), np.tile(np.eye(3), (12, 1))
    without, with_maps = (
        np.linalg.lstsq(design, values, rcond=None)[1]
        for design in (trials, np.hstack([trials, maps[:, 1:]]))
    )
    f = (without - with_maps) / 2 / (with_maps / 22)
    np.testing.assert_allclose(result.statistic, f)
    np.testing.assert_allclose(result.p, stats.f.sf(f, 2, 22))


def test_dominance_is_the_weakest_of_scipys_paired_tests():
    posteriors = null_posteriors(1)
    result = tests.dominance(posteriors, **OPTIONS)
    paired = [stats.ttest_rel(posteriors[:, 1], posteriors[:, other]) for other in (0, 2)]
    np.testing.assert_allclose(result.statistic[1], np.minimum(*(p.statistic for p in paired)))
    leads = result.statistic[1] > 0
    assert leads.any()
    np.testing.assert_allclose(result.p[1, leads], np.maximum(*(p.pvalue for p in paired))[leads])


@pytest.mark.parametrize(
    "test",
    [
        tests.anova,
        tests.dominance,
        lambda p, **options: tests.difference(p[:8], p[8:], np.ones((3, 30), bool), **options),
    ],
)
def test_corrected_tests_hold_alpha_on_null_data(test):
    results = [test(null_posteriors(seed), **OPTIONS | {"seed": seed}) for seed in range(300)]
    assert sum(one.corrected.any() for one in results) <= stats.binom.ppf(0.99, 300, 0.05)
    assert sum((one.p < 0.05).any() for one in results) > 30  # so the correction was needed


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(1, 12))
def test_the_run_rule_keeps_exactly_the_long_runs(mask, min_run):
    stretches = [list(group) for _, group in groupby(mask)]
    expected = [value and len(run) >= min_run for run in stretches for value in run]
    assert tests.lasting(np.array(mask), min_run).tolist() == expected
