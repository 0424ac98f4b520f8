"""A live session as asked for, before it exists."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from rtoddball.session.conductor import Conductor
from rtoddball.session.live import Monitor
from rtoddball.session.session import Listener
from rtoddball.session.status import Traces
from rtoddball.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Plain values, which the window can change and hand to another process."""

    settings: Settings = field(default_factory=Settings)
    model: Path | None = None
    out: Path | None = None
    duration: float | None = None
    resume: bool = False
    until: tuple[str, ...] = ()
    network: bool = False
    results: str | None = "rtoddball-results"
    protocol: str | None = None
    seed: int | None = None
    device: int | str | None = None
    dry_run: bool = False
    full_length: bool = False
    """Play the whole protocol even once its finding is in, as for a calibration block."""

    def monitor(
        self, listener: Listener | None = None, on_traces: Callable[[Traces], None] | None = None
    ) -> Monitor:
        """Make the session. Bad input is refused here, before anything is opened."""
        conductor, until = None, self.until
        if self.protocol is not None:
            conductor = Conductor(
                self.protocol,
                seed=self.seed,
                name=next(iter(self.settings.markers), None),
                device=self.device,
                dry_run=self.dry_run,
            )
            until = () if self.full_length else conductor.questions
        return Monitor(
            self.settings,
            model=self.model,
            out=self.out,
            duration=self.duration,
            resume=self.resume,
            until=until,
            conductor=conductor,
            network=self.network,
            results=self.results,
            listener=listener,
            on_traces=on_traces,
        )
