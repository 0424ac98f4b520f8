"""From calibration recordings to a model, and an honest account of it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from rtoddball.core import arguments
from rtoddball.core.errors import InputError, naming
from rtoddball.core.notices import Notice
from rtoddball.core.records import Floats, Ints, Trial
from rtoddball.core.roles import PAIRS, swapped_roles
from rtoddball.core.settings import Settings
from rtoddball.decoding.fitting.crossval import Examples, held_out_scores, make_folds
from rtoddball.decoding.fitting.fit import channel_covariance, spread
from rtoddball.decoding.fitting.recipe import Recipe
from rtoddball.decoding.fitting.validation import auc_interval, fit_link
from rtoddball.decoding.maps import MIN_CHANNELS
from rtoddball.decoding.model import Model
from rtoddball.decoding.summary import Accuracy, TrainingSummary
from rtoddball.engine.preprocessing import Preprocessing
from rtoddball.evidence.planning import trials_needed
from rtoddball.files.readers import load_recordings
from rtoddball.session.inputs import checked_settings
from rtoddball.session.training_trials import Calibration, cut_trials

if TYPE_CHECKING:
    from rtoddball.files.readers import Source

Progress = Callable[[str, float], None]

MIN_TRIALS = 10
"""Accepted trials of each role."""

_CUT = 0.4  # the share of the work that is done once the epochs are cut
_MAX_OCULAR_TRIALS = 2000
_DEFAULTS = Settings()


def train(
    recordings: "Source | Sequence[Source]",
    settings: Settings = _DEFAULTS,
    *,
    ocular: bool = False,
    progress: Progress | None = None,
) -> Model:
    """Fit a model to the recordings of one person, or of several.

    Its ``calibration`` says how good it is.

    Args:
        recordings: One or several of: a file, an output folder, a ``Recording`` or an MNE ``Raw``.
        settings: The roles, and any other options.
        ocular: Have the model remove eye activity.
        progress: Gets the name of the current step and the fraction done.
    """
    arguments.check_callbacks(progress=progress)
    arguments.check_flags(ocular=ocular)
    settings = checked_settings(settings)
    report = progress or (lambda step, done: None)
    preprocessing = Preprocessing().with_settings(settings)
    cut, projection = _cut(recordings, settings, preprocessing, ocular, report)
    with naming(", ".join(dict.fromkeys(trial.recording for trial in cut.trials))):
        return fit_model(cut, settings, preprocessing, projection, report)


def fit_model(
    cut: Calibration,
    settings: Settings,
    preprocessing: Preprocessing,
    projection: Floats | None = None,
    progress: Progress = lambda step, done: None,
) -> Model:
    """Cross-validate, then fit on all of the accepted trials."""
    counts = _counts(cut)
    recipe = Recipe.of(settings, preprocessing, cut.ch_names)
    numbers = _number_recordings(cut.trials)
    kept = [i for i, trial in enumerate(cut.trials) if trial.status == "ok" and trial.role]
    examples = Examples([cut.trials[i] for i in kept], numbers[kept], cut.roles.pairs)
    # Beyond the epochs' overlap, a further second lets the filter forget.
    folds = make_folds(examples, gap=preprocessing.tmax - preprocessing.tmin + 1)
    share = (1 - _CUT) / (len(folds.splits) + 1)
    scores = held_out_scores(
        examples, folds, recipe, lambda done: progress("Cross-validating", _CUT + done * share)
    )
    progress("Fitting the model", 1 - share)
    ensemble = examples.fit(recipe)

    roles, minutes = examples.roles, _minutes(cut.trials, numbers)
    accuracy, links = {}, []
    for pair in cut.roles.pairs:
        either = np.isin(roles, PAIRS[pair])
        held_out, first = scores[pair][either], roles[either] == PAIRS[pair][0]
        links.append(fit_link(held_out, first))
        auc, interval = auc_interval(held_out, first)
        needed = trials_needed(
            auc,
            share=min(first.mean(), 1 - first.mean()),
            alpha=settings.alpha or 0.05,
            n_roles=len(counts) if pair == "target-standard" else 2,
        )
        wait = needed * minutes / len(first) if needed and interval[0] > 0.5 else None
        accuracy[pair] = Accuracy(auc=auc, interval=interval, minutes=wait)
    progress("Fitting the model", 1.0)
    return Model(
        roles=cut.roles,
        ch_names=cut.ch_names,
        positions=cut.positions,
        preprocessing=preprocessing,
        calibration=TrainingSummary(
            counts=counts,
            accuracy=accuracy,
            n_folds=len(folds.splits),
            held_out=folds.by,
            notes=_notes(cut, counts),
        ),
        covariance=channel_covariance(_epochs(examples.trials)),
        projection=projection,
        latency=settings.latency,
        reject=settings.reject,
        fingerprints=cut.fingerprints,
        ensemble=ensemble,
        link=links[0],
    )


def _cut(
    sources: "Source | Sequence[Source]",
    settings: Settings,
    preprocessing: Preprocessing,
    ocular: bool,
    progress: Progress,
) -> tuple[Calibration, Floats | None]:
    """Cut the trials. The recordings, far larger than their epochs, are let go on return."""
    progress("Reading", 0.0)
    recordings = list(load_recordings(sources, settings))
    if not recordings:
        raise InputError("There is nothing to train on. Give at least one recording.")
    share = _CUT / 2 if ocular else _CUT
    cut = cut_trials(
        recordings, settings, preprocessing, None, lambda step, done: progress(step, done * share)
    )
    if not ocular:
        return cut, None
    progress("Looking for eye activity", share)
    projection = _ocular_projection(cut, preprocessing.sfreq)
    if projection is None:
        note = (
            "No eye activity was removed: none stood out, or there are too few electrodes of "
            "known position near the eyes."
        )
        return replace(cut, notes=(*cut.notes, Notice("ocular", "warning", note))), None
    cut.trials.clear()
    again = cut_trials(recordings, settings, preprocessing, projection, ch_names=cut.ch_names)
    n_removed = round(len(projection) - np.trace(projection))
    note = f"Components of eye activity removed: {n_removed}."
    return replace(again, notes=(*cut.notes, Notice("ocular", "info", note))), projection


def _ocular_projection(cut: Calibration, sfreq: float) -> Floats | None:
    from rtoddball.artefacts.ica import ocular_projection

    epochs = _epochs([trial for trial in cut.trials if trial.status in ("ok", "amplitude")])
    if len(epochs) < 2 * MIN_TRIALS:
        return None
    positions = np.array([cut.positions.get(name, (np.nan,) * 3) for name in cut.ch_names])
    some = np.array([epochs[i] for i in spread(len(epochs), _MAX_OCULAR_TRIALS)])
    return ocular_projection(some, positions, sfreq)


def _notes(cut: Calibration, counts: dict[str, dict[str, int]]) -> tuple[str, ...]:
    notes: list[str] = [*cut.notes, *filter(None, [swapped_roles(counts)])]
    if len(cut.ch_names) < MIN_CHANNELS:
        notes.append(
            f"Scalp maps need {MIN_CHANNELS} channels, so this model has no template maps."
        )
    return tuple(notes)


def _epochs(trials: Sequence[Trial]) -> list[Floats]:
    return [trial.epoch for trial in trials if trial.epoch is not None]


def _counts(cut: Calibration) -> dict[str, dict[str, int]]:
    """Count the trials by role and status, and refuse too few."""
    counts = {
        role: {"ok": 0} | Counter(trial.status for trial in cut.trials if trial.role == role)
        for role in cut.roles.present
    }
    for role, by_status in counts.items():
        if by_status["ok"] < MIN_TRIALS:
            rejected = ", ".join(f"{n} {why}" for why, n in by_status.items() if why != "ok")
            remedy = "Check the signal, or record more." if rejected else "Record more."
            raise InputError(
                f"too few trials: {by_status['ok']} usable of the role {role}"
                f"{f' (rejected: {rejected})' if rejected else ''}, and training needs at least "
                f"{MIN_TRIALS} of each role. {remedy}"
            )
    return counts


def _number_recordings(trials: Sequence[Trial]) -> Ints:
    """Number each trial's recording, even where two recordings have one name."""
    new = [a.recording != b.recording or b.onset < a.onset - 5 for a, b in pairwise(trials)]
    return np.cumsum([0, *new])


def _minutes(trials: Sequence[Trial], recordings: Ints) -> float:
    """Return the time that the trials took, the pauses between blocks included."""
    steps = np.diff([trial.onset for trial in trials])[np.diff(recordings) == 0]
    return float(np.nansum(np.abs(steps))) / 60
