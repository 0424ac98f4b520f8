"""Fitting the decoders of every pair from clean epochs."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtoddball.decoding.contrast import Contrast
from rtoddball.decoding.ensemble import Ensemble
from rtoddball.decoding.maps import (
    MIN_CHANNELS,
    Epochs,
    Templates,
    fit_templates,
    principal_axes,
)
from rtoddball.decoding.noise import Noise, spatial_covariance
from rtoddball.decoding.parts import SHIFTS, Discriminant, Front, Linear, MapCourse, Part, soft_clip
from rtoddball.decoding.recipe import Recipe
from rtoddball.decoding.response import beamformer, delayed, denoise
from rtoddball.decoding.tracking import log_amplitudes
from rtoddball.records import Floats, Ints

_MAX_SOURCES, _MAX_BINS, _MAX_FEATURES = 64, 128, 4096  # bound the noise covariance's size
_MAX_NOISE_TRIALS = 1500
_CHUNK = 32  # trials at a time: enough to keep BLAS busy, and few enough to stay in the cache
_LINEAR, _BEAMFORMER, _MAPS = 0.4, 0.6, 0.07  # the blend, of parts with unit variance


def fit_ensemble(
    epochs: Epochs,
    contrasts: Mapping[str, Contrast],
    recipe: Recipe,
    *,
    groups: Sequence[Hashable] | None = None,
    templates: Templates | None = None,
) -> Ensemble:
    """Fit a discriminant for each contrast, and the template maps unless they are given.

    Each of the ``groups`` (recordings, or people) is levelled on its own, so that the loudest does
    not rule. Time grows linearly with the number of trials, and memory not at all.
    """
    recipe.check(len(epochs[0]))
    if templates is None and len(epochs[0]) >= MIN_CHANNELS:
        templates = fit_templates(epochs, recipe.n_maps, seed=recipe.seed)
    sample = spread(len(epochs), _MAX_NOISE_TRIALS)
    levels = _levels(epochs, groups)
    front = _fit_front(epochs, levels, sample)
    step = len(front.temporal) / front.temporal.shape[1] / recipe.sfreq

    everything = np.arange(len(epochs))
    stream = ((at, front(chunk, levels[at])) for at, chunk in _chunks(epochs, everything))
    signal = _Gathered.of(stream, contrasts, sample)
    courses = None
    if templates is not None:
        stream = ((at, templates.posteriors(chunk)) for at, chunk in _chunks(epochs, everything))
        courses = _Gathered.of(stream, contrasts, sample)

    parts: dict[str, list[tuple[float, Part]]] = {name: [] for name in contrasts}
    if recipe.kind == "blend":
        noise = Noise(signal.sample)
        for name, contrast in contrasts.items():
            first, second = signal.means[name]
            response, filters = denoise(
                first - second, noise, uncertainty=contrast.uncertainty, step=step
            )
            responses = delayed(response, step)
            parts[name].append((_LINEAR, Linear(noise.solve(responses))))
            parts[name].append((_BEAMFORMER, beamformer(responses, second, filters, noise)))
    if courses is not None:
        noise = Noise(courses.sample @ front.temporal, shrinkage=6.0)
        for name, contrast in contrasts.items():
            first, second = courses.means[name] @ front.temporal
            response, _ = denoise(
                first - second, noise, uncertainty=contrast.uncertainty, step=step
            )
            weights = noise.solve(response[np.newaxis])[0] @ front.temporal.T
            parts[name].append((_MAPS if recipe.kind == "blend" else 1.0, MapCourse(weights)))

    discriminants = {}
    for name, contrast in contrasts.items():
        usual = contrast.first[sample] == 0
        posteriors = None if courses is None else courses.sample[usual]
        discriminants[name] = _blend(parts[name], signal.sample[usual], posteriors)
    return Ensemble(front, templates, discriminants)


def channel_covariance(epochs: Epochs) -> Floats:
    """Return the covariance from which a bad electrode is estimated from the others."""
    sample = spread(len(epochs), _MAX_NOISE_TRIALS)
    total = sum(len(at) * spatial_covariance(chunk) for at, chunk in _chunks(epochs, sample))
    return np.asarray(total / len(sample))


def spread(n: int, most: int) -> Ints:
    """Choose up to ``most`` of ``range(n)``, at random because a stride could match the design."""
    return np.sort(np.random.default_rng(0).permutation(n)[:most])


@dataclass(frozen=True, eq=False)
class _Gathered:
    """All that fitting needs of one representation of the trials."""

    means: dict[str, Floats]
    """Each contrast's two means, stacked."""
    sample: Floats

    @classmethod
    def of(
        cls, stream: Iterator[tuple[Ints, Floats]], contrasts: Mapping[str, Contrast], sample: Ints
    ) -> "_Gathered":
        weights = np.array([(one.first, one.second) for one in contrasts.values()])
        sampled = np.isin(np.arange(weights.shape[-1]), sample)
        means, kept = np.zeros(()), []
        for at, values in stream:
            means = means + np.tensordot(weights[..., at], values, axes=1)
            kept.append(values[sampled[at]])
        return cls(dict(zip(contrasts, means, strict=True)), np.concatenate(kept))


def _chunks(epochs: Epochs, chosen: Ints) -> Iterator[tuple[Ints, Floats]]:
    for start in range(0, len(chosen), _CHUNK):
        at = chosen[start : start + _CHUNK]
        yield at, np.array([epochs[i] for i in at], float)


def _levels(epochs: Epochs, groups: Sequence[Hashable] | None) -> Floats:
    """Return ``(n_trials, n_channels)``: the geometric mean amplitude in each trial's group."""
    chunks = _chunks(epochs, np.arange(len(epochs)))
    logs = np.concatenate([log_amplitudes(chunk) for _, chunk in chunks])
    members: dict[Hashable, list[int]] = {}
    for at, group in enumerate([None] * len(epochs) if groups is None else groups):
        members.setdefault(group, []).append(at)
    for rows in members.values():
        logs[rows] = logs[rows].mean(axis=0)
    return np.exp(logs)


def _fit_front(epochs: Epochs, levels: Floats, sample: Ints) -> Front:
    n_channels, n_times = epochs[0].shape
    bins = np.arange(n_times) // -(-n_times // _MAX_BINS)
    temporal = np.eye(bins[-1] + 1)[bins]
    temporal /= temporal.sum(axis=0)
    n_sources = min(_MAX_SOURCES, _MAX_FEATURES // temporal.shape[1])
    spatial: Floats = np.eye(n_channels)
    if n_channels > n_sources:
        clipped = (soft_clip(chunk, levels[at]) for at, chunk in _chunks(epochs, sample))
        spatial = principal_axes(np.asarray(sum(map(spatial_covariance, clipped))), n_sources)
    return Front(np.exp(np.log(levels).mean(axis=0)), spatial, temporal)


def _blend(
    parts: Sequence[tuple[float, Part]], features: Floats, posteriors: Floats | None
) -> Discriminant:
    """Standardise each part on trials without the response, and give it its weight."""
    scaled: list[Part] = []
    offsets = np.zeros(())
    for weight, part in parts:
        answers = part(features, posteriors)
        deviation = answers.std(axis=0)
        gains = weight / np.where(deviation > 1e-12, deviation, np.inf)
        offsets = offsets + gains * answers.mean(axis=0)
        scaled.append(part.scaled(gains))
    return Discriminant(tuple(scaled), np.broadcast_to(offsets, SHIFTS.shape).copy())
