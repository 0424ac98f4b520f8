"""Looking for streams throughout a session, and finding the same ones again when they are lost."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rtoddball.core.entries import Connected, Entry
from rtoddball.core.errors import InputError, naming
from rtoddball.core.notices import Notice, trace_of
from rtoddball.core.records import Layout
from rtoddball.core.settings import Settings
from rtoddball.core.stream_info import Stream, layout_of, marker_channel_of, only, undecided
from rtoddball.core.tasks import Task
from rtoddball.streams.discovery import SETTLE, Finder
from rtoddball.streams.inlet import Inlet, on_record
from rtoddball.streams.slot import Slot, StreamHealth
from rtoddball.streams.unasked import needs_care, plays_when_read, use_of

_LOOK_EVERY = 0.05
_HEARING = 3.0  # seconds in which a stream that is in use shows it, before a protocol is started
_REST = 10.0  # seconds for which a stream that nobody named, and that hangs, is left alone


class Acquisition:
    """Delivers the entries of one EEG stream and of marker streams, from threads of its own.

    ``check`` may refuse the first EEG stream's channels. ``earlier`` holds the streams of a session
    that is being resumed.
    """

    def __init__(
        self,
        settings: Settings,
        deliver: Callable[[Entry], None],
        check: Callable[[Layout], None],
        *,
        earlier: tuple[Connected, ...] = (),
        network: bool = False,
    ) -> None:
        self._settings, self._deliver, self._check = settings, deliver, check
        self._finder = Finder(network=network)
        self._automatic = not settings.markers and settings.trigger_channel is None
        self._eeg = Slot(True, settings.eeg)
        self._named = [Slot(False, name) for name in settings.markers]
        self._found: list[Slot] = []
        self._first_seen: dict[Stream | None, float] = {}
        self._undecided: Notice | None = None
        self._last_number = max((entry.stream for entry in earlier), default=1)
        self._resume(earlier)
        self._stopping = threading.Event()
        self._task: Task | None = None
        self.chosen: int | None = None
        """To be set to the timeline's choice among the candidates, once it has made one."""
        self.error: Exception | None = None
        """Why the session cannot begin."""

    @property
    def eeg(self) -> Inlet | None:
        return self._eeg.inlet

    @property
    def has_markers(self) -> bool:
        """Whether a marker stream that is or may be scored is connected."""
        return any(slot.state == "ok" for slot in self._counting())

    @property
    def flowing(self) -> bool:
        """Whether every stream that counts is connected and the EEG is arriving."""
        return all(slot.state == "ok" for slot in (self._eeg, *self._counting()))

    def health(self) -> tuple[StreamHealth, ...]:
        """Describe the streams that count, the EEG first."""
        *others, last = (slot.health for slot in (self._eeg, *self._counting()))
        return *others, replace(last, problem=last.problem or self._undecided)

    def start(self) -> None:
        report = on_record(self._deliver)
        self._task = Task("Looking for streams", self._run, report, again_until=self._stopping)

    def stop(self) -> None:
        """Deliver what has arrived, and close the streams."""
        self._stopping.set()
        if self._task is not None:
            self._task.join()
        self._finder.close()
        for slot in (self._eeg, *self._named, *self._found):
            if slot.inlet is not None:
                slot.inlet.close()

    def _scored(self) -> list[Slot]:
        return [
            slot
            for slot in (*self._named, *self._found)
            if slot.use == "scored" or (slot.entry and slot.entry.stream == self.chosen)
        ]

    @property
    def _choosing(self) -> bool:
        return self._automatic and self.chosen is None and not self._scored()

    def _counting(self) -> list[Slot]:
        """Return the marker streams that are scored, or else those that may yet be."""
        if not self._choosing:
            return self._scored()
        had = [slot for slot in self._found if slot.use == "candidate" and slot.inlet]
        return [slot for slot in had if slot.state == "ok"] or had[-1:] or [Slot(False)]

    def _resume(self, earlier: tuple[Connected, ...]) -> None:
        """A resumed session takes the senders that it had, not whichever are there now."""
        for entry in {entry.stream: entry for entry in earlier}.values():
            stream = Stream.from_xml(entry.xml)
            for slot in self._named if entry.layout is None else [self._eeg]:
                # A stream that was only recorded is no better than a newcomer of its name.
                if entry.use != "spare" and (slot.wanted is None or stream.is_called(slot.wanted)):
                    slot.source, slot.entry = stream, entry
            if entry.layout is None and self._automatic and entry.use != "spare":
                self._found.append(Slot(False, use=entry.use, source=stream, entry=entry))

    def _run(self) -> None:
        while not self._stopping.wait(_LOOK_EVERY):
            try:
                self._connect(self._finder.look())
            except InputError as error:
                self.error = error
                self._stopping.set()

    def _connect(self, visible: dict[Stream, Any]) -> None:
        now = time.monotonic()
        self._first_seen = {stream: self._first_seen.get(stream, now) for stream in visible}
        for slot in (self._eeg, *self._named):
            slot.seen_since = (slot.seen_since or now) if slot.offers(visible) else None
        self._discover(visible, now)
        # Markers come before the EEG: a sender that waits only for its EEG's reader loses none.
        candidates = [slot for slot in self._found if slot.use != "spare"]
        spares = [slot for slot in self._found if slot.use == "spare"]
        for slot in (*self._named, *candidates, self._eeg, *spares):
            if slot.state != "ok" and now >= slot.rests_until and not self._stopping.is_set():
                self._fill(slot, visible, now)

    def _settled(self, since: float | None, now: float) -> bool:
        """Tell whether a twin would have answered by now. Markers go with an EEG that has."""
        return any(t is not None and now - t >= SETTLE for t in (since, self._eeg.seen_since))

    def _own(self, visible: dict[Stream, Any]) -> list[Stream]:
        return [self._eeg.source] if self._eeg.source else self._eeg.offers(visible)

    def _discover(self, visible: dict[Stream, Any], now: float) -> None:
        """Give a slot to each marker stream that is new, and is not to be left alone."""
        self._found = [slot for slot in self._found if slot.entry or slot.source in visible]
        slots = (self._eeg, *self._named, *self._found)
        taken = {stream for slot in slots for stream in (slot.source, *slot.offers(visible))}
        own, careful = self._own(visible), []
        for stream in visible:
            if stream in taken or not stream.is_markers:
                continue
            if (use := use_of(stream, own, visible, choosing=self._choosing)) is None:
                continue
            if needs_care(stream, own):
                careful.append(stream)
            elif self.eeg is not None or self._settled(self._first_seen[stream], now):
                self._found.append(
                    Slot(False, use=use if self._automatic else "spare", source=stream)
                )
        self._undecided = None
        if careful and self._settled(min(self._first_seen[stream] for stream in careful), now):
            rivals = [slot for slot in self._found if slot.use == "candidate"]
            heard = all(now - self._first_seen.get(s.source, 0.0) > _HEARING for s in rivals)
            if len(careful) == 1 and (heard or not plays_when_read(careful[0])):
                self._found.append(Slot(False, use="candidate", source=careful[0]))
            elif len(careful) > 1:
                error = undecided({one: str(one) for one in careful}, "marker", "--markers")
                self._undecided = self._refusal(error)

    def _fill(self, slot: Slot, visible: dict[Stream, Any], now: float) -> None:
        """Connect a slot that is waiting, stalled or lost, if its stream is there."""
        asked_for = slot is self._eeg or slot in self._scored()
        held = {one.source: one for one in self._found if one is not slot and one.state == "ok"}
        streams = [stream for stream in slot.offers(visible) if asked_for or stream not in held]
        if slot.state != "stalled":
            slot.problem = None if streams else slot.why_none(visible)
        # Once the EEG is running, waiting for a named marker stream's twin would lose markers.
        known = slot.source is not None or (slot.wanted is not None and self.eeg is not None)
        if not streams or not (known or self._settled(slot.seen_since, now)):
            return
        if not (asked_for or self._choosing) and needs_care(streams[0], self._own(visible)):
            return
        try:
            what, option = ("EEG", "--eeg") if slot.eeg else ("marker", "--markers")
            stream = only(streams if asked_for else streams[:1], what, option)
            if slot.inlet is not None and slot.inlet.lost:
                slot.inlet.close()
            with naming(f"Stream {stream.name!r}"):
                self._open(slot, Inlet(visible[stream]))
            # A sender may be back before its old stream has closed, and was then thought another.
            if (stand_in := held.get(stream)) and stand_in.inlet:
                stand_in.inlet.close()
                self._found = [one for one in self._found if one is not stand_in]
        except ConnectionError:
            # One that has just closed refuses at once, and may be back in a moment.
            if not asked_for and time.monotonic() - now > 1:
                slot.rests_until = time.monotonic() + _REST
        except InputError as error:
            slot.problem = self._refusal(error)
        except Exception as error:  # the search must outlive a stream that liblsl chokes on
            text = f"A stream could not be opened, and is tried again: {error!r}"
            slot.problem = Notice("stream-unopened", "warning", text, trace_of(error))
            if not asked_for:  # its health is not shown
                slot.rests_until = now + _REST
                on_record(self._deliver)(slot.problem.about(repr(streams[0].name)))

    def _refusal(self, error: InputError) -> Notice:
        """End a session that has not begun. Once EEG is being recorded, nothing may end it."""
        if self.eeg is None:
            raise error
        return Notice("stream-refused", "warning", str(error))

    def _open(self, slot: Slot, inlet: Inlet) -> None:
        layout = None
        if slot.eeg:
            if not inlet.stream.can_be_eeg:
                raise InputError("it is not EEG, which is numbers at a regular rate. Check --eeg.")
            layout = layout_of(inlet.xml, self._settings)
            if slot.inlet is None:
                self._check(layout)
        elif slot.use == "scored" and self.eeg is None:
            marker_channel_of(inlet.xml, self._settings)
        inlet.open()
        if slot.inlet is not None:
            slot.inlet.close()
        number = self._number(slot, inlet.stream, layout)
        entry = Connected(number, inlet.xml, layout, slot.use)
        self._deliver(entry)
        inlet.start(entry.stream, self._deliver, eeg=slot.eeg)
        slot.source, slot.entry, slot.inlet, slot.problem = inlet.stream, entry, inlet, None

    def _number(self, slot: Slot, stream: Stream, layout: Layout | None) -> int:
        """A source that comes back unchanged goes on in the same stream of the recording."""
        if slot.entry is not None and slot.entry.layout == layout:
            was = Stream.from_xml(slot.entry.xml)
            if (was.format, was.n_channels) == (stream.format, stream.n_channels):
                return slot.entry.stream
        if slot.entry is not None and slot.entry.stream == self.chosen:
            slot.use = "scored"  # it was chosen under its old number
        self._last_number += 1
        return self._last_number
