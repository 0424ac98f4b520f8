"""Every argument of the public API that is of the wrong kind is refused in words."""

import inspect
from pathlib import Path

import mne
import numpy as np
import pytest

import rtoddball
from rtoddball import InputError, ReportOptions, Roles, Settings, Visit, analysis
from rtoddball.models import SYNTHETIC

RESULTS = {
    *("Choice", "CombinedFinding", "Cue", "Finding", "InputError", "Model", "Scored", "Status"),
    *("Summary", "Trial", "Unsupported", "analysis"),
}
ESTIMATORS = {"OddballDecoder", "TopographicMixture"}  # scikit-learn has `fit` check them
PUBLIC = {
    name: getattr(package, name)
    for package in (rtoddball, analysis)
    for name in package.__all__
    if name not in RESULTS | ESTIMATORS
}
ROLES = Roles(target=("target",), standard=("standard",))


@pytest.fixture(scope="module")
def needed():
    """A good value for each parameter that has no default, by its name."""
    recording = rtoddball.simulate(protocol="two-tone", n_channels=3, sfreq=100, duration=10)
    epochs = mne.EpochsArray(np.zeros((2, 1, 9)), mne.create_info(1, 100, "eeg"), verbose="error")
    return {
        **dict.fromkeys(("recording", "recordings", "source"), recording),
        **dict.fromkeys(("protocol", "name_or_path"), "two-tone"),
        **dict.fromkeys(("first", "second"), np.eye(3)),
        **dict.fromkeys(("subject", "visit", "text", "name"), "a"),
        "erp": {},
        "tfr": {},
        **dict.fromkeys(("markers", "paths", "sessions", "shown", "contrasts"), ()),
        "layout": recording.layout,
        "data": recording.data,
        "epochs": epochs,
        "raws": rtoddball.to_raw(recording),
        "schedule": rtoddball.load_protocol("two-tone").schedule(0),
        "candidates": {"a": "target", "b": "standard"},
        "model": SYNTHETIC,
        "roles": ROLES,
        "visits": "absent.fif",
        "path": "absent.fif",
        "out": "out",
        "to": "bids",
        "ch_names": ("Cz",),
        "sfreq": 100,
        "time": 0,
        "auc": 0.8,
    }


@pytest.mark.parametrize("name", PUBLIC)
def test_an_argument_of_no_known_kind_is_refused(name, needed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parameters = inspect.signature(PUBLIC[name]).parameters
    good = {one.name: needed[one.name] for one in parameters.values() if one.default is one.empty}
    for wrong in parameters:
        with pytest.raises(InputError, match=rf"(?i){wrong.rstrip('s').replace('_', '.')}|object"):
            PUBLIC[name](**good | {wrong: object()})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "call",
    [
        lambda: rtoddball.Monitor(network="no"),
        lambda: ReportOptions(n_permutations=200.5),
        lambda: ReportOptions(peak_window=(0.1, 0.2, 0.3)),
        lambda: ReportOptions(site=3),
        lambda: rtoddball.OddballDecoder(sfreq="250").fit(np.ones((20, 3, 9)), [0, 1] * 10),
        lambda: rtoddball.Evidence(ROLES, times=1.5),
    ],
)
def test_an_argument_that_is_nearly_right_is_refused(call):
    with pytest.raises(InputError, match="it must be"):
        call()


def test_numpy_values_strings_and_lists_are_made_plain():
    given = ReportOptions(seed=np.int64(3), peak_window=np.array([0, 0.5]), auto_maps=np.True_)
    assert repr(given) == repr(ReportOptions(seed=3, peak_window=(0.0, 0.5), auto_maps=True))
    assert Visit("a", "", ["x.fif"]) == Visit("a", "", "x.fif") == Visit("a", "", (Path("x.fif"),))
    assert Roles(target="target", standard=["standard"]) == ROLES
    assert Settings(target="target", standard="standard").roles == ROLES


def test_what_the_first_release_took_beyond_its_annotations_is_still_taken():
    first, second = np.random.default_rng(0).normal(size=(2, 9, 3))
    for seed in (None, np.random.default_rng(1)):
        assert analysis.max_t_test(first, second, seed=seed).p.shape == (3,)
    assert analysis.binomial_test(np.array([1.0, 0.0, 1.0]))[:2] == (2, 3)
    assert Roles(target=None, standard=(2,)) == Roles(standard=("2",))
    assert (Visit(7, 1, "x").name, Visit("a", None, "x").name) == ("7 1", "a")
    assert rtoddball.Layout(ch_names=("Cz",), sfreq=100, positions=None).positions == {}
