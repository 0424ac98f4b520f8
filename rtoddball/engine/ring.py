"""The ring buffer."""

import numpy as np
from numpy.typing import DTypeLike

from rtoddball.records import Floats, Ints


class Ring:
    """The latest ``capacity`` rows of an endless array, addressed by their absolute index."""

    def __init__(self, capacity: int, width: int, dtype: DTypeLike = np.float64) -> None:
        self._rows: Floats = np.zeros((capacity, width), dtype)
        self.stop = 0
        """One past the index of the newest row."""

    @property
    def start(self) -> int:
        """The index of the oldest row still held."""
        return max(0, self.stop - len(self._rows))

    def append(self, rows: Floats) -> None:
        """Add rows, forgetting the oldest."""
        capacity = len(self._rows)
        self.stop += len(rows)
        rows = rows[-capacity:]
        at = (self.stop - len(rows)) % capacity
        fits = min(len(rows), capacity - at)
        self._rows[at : at + fits] = rows[:fits]
        self._rows[: len(rows) - fits] = rows[fits:]

    def take(self, indices: Ints) -> Floats:
        """Return a copy of the rows at ascending ``indices``."""
        if len(indices) and not self.start <= indices[0] <= indices[-1] < self.stop:
            raise IndexError(f"rows {indices[0]} to {indices[-1]} are not in the ring")
        return self._rows[indices % len(self._rows)]
