"""The choices that go into a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

from rtoddball.decoding.maps import MIN_CHANNELS, N_MAPS
from rtoddball.decoding.prior import late_positivity
from rtoddball.engine.preprocessing import Preprocessing
from rtoddball.errors import InputError
from rtoddball.records import Floats
from rtoddball.settings import Settings


@dataclass(frozen=True, kw_only=True, eq=False)
class Recipe:
    """How to fit decoders to epochs sampled at ``sfreq``."""

    sfreq: float
    kind: str = "blend"
    n_maps: int = N_MAPS
    seed: int = 0
    textbook: Floats | None = None
    """The response to expect, ``(n_channels, n_times)``, where channels and times are known."""

    @classmethod
    def of(
        cls, settings: Settings, preprocessing: Preprocessing, ch_names: Sequence[str]
    ) -> "Recipe":
        """Take the user's choices, and the defaults for the rest."""
        return cls(
            sfreq=preprocessing.sfreq,
            kind=settings.decoder or "blend",
            n_maps=settings.n_maps or N_MAPS,
            textbook=late_positivity(ch_names, preprocessing.times),
        )

    def check(self, n_channels: int) -> None:
        """Refuse a decoder that cannot work with so few channels."""
        if self.kind == "mixture" and n_channels < MIN_CHANNELS:
            raise InputError(
                f"The mixture decoder needs at least {MIN_CHANNELS} channels to make scalp maps, "
                f"and has {n_channels}. Use the blend decoder."
            )
