"""Timing this version beside a checkout of an earlier one."""

from collections.abc import Callable
from pathlib import Path

import numpy as np


def beside(earlier: Path | None, seconds_in: Callable[[Path | None], float]) -> str:
    """Give the medians of three turns each. ``seconds_in`` gets None for this version."""
    versions = [None, earlier] if earlier else [None]
    now, *before = np.median([[seconds_in(one) for one in versions] for _ in range(3)], axis=0)
    return " ".join(
        [f"{now:.2f} s", *(f"against {one:.2f} s: {one / now:.2f} ×" for one in before)]
    )
