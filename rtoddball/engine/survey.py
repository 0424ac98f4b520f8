"""How the electrodes look right now, with or without trials."""

from dataclasses import dataclass, field

import numpy as np

from rtoddball.engine.epocher import Epocher
from rtoddball.engine.quality import dead_channels, loud_channels, middle

SECONDS = 2.0


@dataclass(frozen=True)
class Survey:
    """The last two seconds of each electrode."""

    amplitudes: dict[str, float] = field(default_factory=dict)
    """The filtered peak-to-peak in volts, taking the source's unit at its word."""
    faults: dict[str, str] = field(default_factory=dict)
    """``flat``, ``railed``, ``noisy`` or ``not finite``, for the electrodes that are."""
    typical: float = float("nan")
    """The median of the working electrodes' amplitudes."""


def survey(epocher: Epocher) -> Survey:
    """Look at the newest signal. Its quietest half second counts, so that a blink is no fault."""
    raw, filtered = epocher.buffer.recent(round(SECONDS * epocher.layout.sfreq))
    if len(raw) < max(8, epocher.buffer.row_rate):
        return Survey()
    thinned = filtered[:: max(1, len(filtered) // 256)]
    spans = np.min([np.ptp(part, axis=0) for part in np.array_split(thinned, 4)], axis=0)
    faults = dead_channels(raw, spans)
    working = np.delete(spans, list(faults))
    faults = dict.fromkeys(np.flatnonzero(loud_channels(spans, faults)).tolist(), "noisy") | faults
    names = epocher.selection.ch_names
    return Survey(
        amplitudes=dict(zip(names, spans.tolist(), strict=True)),
        faults={names[index]: why for index, why in sorted(faults.items())},
        typical=middle(working) if len(working) else np.nan,
    )
