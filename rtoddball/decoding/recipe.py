"""The choices that go into a fit."""

from dataclasses import dataclass

from rtoddball.decoding.maps import MIN_CHANNELS, N_MAPS
from rtoddball.errors import InputError
from rtoddball.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to fit decoders to epochs sampled at ``sfreq``."""

    sfreq: float
    kind: str = "blend"
    n_maps: int = N_MAPS
    seed: int = 0

    @classmethod
    def of(cls, settings: Settings, sfreq: float) -> "Recipe":
        """Take the user's choices, and the defaults for the rest."""
        return cls(sfreq=sfreq, kind=settings.decoder or "blend", n_maps=settings.n_maps or N_MAPS)

    def check(self, n_channels: int) -> None:
        """Refuse a decoder that cannot work with so few channels."""
        if self.kind == "mixture" and n_channels < MIN_CHANNELS:
            raise InputError(
                f"The mixture decoder needs at least {MIN_CHANNELS} channels to make scalp maps, "
                f"and has {n_channels}. Use the blend decoder."
            )
