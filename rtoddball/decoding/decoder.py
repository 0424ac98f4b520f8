"""The decoder as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import StratifiedKFold
from sklearn.utils.validation import check_is_fitted

from rtoddball.core import arguments
from rtoddball.core.errors import InputError, listing
from rtoddball.core.records import Bools, Floats
from rtoddball.decoding.arrays import unpack
from rtoddball.decoding.ensemble import Ensemble
from rtoddball.decoding.fitting.fit import fit_ensemble
from rtoddball.decoding.fitting.recipe import Recipe
from rtoddball.decoding.fitting.validation import fit_link
from rtoddball.decoding.fitting.weights import TrialWeights
from rtoddball.decoding.maps import N_MAPS
from rtoddball.decoding.mixture import check_n_maps, in_chunks, over_epochs, seed_of

_PAIR = "target-standard"
_N_FOLDS = 4
_USUAL_LENGTH = 0.9  # seconds


class OddballDecoder(ClassifierMixin, BaseEstimator):
    """Tells two classes of band-passed epochs apart, with calibrated probabilities.

    ``kind="blend"`` joins a block-Toeplitz discriminant, a beamformer that adapts to each trial's
    noise, and the time course of the topographic mixture's posteriors. ``kind="mixture"`` uses the
    last alone. Unlike a session's scorer it keeps no state, so the order of trials does not matter.

    Args:
        kind: ``blend`` or ``mixture``.
        n_maps: The number of template maps.
        sfreq: The rate of an array, in Hz. Without it, an epoch is taken to last 0.9 s.
        random_state: Seeds the mixture's fit: an int, a ``RandomState`` or None.

    Attributes:
        classes_: The two labels, sorted.
        maps_: The template maps, ``(n_maps, n_channels)``; None with fewer than three channels.
    """

    def __init__(
        self,
        kind: str = "blend",
        *,
        n_maps: int = N_MAPS,
        sfreq: float | None = None,
        random_state: Any = 0,
    ) -> None:
        self.kind = kind
        self.n_maps = n_maps
        self.sfreq = sfreq
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the decoder, and its probabilities on held-out stretches of the trials.

        Args:
            X: ``mne.Epochs``, or an array ``(n_trials, n_channels, n_times)``, in order of time.
            y: One of two labels for each trial. For ``mne.Epochs``, by default their event codes.
        """
        given = unpack(X)
        epochs, labels = given.data, np.asarray(given.codes if y is None else y)
        self.classes_, counts = _two_classes(labels, len(epochs))
        recipe = self._recipe(epochs, given.sfreq)
        self.rare_ = int(counts[1] <= counts[0])  # the class whose response is looked for
        rare = labels == self.classes_[self.rare_]
        held_out = np.empty(len(epochs))
        for train, out in StratifiedKFold(_N_FOLDS).split(epochs, rare):
            held_out[out] = _scores(_fit(epochs[train], rare[train], recipe), epochs[out])
        self.link_ = fit_link(held_out, rare)
        self.ensemble_ = _fit(epochs, rare, recipe)
        self.maps_ = self.ensemble_.templates and self.ensemble_.templates.maps
        self.ch_names_ = given.ch_names
        return self

    def decision_function(self, X: Any) -> Floats:
        """Return the log-odds of ``classes_[1]``.

        Args:
            X: ``mne.Epochs``, or an array ``(n_trials, n_channels, n_times)``, like those fitted.
        """
        check_is_fitted(self)
        front = self.ensemble_.front
        epochs = unpack(X).matching(len(front.levels), self.ch_names_)
        if epochs.shape[2] != len(front.temporal):
            raise InputError(
                f"The epochs have {epochs.shape[2]} samples, and the fit had {len(front.temporal)}."
            )
        log_odds = self.link_.log_odds(_scores(self.ensemble_, epochs))
        return log_odds if self.rare_ else -log_odds

    def predict_proba(self, X: Any) -> Floats:
        """Return ``(n_trials, 2)``, at the classes' shares in training.

        Args:
            X: ``mne.Epochs``, or an array ``(n_trials, n_channels, n_times)``, like those fitted.
        """
        half = np.tanh(self.decision_function(X) / 2) / 2
        return np.column_stack([0.5 - half, 0.5 + half])

    def predict(self, X: Any) -> np.ndarray:
        """Return the more probable class.

        Args:
            X: ``mne.Epochs``, or an array ``(n_trials, n_channels, n_times)``, like those fitted.
        """
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(int)]

    def _recipe(self, epochs: Floats, sfreq: float | None) -> Recipe:
        if self.kind not in ("blend", "mixture"):
            raise InputError(f"kind is {self.kind!r}; it must be blend or mixture.")
        if self.sfreq is not None and not arguments.number("sfreq", self.sfreq) > 0:
            raise InputError(f"sfreq is {self.sfreq!r}; it must be a positive rate in Hz.")
        check_n_maps(self.n_maps, len(epochs) // 2 * epochs.shape[2])
        sfreq = sfreq or self.sfreq or epochs.shape[2] / _USUAL_LENGTH
        return Recipe(
            sfreq=sfreq, kind=self.kind, n_maps=self.n_maps, seed=seed_of(self.random_state)
        )

    def __sklearn_tags__(self) -> Any:
        tags = over_epochs(super().__sklearn_tags__())
        tags.classifier_tags.multi_class = False
        return tags


def _two_classes(labels: np.ndarray, n_trials: int) -> tuple[np.ndarray, np.ndarray]:
    if labels.shape != (n_trials,):
        raise InputError(f"y must hold one label for each of the {n_trials} trials.")
    classes, counts = np.unique(labels, return_counts=True)
    if len(classes) != 2:
        raise InputError(f"y has the classes {listing(classes)}; the decoder needs exactly two.")
    if counts.min() < _N_FOLDS:
        raise InputError(f"A class has {counts.min()} trials; each needs at least {_N_FOLDS}.")
    return classes, counts


def _fit(epochs: Floats, rare: Bools, recipe: Recipe) -> Ensemble:
    return fit_ensemble(epochs, {_PAIR: TrialWeights.between(rare, ~rare)}, recipe)


def _scores(ensemble: Ensemble, epochs: Floats) -> Floats:
    return in_chunks(
        lambda few: ensemble.fixed_scores(_PAIR, few, ensemble.posteriors(few)), epochs
    )
