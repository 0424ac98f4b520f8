"""The live session's loop."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import Empty

from rtoddball.core import arguments
from rtoddball.core.arguments import PathLike
from rtoddball.core.entries import Connected, Entry, Samples
from rtoddball.core.notices import Notice
from rtoddball.core.settings import RESULTS, Settings
from rtoddball.decoding.model import Model
from rtoddball.live.conductor import Conductor
from rtoddball.live.endings import Progress, ending_of, lasted
from rtoddball.live.plan import Plan, checked_duration, checked_until
from rtoddball.live.session import LiveSession
from rtoddball.live.status import EEG_GONE, Status, Traces, unmatched_roles
from rtoddball.session.inputs import checked_model, checked_settings
from rtoddball.session.session import Listener
from rtoddball.session.summary import Summary
from rtoddball.streams.acquisition import Acquisition

_DEFAULTS = Settings()
_STRAGGLERS, _LAST_STRAGGLER = 2.0, 6.0  # seconds without a marker, and in all, at the planned end


class Monitor:
    """Records and classifies LSL streams. :meth:`run` blocks; other threads may call the rest.

    Args:
        settings: The streams, the roles and any other options.
        model: Without one it learns as it goes, given the roles, and otherwise only records.
        out: The output folder. With None nothing is saved, as for a look at the signal.
        duration: End after this many seconds of EEG.
        resume: Go on with the session in ``out``, with its own settings, model and sequence.
        until: End once all these findings are detected, and their controls are complete.
        conductor: A protocol to play.
        network: Let LSL discovery reach other computers.
        results: The name of the LSL stream of trial results; None for no such stream.
        listener: Gets every trial, and every other marker as a ``Cue``, in order.
        on_traces: Gets the filtered signal, for display. Neither callback may block.
        session_id: What ties the folder's files together; by default a random one. A session
            that is resumed must have it already.
    """

    def __init__(
        self,
        settings: Settings = _DEFAULTS,
        *,
        model: Model | PathLike | None = None,
        out: PathLike | None = None,
        duration: float | None = None,
        resume: bool = False,
        until: tuple[str, ...] = (),
        conductor: Conductor | None = None,
        network: bool = False,
        results: str | None = RESULTS,
        listener: Listener | None = None,
        on_traces: Callable[[Traces], None] | None = None,
        session_id: str | None = None,
    ) -> None:
        arguments.check_callbacks(listener=listener, on_traces=on_traces)
        if conductor is not None:
            arguments.instance("conductor", conductor, Conductor)
        plan = Plan(
            settings=checked_settings(settings),
            out=None if out is None else arguments.path("out", out),
            duration=checked_duration(duration),
            resume=arguments.flag("resume", resume),
            until=checked_until(until),
            network=arguments.flag("network", network),
            results=arguments.text("results", results) if results else None,
            session_id=arguments.text("session_id", session_id) if session_id else None,
        )
        self._live = LiveSession(plan, checked_model(model), conductor, on_traces)
        self._listener = listener
        self._stopping = threading.Event()
        self._eeg, self._n_fed = -1, 0

    def run(self, stop: threading.Event | None = None) -> Summary:
        """Wait for the streams and follow them until the planned end, or until stopped.

        The summary's ``saved_in`` says where the session is, and its ``losses`` what is missing.
        Meanwhile NumPy's linear algebra is held to one thread.

        Args:
            stop: Ends the session once set, as :meth:`stop` does.
        """
        if stop is not None and not hasattr(stop, "is_set"):
            raise arguments.WrongType.of("stop", stop, "a threading.Event")
        with ExitStack() as stack:
            acquisition = self._live.open(stack, self._listener)
            self._finish(acquisition, self._follow(acquisition, stop))
        return self._live.status.summary

    def status(self) -> Status:
        """Return how things stand."""
        return self._live.status.status()

    def stop(self) -> None:
        """End the session by hand."""
        self._stopping.set()

    def pause(self) -> None:
        """Go on recording, but keep the trials that follow out of the evidence."""
        self._live.queue.event("pause")

    def unpause(self) -> None:
        """Let trials count again."""
        self._live.queue.event("resume")

    def go_on(self) -> None:
        """Say that an instruction has been read aloud, where the protocol waits for that."""
        if self._live.conductor is not None:
            self._live.conductor.go_on()

    def note(self, text: str) -> None:
        """Put a timed note in the recording and the summary.

        Args:
            text: What the operator saw or did.
        """
        self._live.queue.event("note", text=str(text))

    def notify(self, notice: str) -> None:
        """Put a warning among the session's notices, as a display does that has failed.

        Args:
            notice: What the user should know.
        """
        self._live.queue.notice(Notice.of(notice))

    def _follow(self, acquisition: Acquisition, stop: threading.Event | None) -> str:
        live, session = self._live, self._live.session
        while not (self._stopping.is_set() or (stop is not None and stop.is_set())):
            if acquisition.error is not None:
                raise acquisition.error
            with session.surviving("Starting to learn"):
                live.learn_once_possible()
            with suppress(Empty):
                self._classify(*live.queue.entries.get(timeout=0.05))
            acquisition.chosen = live.router.timeline.choice.chosen
            if acquisition.eeg is not None and session.epocher is not None:
                acquisition.eeg.wake_at = self._n_fed + session.epocher.samples_due
            with session.surviving("The display"):
                live.status.tick()
            if live.conductor is not None:
                flowing = acquisition.flowing and session.seconds > 0
                live.conductor.allow(flowing and not session.paused)
                live.record_conductors_notices()
            if ending := ending_of(self._progress(acquisition)):
                return ending
        return "stopped"

    def _progress(self, acquisition: Acquisition) -> Progress:
        live, eeg = self._live, acquisition.eeg
        return Progress(
            all_trials=live.session.as_planned,
            seconds=live.queue.seconds,
            limit=live.queue.limit,
            full=live.queue.full,
            silence=0.0 if eeg is None else time.monotonic() - eeg.heard_at,
            found=bool(live.plan.until) and live.session.may_stop_at(live.plan.until),
            played=live.conductor is not None and live.conductor.over,
        )

    def _classify(self, entry: Entry, arrived: float) -> None:
        live = self._live
        if isinstance(entry, Connected) and entry.layout is not None:
            self._eeg, self._n_fed = entry.stream, 0
        elif isinstance(entry, Samples) and entry.stream == self._eeg:
            self._n_fed += len(entry.stamps)
        live.status.busy_since = arrived
        with live.session.surviving("Classification"):
            live.router(entry)
        live.status.took()

    def _await_stragglers(self, acquisition: Acquisition) -> None:
        """The last samples' markers may come seconds after them."""
        began = heard = time.monotonic()
        while acquisition.has_markers and not self._live.router.markers_caught_up:
            if (left := min(heard + _STRAGGLERS, began + _LAST_STRAGGLER) - time.monotonic()) <= 0:
                return
            with suppress(Empty):
                self._classify(*self._live.queue.entries.get(timeout=left))
                heard = time.monotonic() if self._live.router.latest_markers else heard

    def _finish(self, acquisition: Acquisition, ending: str) -> None:
        live, session, queue = self._live, self._live.session, self._live.queue
        live.status.ending = True
        eeg_gone = ending == "stopped" and acquisition.health()[0].state in ("stalled", "lost")
        if ending == "duration":
            self._await_stragglers(acquisition)
        acquisition.stop()
        live.record_conductors_notices()
        while not queue.entries.empty():
            self._classify(*queue.entries.get())
        played = live.conductor is None or not live.conductor.failed
        as_planned = session.as_planned or (
            played and lasted(ending, queue.seconds, live.planned_seconds)
        )
        queue.event("end", reason=ending, as_planned=as_planned)
        with session.surviving("Finishing"):
            live.router.finish(cut_off=ending == "duration")
            session.finish(ending, as_planned=as_planned)
        if missing := unmatched_roles(session.summary()):
            session.notice(missing)
        if eeg_gone:
            session.notice(EEG_GONE)


def monitor_for(
    plan: Plan,
    listener: Listener | None = None,
    on_traces: Callable[[Traces], None] | None = None,
    conductor: Conductor | None = None,
) -> Monitor:
    """Make a plan's session. Bad input is refused here, before anything is opened."""
    plan = plan.as_begun()
    conductor, until = conductor or plan.conductor(), plan.until
    if conductor is not None and not until:
        until = () if plan.full_length else conductor.questions
    return Monitor(
        plan.settings,
        model=plan.model,
        out=plan.out,
        duration=plan.duration,
        resume=plan.resume,
        until=until,
        conductor=conductor,
        network=plan.network,
        results=plan.results,
        listener=listener,
        on_traces=on_traces,
        session_id=plan.session_id,
    )
