"""Where the real recordings are."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(os.environ.get("RTODDBALL_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Case:
    """One person: earlier recordings to train on, later ones to score."""

    name: str
    train: list[Path]
    test: list[Path]
    target: str
    standard: str


def data_folder() -> Path:
    """Return the folder, or end the program saying how to name it."""
    if not FOLDER.is_dir():
        raise SystemExit("The real recordings are absent. Set RTODDBALL_DATA to their folder.")
    return FOLDER


def cases() -> list[Case]:
    """Return the cases of the folder's ``benchmark.json``."""
    listed = json.loads((data_folder() / "benchmark.json").read_text())
    return [
        Case(**case | {part: [FOLDER / name for name in case[part]] for part in ("train", "test")})
        for case in listed
    ]
