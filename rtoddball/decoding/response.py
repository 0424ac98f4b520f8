"""Recovering a response from a noisy difference of means, and the parts that look for it."""

import numpy as np

from rtoddball.decoding.noise import Noise, inverse_root, spatial_covariance, temporal_whitener
from rtoddball.decoding.parts import SHIFTS, Beamformer
from rtoddball.records import Floats

_RANK = 8
_RANK_DECAY = 0.7
_ENVELOPE = 0.06  # seconds over which the response's strength is judged
_HALF_KEPT = 3.0  # the power, over that of the noise, at which half of a stretch is kept


def denoise(
    difference: Floats, noise: Noise, *, uncertainty: float, step: float
) -> tuple[Floats, Floats]:
    """Return the response in ``difference``, and spatial filters for it, the best first.

    An evoked response comes from a few sources and lasts a few hundred milliseconds, while the
    error of a mean is everywhere. So the weaker singular components of the whitened difference are
    shrunk, and so are the stretches of time in which it hardly exceeds its error. ``uncertainty``
    is that error's variance over a single trial's; ``step`` is the seconds between bins.
    """
    whitened = noise.spatial_whitener @ difference @ noise.temporal_whitener
    axes, strengths, _ = np.linalg.svd(whitened, full_matrices=False)
    filters = axes[:, :_RANK].T @ noise.spatial_whitener
    kept = ((strengths[:_RANK] + 1e-30) / (strengths[0] + 1e-30)) ** _RANK_DECAY
    courses = filters @ difference

    errors = uncertainty * ((filters @ noise.spatial) * filters).sum(axis=1) + 1e-12
    power = kept**2 @ (courses**2 / errors[:, np.newaxis]) / (kept**2).sum()
    times = np.arange(len(power)) * step
    window = np.exp(-(((times[:, np.newaxis] - times) / _ENVELOPE) ** 2) / 2)
    power = window @ power / window.sum(axis=1)
    patterns = np.linalg.solve(noise.spatial_whitener, axes[:, :_RANK])
    return (patterns * kept) @ courses * power / (power + _HALF_KEPT), filters


def delayed(response: Floats, step: float) -> Floats:
    """Delay ``(n_sources, n_bins)`` by each of ``SHIFTS``, with Lanczos interpolation."""
    bins = np.arange(response.shape[1])
    lag = bins - bins[:, np.newaxis] - SHIFTS[:, np.newaxis, np.newaxis] / step
    return response @ (np.sinc(lag) * np.sinc(lag / 3) * (np.abs(lag) < 3))


def beamformer(responses: Floats, baseline: Floats, filters: Floats, noise: Noise) -> Beamformer:
    """Build the beamformer for the delayed ``responses``, within the span of ``filters``."""
    beams = filters @ noise.residuals
    temporal = temporal_whitener(beams)
    usual = spatial_covariance(beams @ temporal)
    usual += (0.05 * np.trace(usual) / len(usual) + 1e-12) * np.eye(len(usual))
    spatial = inverse_root(usual) @ filters
    return Beamformer(
        spatial=spatial,
        temporal=temporal,
        baseline=spatial @ baseline @ temporal,
        responses=spatial @ responses @ temporal,
        gains=np.ones(len(SHIFTS)),
    )
