"""What passes between the window and its workers."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rtoddball.core.errors import InputError
from rtoddball.core.records import Trial
from rtoddball.core.settings import Settings
from rtoddball.decoding.summary import TrainingSummary
from rtoddball.live.plan import Plan
from rtoddball.live.status import Status, Traces
from rtoddball.session.summary import Summary


@dataclass(frozen=True)
class Training:
    """A job: fit a model to these output folders. The others are a ``Plan`` and a ``StepJob``."""

    folders: tuple[Path, ...]
    settings: Settings
    out: Path
    ids: Mapping[Path, str | None]
    """The sessions that the folders must hold, before and after: one may be swapped meanwhile."""


@dataclass(frozen=True)
class Practice:
    """A simulated patient."""

    subject: str
    """One of the simulator's kinds."""
    seed: int = 0
    speed: float = 30.0
    """Times real time."""


@dataclass(frozen=True)
class StepJob:
    """A job: a session of the examination."""

    plan: Plan
    practice: Practice | None = None
    asks: bool = False
    """Whether its protocol asks yes/no questions. Each ``Answer`` is sent as it is made."""


@dataclass(frozen=True)
class Command:
    """A call of one of ``Monitor``'s methods."""

    method: str
    arguments: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Update:
    """What has happened in a session since the last of these."""

    status: Status | None = None
    trials: tuple[Trial, ...] = ()
    traces: tuple[Traces, ...] = ()


@dataclass(frozen=True)
class Progress:
    """How far training has come."""

    step: str
    done: float


@dataclass(frozen=True)
class Ended:
    """A job's last message."""

    result: Summary | TrainingSummary | InputError
