"""Where a session stands, and its form in ``summary.json``."""

import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rtoddball import __version__
from rtoddball.core.channels import Position
from rtoddball.core.notices import Notice
from rtoddball.core.settings import Settings
from rtoddball.core.text import DISCLAIMER
from rtoddball.engine.waveforms import Waveform
from rtoddball.evidence.questions import Difference, Finding

FORMAT = 1
SEEN_IN_TRAINING = Notice(
    "seen-in-training",
    "voids-finding",
    "THE MODEL WAS TRAINED ON THIS RECORDING. It has seen these trials' roles, so a detection "
    "here means nothing. Score another recording, or this one without a model.",
)


@dataclass(frozen=True)
class Note:
    """Something that the operator wrote down, and when."""

    onset: float
    text: str


@dataclass(frozen=True)
class Origin:
    """A recording that was scored."""

    path: str
    """From the session's folder."""
    digest: str
    """Tells it from another file of the same name."""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A session's results so far."""

    settings: Settings
    """With the roles that were in force, wherever they came from."""
    mode: str
    """``model``, ``learning`` or, with no roles, ``recording``."""
    findings: Mapping[str, Finding] = field(default_factory=dict)
    """By name, such as ``target-standard``."""
    checks: Mapping[str, Finding] = field(default_factory=dict)
    """Such as ``responds-to-stimulus``. Each has an α of its own, outside the findings'."""
    differences: Mapping[str, Difference] = field(default_factory=dict)
    """By finding or check: the wave, map, electrodes and latencies that carry it."""
    waveforms: Mapping[str, Waveform] = field(default_factory=dict)
    """By finding or check: the averages at the usual site of its component, and their peak."""
    error_control: str = ""
    """How false detections are limited in this session, in words."""
    n_trials: int = 0
    """Accepted and rejected."""
    planned_trials: int | None = None
    """The number that was fixed in advance, if any."""
    counts: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    """The number of trials, by role and then by status."""
    seconds: float = 0.0
    """Of EEG."""
    recordings: tuple[str, ...] = ()
    """The names of those that were scored."""
    ch_names: tuple[str, ...] = ()
    """The EEG channels that were used."""
    positions: Mapping[str, Position] = field(default_factory=dict)
    """Of those electrodes whose place is known, in metres in MNE's head frame."""
    origins: tuple[Origin, ...] = ()
    """Where the recordings are, in a folder that ``score`` wrote from files."""
    markers: Mapping[str, int] = field(default_factory=dict)
    """How often each came."""
    unknown_markers: Mapping[str, int] = field(default_factory=dict)
    """Likewise, of those that had no role."""
    bad_channels: Mapping[str, int] = field(default_factory=dict)
    """In how many trials each electrode was bad."""
    notes: tuple[Note, ...] = ()
    """The operator's."""
    pauses: tuple[float, ...] = ()
    """The seconds of EEG in each of the operator's pauses."""
    n_starts: int = 0
    """How often it was begun or taken up again live. The first release counted neither."""
    notices: tuple[Notice, ...] = ()
    """What the user should know about the signal and how it was treated."""
    ending: str | None = None
    """Why the session ended; None while it runs."""
    as_planned: bool = False
    """Whether it reached an end that was fixed in advance, and so had its end test."""
    session_id: str | None = None
    """What ties the files of its folder together. The first release gave none."""
    fingerprints: tuple[str, ...] = ()
    """Hashes by which the same signal is known again. The first release gave none."""
    saved_in: Path | None = None
    """Once it has ended, the folder that was checked to hold it. It is not stored."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "notices", tuple(map(Notice.of, self.notices)))

    @property
    def losses(self) -> tuple[Notice, ...]:
        """The notices that tell of lost data."""
        return tuple(notice for notice in self.notices if notice.severity == "data-loss")

    @property
    def cautions(self) -> tuple[Notice, ...]:
        """The notices that void the findings, and so must be shown beside them."""
        return tuple(notice for notice in self.notices if notice.severity == "voids-finding")


def summary_json(summary: Summary, indent: int | None = 1) -> bytes:
    """Return the content of ``summary.json``."""
    fields = {name: getattr(summary, name) for name in Summary.__dataclass_fields__}  # no trials
    del fields["saved_in"]
    fields["notice_codes"] = [{"code": n.code, "severity": n.severity} for n in summary.notices]
    document = {"format": FORMAT, "versions": versions(), **fields, "disclaimer": DISCLAIMER}
    return json.dumps(document, indent=indent, default=_fields_of).encode() + b"\n"


def _fields_of(record: Any) -> dict[str, Any]:
    """``asdict`` would copy every number, twice a second in a live session."""
    return {name: getattr(record, name) for name in record.__dataclass_fields__}


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "mne", "pylsl")}
    return {"rtoddball": __version__, "python": platform.python_version(), **libraries}
