"""Playing a protocol during a live session."""

import os
import threading
import time
import uuid
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from rtoddball.audio.outputs import LOUDEST, checked_volume
from rtoddball.audio.presenter import Presenter
from rtoddball.core import arguments
from rtoddball.core.errors import InputError
from rtoddball.core.notices import Notice, trace_of
from rtoddball.core.roles import FOLLOWS_INSTRUCTION, Roles, matches
from rtoddball.core.tags import DEVIANT
from rtoddball.core.tasks import Task
from rtoddball.evidence.questions import NOTICES_CHANGE
from rtoddball.protocols.loading import NAMES, edition_as_begun, load_protocol
from rtoddball.protocols.voices import ENGLISH
from rtoddball.streams.unasked import CONDUCTED

_LAST_EPOCH = 6.0  # seconds after the last sound by which its EEG has surely come


class Conductor:
    """Plays a protocol for a ``Monitor``, only while the EEG flows, so no stimulus is wasted.

    After any pause, the block goes on with its instruction and examples.

    Args:
        protocol: A shipped protocol's name, or a TOML file.
        seed: Draws the sequence; by default a new one.
        name: Of the marker stream; by default one that no other session has.
        device: The sound output, by number or part of its name.
        volume: Decibels, from -60 to 0, by which every sound is made quieter. By default 0, or
            a resumed session's own.
        voice: Plays the instructions: ``english``, which is synthetic, or a folder of recordings.
            By default they are read aloud, or played in a resumed session's own voice.
        wait_for_key: At words to be read aloud, wait for :meth:`go_on` and not for a set time.
        dry_run: Keep the times and send the markers, with no sound.
    """

    def __init__(
        self,
        protocol: str | os.PathLike[str],
        *,
        seed: int | None = None,
        name: str | None = None,
        device: int | str | None = None,
        volume: float | None = None,
        voice: str | os.PathLike[str] | None = None,
        wait_for_key: bool = False,
        dry_run: bool = False,
    ) -> None:
        seed = None if seed is None else arguments.whole("seed", seed)
        name = name and arguments.text("name", name)
        if device is not None:
            device = device if isinstance(device, str) else arguments.whole("device", device, 0)
        if voice is not None and voice != ENGLISH:
            voice = arguments.path("voice", voice).resolve()
        self._voice = None if voice is None else str(voice)
        self._volume = None if volume is None else checked_volume(volume)
        self._protocol = load_protocol(protocol)
        self._source = str(protocol) if protocol in NAMES else str(Path(protocol).resolve())
        self._draw(seed)
        self.notes = self._protocol.notes
        self.name = name or f"{CONDUCTED}{uuid.uuid4().hex[:6]}"
        """Of the marker stream."""
        self._device, self._dry_run = device, arguments.flag("dry_run", dry_run)
        self._wait_for_key = arguments.flag("wait_for_key", wait_for_key)
        self._presenter: Presenter | None = None
        self._stop = threading.Event()
        self._task: Task | None = None
        self._ended_at: float | None = None
        self._failures: list[Notice] = []
        self._told: set[Notice] = set()

    @property
    def questions(self) -> tuple[str, ...]:
        """The findings that the protocol is run for."""
        markers = {event.marker for event in self.schedule.events}
        if any(matches(DEVIANT, marker) for marker in markers):
            return (NOTICES_CHANGE,)
        if sum(marker.startswith("instruction/") for marker in markers) > 1:
            return (FOLLOWS_INSTRUCTION,)
        return Roles.named_in(markers).pairs

    @property
    def say(self) -> str | None:
        """What the operator should be reading aloud."""
        return self._presenter.say if self._presenter else None

    @property
    def caption(self) -> str | None:
        """The words of the instruction that is being played."""
        return self._presenter.caption if self._presenter else None

    @property
    def awaits_key(self) -> bool:
        """Whether play is held until :attr:`say` has been read, and :meth:`go_on` is called."""
        return self._presenter is not None and self._presenter.awaits_key and not self.failed

    @property
    def seconds_left(self) -> float:
        """Of the protocol, if nothing more is paused or skipped."""
        return self._presenter.seconds_left if self._presenter else self.schedule.duration

    @property
    def failed(self) -> bool:
        """Whether the protocol has stopped for good, before its end."""
        return bool(self._failures)

    @property
    def problem(self) -> Notice | None:
        """What the operator should be told about the sound now."""
        if not self.failed and self._presenter and (n := self._presenter.underruns):
            text = f"Gaps in the sound: {n}. Close other programs that keep this computer busy."
            return Notice("sound-gaps", "warning", text)
        return next(iter(self._failures), None)

    @property
    def over(self) -> bool:
        """Whether everything has been played, and its EEG has had time to come."""
        return self._ended_at is not None and time.monotonic() > self._ended_at + _LAST_EPOCH

    @property
    def record(self) -> dict[str, Any]:
        """What a session keeps, so that it can play on after a crash."""
        return {
            "source": self._source,
            "seed": self.schedule.seed,
            "digest": self._digest,
            "name": self.name,
            "device": self._device,
            "dry_run": self._dry_run,
            "volume": self._volume,
            "voice": self._voice,
        }

    def take_over(self, record: Mapping[str, Any]) -> None:
        """Adopt the sequence and the marker stream of the conductor that played before.

        Its volume and its voice hold too, unless this one was given its own.

        Args:
            record: That conductor's :attr:`record`.
        """
        edition = edition_as_begun(self._protocol, record["seed"], record["digest"])
        if edition is None:
            raise InputError(
                f"{self._source} is not the protocol that this session began with. Give "
                f"--protocol the file {record['source']} as it was then, or start a new session."
            )
        self._protocol, self.name = edition, record["name"]
        self._voice = self._voice or record.get("voice")
        self._volume = record.get("volume") if self._volume is None else self._volume
        self._draw(record["seed"])

    def open(self, recorded: Mapping[str, int]) -> None:
        """Open the sound output and the marker stream; ``InputError`` says why they cannot be.

        Args:
            recorded: The markers that the session already has. Their trials are not played.
        """
        self._presenter = Presenter(
            self.schedule.after(self.schedule.n_passed(recorded)),
            name=self.name,
            device=self._device,
            volume=LOUDEST if self._volume is None else self._volume,
            dry_run=self._dry_run,
            wait_for_key=self._wait_for_key,
            repeat=True,
        )
        self._presenter.pause()
        self._task = Task("Playing", partial(self._play, self._presenter), self._failures.append)

    def allow(self, playing: bool) -> None:
        """Play on, or hold.

        Args:
            playing: False holds.
        """
        if self._presenter is not None:
            (self._presenter.resume if playing else self._presenter.pause)()

    def go_on(self) -> None:
        """Say that the words have been read aloud. Unless :attr:`awaits_key`, nothing happens."""
        if self._presenter is not None:
            self._presenter.go_on()

    def skip_block(self, marker: str) -> None:
        """Go straight on to the next block, if this one is still being played.

        Args:
            marker: The instruction or question that opened it.
        """
        if self._presenter is not None:
            self._presenter.skip_block(marker)

    def news(self) -> list[Notice]:
        """Return what the session should record, and has not been given yet."""
        known = [*(self._presenter.notices if self._presenter else ()), *self._failures]
        if self._voice == ENGLISH and self.caption:
            text = "The instructions are played in English, in a synthetic voice."
            known.append(Notice("synthetic-voice", "info", text))
        if self._presenter and self._presenter.underruns:
            text = "The sound had gaps. Each is marked `audio/underrun` in the recording."
            known.append(Notice("sound-gaps", "warning", text))
        new = [notice for notice in known if notice not in self._told]
        self._told.update(new)
        return new

    def close(self) -> None:
        """Stop playing, and release the sound output."""
        self._stop.set()
        if self._task is not None:
            self._task.join()

    def _draw(self, seed: int | None) -> None:
        """A voice moves the times but no trial. The digest leaves it out, so it may be redone."""
        self.schedule = self._protocol.schedule(seed)
        self._digest = self.schedule.digest
        if self._voice is not None:
            self.schedule = self._protocol.spoken_by(self._voice).schedule(self.schedule.seed)

    def _play(self, presenter: Presenter) -> None:
        try:
            presenter.run(self._stop)
        except InputError as error:
            text = f"The protocol has stopped: {error}"
            self._failures.append(Notice("protocol-stopped", "warning", text, trace_of(error)))
        else:
            self._ended_at = time.monotonic()
