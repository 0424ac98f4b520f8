"""Ways to prepare epochs: the default, and those of two papers."""

from dataclasses import dataclass, replace

from rtoddball.core.annotated import check_fields
from rtoddball.core.errors import InputError
from rtoddball.core.limits import MAX_EPOCH
from rtoddball.core.settings import Settings

REFERENCES = ("recorded", "average", "mastoids")


@dataclass(frozen=True, kw_only=True)
class Preset:
    """How continuous EEG becomes epochs, in volts, seconds and Hz."""

    tmin: float = -0.3
    """The epoch's start, from the stimulus."""
    tmax: float = 1.1
    """Its end."""
    l_freq: float = 0.5
    """The edge of the zero-phase high-pass."""
    h_freq: float = 48.0
    """The edge of the low-pass."""
    erp_h_freq: float | None = 20.0
    """A further low-pass for everything but the time-frequency analysis and ICA."""
    min_sfreq: float = 200.0
    """Samples are skipped as far as the rate stays at or above this."""
    demean: bool = False
    """Subtract each epoch's own mean."""
    reference: str = "recorded"
    """``recorded``, ``average`` or ``mastoids``."""
    remove: tuple[str, ...] = ("ocular",)
    """The kinds of independent component to take out."""
    artefacts: str = "relative"
    """``relative`` to the recording's noise, ``peak-to-peak``, ``absolute`` or ``holler``."""
    limit: float = 100e-6
    """For ``peak-to-peak`` and ``absolute``."""

    def __post_init__(self) -> None:
        check_fields(self)
        if not 0.1 <= self.tmax - self.tmin <= MAX_EPOCH:
            raise InputError(
                f"The epoch runs from {self.tmin * 1e3:g} to {self.tmax * 1e3:g} ms. "
                f"Set --tmin and --tmax from 100 to {MAX_EPOCH * 1e3:g} ms apart."
            )
        if self.l_freq >= min(self.h_freq, self.erp_h_freq or self.h_freq):
            raise InputError(f"The high-pass, {self.l_freq:g} Hz, must be below the low-pass.")
        if self.reference not in REFERENCES:
            raise InputError(
                f"There is no reference {self.reference!r}. Choose from {', '.join(REFERENCES)}."
            )
        if self.artefacts not in ("relative", "peak-to-peak", "absolute", "holler"):
            raise InputError(f"There is no artefact rule called {self.artefacts!r}.")

    def with_settings(self, settings: Settings) -> "Preset":
        """Return this preset with the window, band and rejection limit that the user set.

        Args:
            settings: Its ``tmin``, ``tmax``, ``l_freq``, ``h_freq`` and ``reject`` count, where
                set.
        """
        chosen = {
            name: value
            for name in ("tmin", "tmax", "l_freq", "h_freq")
            if (value := getattr(settings, name)) is not None
        }
        if settings.reject is not None:
            chosen |= {"artefacts": "peak-to-peak", "limit": settings.reject}
        return replace(self, **chosen)


PRESETS = {
    "default": Preset(),
    "de-lucia": Preset(
        tmin=-0.1,
        tmax=0.5,
        l_freq=0.05,
        h_freq=200.0,
        erp_h_freq=None,
        min_sfreq=1000.0,
        demean=True,
        reference="average",
        remove=(),
        artefacts="absolute",
    ),
    "holler": Preset(
        tmin=-0.6,
        tmax=1.6,
        l_freq=1.0,
        min_sfreq=250.0,
        reference="mastoids",
        remove=("ocular", "muscle"),
        artefacts="holler",
    ),
}


def preset_named(name: str) -> Preset:
    """Look a preset up."""
    if name not in PRESETS:
        raise InputError(f"There is no preset {name!r}. Choose from {', '.join(PRESETS)}.")
    return PRESETS[name]
