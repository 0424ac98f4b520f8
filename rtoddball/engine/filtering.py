"""The causal band-pass filter."""

import numpy as np
from scipy import signal

from rtoddball.records import Bools, Floats

MAINS = (50.0, 60.0)


class CausalFilter:
    """A Butterworth band-pass with mains notches, whose state is kept from chunk to chunk.

    One of the high-pass's zeros is applied by hand, as the difference between neighbouring
    samples. Setting that difference to zero at the start, across a break and around a NaN makes
    offsets of any size vanish without a transient, and keeps NaN out of the state.
    """

    def __init__(
        self,
        sfreq: float,
        n_channels: int,
        band: tuple[float, float],
        orders: tuple[int, int] = (2, 4),
    ) -> None:
        zeros, poles, gain = signal.butter(orders[0], band[0], "highpass", output="zpk", fs=sfreq)
        sections = [
            signal.zpk2sos(zeros[1:], poles, gain),
            signal.butter(orders[1], band[1], "lowpass", output="sos", fs=sfreq),
        ]
        # Hum can be a hundred times the EEG, and would alias onto the epochs' coarse grid.
        sections += [
            np.concatenate(signal.iirnotch(hum, Q=8, fs=sfreq))[np.newaxis]
            for hum in MAINS
            if hum < 0.49 * sfreq
        ]
        self._sos = np.concatenate(sections)
        self._state = np.zeros((len(self._sos), 2, n_channels))
        self._last = np.full((1, n_channels), np.nan)

    def __call__(self, chunk: Floats, breaks: Bools | None = None) -> Floats:
        """Filter ``(n_samples, n_channels)``. ``breaks`` marks samples that follow a long gap."""
        steps = np.empty_like(chunk, float)
        np.subtract(chunk[:1], self._last, out=steps[:1])
        np.subtract(chunk[1:], chunk[:-1], out=steps[1:])
        self._last = chunk[-1:].copy()
        steps[np.isnan(steps)] = 0
        if breaks is not None:
            steps[breaks] = 0
        filtered, self._state = signal.sosfilt(self._sos, steps, axis=0, zi=self._state)
        return filtered
