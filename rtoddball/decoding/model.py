"""A trained model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from rtoddball.atomic import write_atomically
from rtoddball.decoding.ensemble import Ensemble, Link
from rtoddball.decoding.scorer import Scorer
from rtoddball.decoding.summary import TrainingSummary
from rtoddball.engine.preprocessing import Preprocessing
from rtoddball.errors import InputError
from rtoddball.records import Floats
from rtoddball.roles import Roles


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """Decoders, with the roles, channels and preprocessing that they were trained on."""

    roles: Roles
    ch_names: tuple[str, ...]
    positions: Mapping[str, tuple[float, float, float]] = field(repr=False)
    preprocessing: Preprocessing
    calibration: TrainingSummary
    covariance: Floats = field(repr=False)
    """Of the clean epochs' channels, for estimating a bad electrode from the others."""
    projection: Floats | None = field(default=None, repr=False)
    """Removes eye activity from an epoch, when applied from the left."""
    latency: float | None = None
    """The setting of that name in training."""
    reject: float | None = None
    """The setting of that name in training."""
    fingerprints: tuple[str, ...] = field(default=(), repr=False)
    """Hashes of the training recordings and trials, by which to notice them being scored."""
    ensemble: Ensemble = field(repr=False)
    link: Link = field(repr=False)

    @property
    def maps(self) -> Floats | None:
        """The template maps, ``(n_maps, n_channels)``; None with fewer than three channels."""
        return None if self.ensemble.templates is None else self.ensemble.templates.maps

    def scorer(self, roles: Roles | None = None) -> Scorer:
        """Return a scorer for one session, whose ``roles`` may differ from the model's."""
        return Scorer(self.ensemble, self.link, (roles or self.roles).pairs, following=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, whole or not at all."""
        from rtoddball.decoding.storage import encode

        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(Path(path), encode(self))
        except OSError as error:
            raise InputError(
                f"{path}: the model cannot be written ({error.strerror}). Choose another place."
            ) from error

    @staticmethod
    def load(path: str | PathLike[str]) -> "Model":
        """Read a model. Nothing in the file is run."""
        from rtoddball.decoding.storage import read_model

        return read_model(Path(path))
