"""Playing a protocol and sending its markers over LSL."""

import threading
import time
from collections.abc import Callable
from typing import Self

from rtoddball.audio.outputs import LOUDEST, Output, checked_volume
from rtoddball.audio.player import Heard, Player, PlayerDied
from rtoddball.core import arguments
from rtoddball.core.errors import InputError
from rtoddball.core.notices import Notice
from rtoddball.protocols.schedule import Schedule, ScheduledSound
from rtoddball.streams.lsl import load_pylsl
from rtoddball.streams.unasked import PRESENTER

UNDERRUN = "audio/underrun"
"""The marker that puts a gap in the sound on record."""

_POLL = 0.05
_MOST_RESTARTS = 3
_GATHER = 1.0
"""Seconds from the first consumer to the first marker, for others that are also connecting."""
_LINGER = 0.5
"""Seconds for consumers to read the last markers, which they cannot once the outlet has gone."""
_FAREWELL = 3.0
"""Seconds that a stop waits for the markers of the sounds still in the buffer."""


class Presenter:
    """Plays a schedule, and stamps each marker with the time its sound left the audio buffer.

    Making one opens the sound output (``InputError`` says why it cannot) and the marker stream.
    The sound runs in a process of its own, so :meth:`run` may share a busy interpreter: that delays
    the markers' delivery, never their times. Other threads may pause, resume and read the state.

    Args:
        schedule: From a protocol's ``schedule()``.
        name: The marker stream's name.
        device: The sound output, by number or part of its name.
        volume: Decibels, from -60 to 0, by which every tone and instruction is made quieter.
        dry_run: Keep the times and send the markers, with no sound.
        wait: Play only while some program is reading the markers.
        wait_for_key: At words to be read aloud, wait for :meth:`go_on` and not for a set time.
        repeat: After any pause, open the block again with its instruction and examples.
        on_event: Called, in the thread of :meth:`run`, after each marker is sent.
    """

    def __init__(
        self,
        schedule: Schedule,
        *,
        name: str,
        device: int | str | None = None,
        volume: float = LOUDEST,
        dry_run: bool = False,
        wait: bool = True,
        wait_for_key: bool = False,
        repeat: bool = False,
        on_event: Callable[[ScheduledSound], None] | None = None,
    ) -> None:
        arguments.instance("schedule", schedule, Schedule, ", as from load_protocol().schedule()")
        arguments.check_callbacks(on_event=on_event)
        arguments.check_flags(dry_run=dry_run, wait=wait, wait_for_key=wait_for_key, repeat=repeat)
        if not isinstance(device, str | None):
            device = arguments.whole("device", device, 0)
        if not (name := arguments.text("name", name)):
            raise InputError("The marker stream needs a name.")
        self.schedule = schedule
        self._n_trials = schedule.n_trials
        self.n_presented = 0
        """Trials played so far."""
        self.underruns = 0
        """Gaps in the sound so far."""
        self.say: str | None = None
        """What the operator should be reading aloud, until the block's first trial."""
        self.caption: str | None = None
        """The words of the instruction that is being played, for as long."""
        self.awaits_key = False
        """Whether play is held until :attr:`say` has been read, and :meth:`go_on` is called."""
        self.paused = False
        self.waiting = False
        """Whether play is held because nothing reads the markers."""
        self._wait, self._repeat, self._on_event = wait, repeat, on_event
        pylsl = load_pylsl()
        # A recorder reconnects to a restarted presenter only if the source id is the same.
        info = pylsl.StreamInfo(name, "Markers", 1, 0, "string", PRESENTER + name)
        self._output = Output(
            device=device, volume=checked_volume(volume), dry_run=dry_run, wait_for_key=wait_for_key
        )
        self._player = Player(schedule, self._output)
        self._n_restarts = 0
        self.notices: list[Notice] = list(filter(None, [self._player.output]))
        """How the sound is played, and what has happened to the process that plays it."""
        self._outlet = pylsl.StreamOutlet(info)

    @property
    def seconds_left(self) -> float:
        """Of the schedule, if nothing more is paused or skipped."""
        return self._player.seconds_left

    def run(self, stop: threading.Event | None = None) -> None:
        """Play to the end, and then close.

        Args:
            stop: Ends the play early once set.
        """
        start = time.monotonic() + _GATHER * self._wait
        with self:
            while not self._player.ended and not (stop is not None and stop.is_set()):
                # After the last trial only silence remains, so consumers may leave.
                left = self.n_presented < self._n_trials
                self.waiting = left and self._wait and not self._outlet.have_consumers()
                if self.waiting:
                    start = time.monotonic() + _GATHER
                playing = not (left and self.paused) and time.monotonic() >= start
                if self._repeat and not playing:
                    self._player.interrupt()
                else:
                    self._player.play(playing)
                try:
                    self._relay()
                except PlayerDied as died:
                    self._restart(died)
            self._player.stop()
            deadline = time.monotonic() + _FAREWELL
            while not self._player.ended and time.monotonic() < deadline:
                self._relay()

    def pause(self) -> None:
        """Start no further sound once the buffer, about a third of a second, has played."""
        self.paused = True

    def resume(self) -> None:
        """Go on from where the pause began."""
        self.paused = False

    def go_on(self) -> None:
        """Say that the words have been read aloud. Unless :attr:`awaits_key`, nothing happens."""
        if self.awaits_key and not self.paused:
            self.awaits_key = False
            self._player.go_on()

    def skip_block(self, marker: str) -> None:
        """Go straight on to the next block, if this one is still being played.

        Args:
            marker: The instruction or question that opened it.
        """
        self._player.skip(marker)

    def close(self) -> None:
        """Release the sound output and the marker stream."""
        self._player.close()
        if self._outlet is not None and self._outlet.have_consumers():
            time.sleep(_LINGER)
        self._outlet = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _restart(self, died: PlayerDied) -> None:
        """Only for a dead process. After a dead output, the system may offer a loudspeaker."""
        self._n_restarts += 1
        if self._n_restarts > _MOST_RESTARTS:
            raise died
        self._player.close()
        self.awaits_key = False
        self._player = Player(self._player.rest, self._output)
        text = (
            f"The process that plays the sounds ended ({died.gone.cause}) after "
            f"{self.n_presented} trials. It was started again, with the block's instruction."
        )
        self.notices.append(Notice("sound-restarted", "warning", text, died.gone.trace))

    def _relay(self) -> None:
        match self._player.heard(_POLL):
            case Heard(when, None):
                self._outlet.push_sample([UNDERRUN], when)
                self.underruns += 1
            case Heard(when, ScheduledSound() as event):
                self._outlet.push_sample([event.marker], when)
                self.n_presented += event.role is not None
                if not event.is_example:
                    self.say, self.caption = event.say, event.caption
                self.awaits_key = self._output.wait_for_key and bool(event.say)
                if self._on_event is not None:
                    self._on_event(event)
