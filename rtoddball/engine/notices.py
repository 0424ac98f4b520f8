"""What the engine has noticed about a signal, in words."""

import math

from rtoddball.engine.epocher import Epocher
from rtoddball.engine.quality import unit_error


def unit_notice(peak_to_peak: float, *, corrected: bool) -> str | None:
    """Say what is wrong with a unit that gives EEG this amplitude, in volts."""
    gain = unit_error(peak_to_peak)
    if gain == 1 or math.isnan(peak_to_peak):
        return None
    size = "small" if peak_to_peak < 1e-6 else "large"
    finding = f"The signal is about {peak_to_peak * 1e6:.2g} µV, far too {size} for EEG"
    if corrected and gain:
        return (
            f"{finding}: its unit is off by a million, which is corrected. "
            "--unit states the true one."
        )
    return f"{finding}. Give the unit that its numbers are really in with --unit (V, mV or uV)."


def signal_notices(epocher: Epocher) -> list[str]:
    """Describe a wrong unit, a wrong rate, lost samples and failures."""
    clock, quality, declared = epocher.buffer.clock, epocher.quality, epocher.layout.sfreq
    notices = [unit_notice(quality.amplitude, corrected=quality.gain is not None)]
    if clock.settled > 10 * declared and abs(clock.sfreq / declared - 1) > 0.02:
        notices.append(
            f"Samples come at about {clock.sfreq:.3g} Hz, not the declared {declared:g} Hz. "
            "Markers are aligned all the same, but epochs are stretched: check the source's rate."
        )
    if clock.n_gaps:
        notices.append(f"Gaps in the signal: {clock.n_gaps}. Trials across one are rejected.")
    if epocher.failure:
        notices.append(f"Cutting an epoch failed, and the session went on: {epocher.failure}")
    return [notice for notice in notices if notice]
