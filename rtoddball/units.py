"""Units of voltage, as amplifiers and files spell them."""

_SPELLINGS = {
    1.0: ("v", "volt", "volts", "0"),
    1e-3: ("mv", "millivolt", "millivolts", "-3"),
    1e-6: ("uv", "μv", "microvolt", "microvolts", "microv", "-6"),
    1e-9: ("nv", "nanovolt", "nanovolts", "-9"),
}


def volts_per(unit: str) -> float | None:
    """Return the volts in one ``unit``, or None if it is not a voltage."""
    spelling = unit.strip().casefold()
    return next((volts for volts, names in _SPELLINGS.items() if spelling in names), None)
