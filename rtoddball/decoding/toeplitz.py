"""Solving a block-Toeplitz system without ever laying out its matrix."""

import numpy as np
from scipy import fft

from rtoddball.records import Floats


class BlockToeplitz:
    """The positive definite matrix ``T`` whose block ``(i, j)`` is ``lags[i − j]``, for ``i ≥ j``.

    Whittle's recursion finds the filters that predict a block from all those before it, and from
    all those after. With ``F`` and ``B`` their triangular convolution matrices, each scaled to unit
    error and ``B`` delayed by one block, ``T⁻¹ = FFᵀ − BBᵀ`` (Gohberg and Heinig). Time grows with
    the square of the number of blocks, where a Cholesky factor's grows with the cube.
    """

    def __init__(self, lags: Floats) -> None:
        forward, backward = _predictors(lags)
        delayed = np.concatenate([np.zeros_like(backward[:1]), backward[:-1]])
        self._n_fft = fft.next_fast_len(2 * len(lags), real=True)
        self._spectra = fft.rfft(np.array([forward, delayed]), self._n_fft, axis=1)

    def solve(self, columns: Floats) -> Floats:
        """Return ``T⁻¹ x`` for ``x`` shaped ``(n_blocks, block_size, n_columns)``."""
        errors = self._convolve(self._spectra.conj().swapaxes(-1, -2), columns)
        forward, backward = self._convolve(self._spectra, errors)
        return forward - backward

    def _convolve(self, spectra: Floats, columns: Floats) -> Floats:
        product = spectra @ fft.rfft(columns, self._n_fft, axis=-3)
        return fft.irfft(product, self._n_fft, axis=-3)[:, : columns.shape[-3]]


def _predictors(lags: Floats) -> tuple[Floats, Floats]:
    """Return the forward and the backward prediction-error filter, each shaped like ``lags``."""
    size = lags.shape[1]
    last_row = np.concatenate(lags[::-1], axis=1)
    # One grows downwards and the other upwards, so that neither has to be shifted.
    forward, backward = np.zeros((2, last_row.shape[1], size))
    forward[:size] = backward[-size:] = np.eye(size)
    forward_error = backward_error = lags[0]
    for n in range(2 * size, len(forward) + 1, size):
        head, tail = forward[:n], backward[-n:]
        missed = last_row[:, -n:] @ head
        forward_gain = np.linalg.solve(backward_error, missed)
        backward_gain = np.linalg.solve(forward_error, missed.T)
        forward_step, backward_step = tail @ forward_gain, head @ backward_gain
        head -= forward_step
        tail -= backward_step
        forward_error = forward_error - missed.T @ forward_gain
        backward_error = backward_error - missed @ backward_gain
    return (
        (forward @ _unit_error(forward_error)).reshape(lags.shape),
        (backward @ _unit_error(backward_error)).reshape(lags.shape),
    )


def _unit_error(covariance: Floats) -> Floats:
    """Return ``W`` with ``WWᵀ`` the inverse of the covariance."""
    return np.linalg.inv(np.linalg.cholesky(covariance)).T
