"""What this computer remembers from one visit to the next."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from platformdirs import user_config_path

from rtoddball.bedside.sound_choice import FIRST_VOLUME
from rtoddball.core.atomic import write_atomically
from rtoddball.core.documents import read_json, typed
from rtoddball.core.errors import InputError, naming
from rtoddball.patients.record import SoundSetup

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Preferences:
    """What is chosen once for a computer."""

    records: str | None = None
    """The folder that holds a folder for each patient."""
    eeg: str | None = None
    """The amplifier's stream."""
    device: int | str | None = None
    latency: float | None = None
    voice: str | None = "english"

    def __post_init__(self) -> None:
        SoundSetup(latency=self.latency)  # which refuses one that is out of range

    @staticmethod
    def path() -> Path:
        usual = user_config_path("rtoddball", appauthor=False) / "preferences.json"
        return Path(os.environ.get("RTODDBALL_PREFERENCES") or usual)

    @classmethod
    def load(cls) -> "Preferences":
        if not (path := cls.path()).exists():
            return cls()
        try:
            content = read_json(path, FORMAT)
            with naming(str(path)):
                return typed(content, cls)
        except InputError as error:
            raise InputError(f"{error} Delete the file, and choose again.") from None

    def save(self) -> None:
        path = self.path()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, json.dumps({"format": FORMAT, **asdict(self)}).encode() + b"\n")
        except OSError as error:
            raise InputError(
                f"Your choices cannot be remembered in {path}: {error.strerror}."
            ) from error

    @property
    def sound(self) -> SoundSetup:
        """How a new visit's sound begins: quietly, whatever the last patient needed."""
        return SoundSetup(
            device=self.device, volume=FIRST_VOLUME, latency=self.latency, voice=self.voice
        )
