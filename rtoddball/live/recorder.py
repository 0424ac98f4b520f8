"""Writing a live session's output folder as it goes, and telling the truth about it."""

import shutil
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtoddball.core.entries import Entry, SessionEvent
from rtoddball.core.errors import InputError
from rtoddball.core.notices import Notice, trace_of
from rtoddball.core.tasks import Task
from rtoddball.files.xdf.journal import RECORDING
from rtoddball.files.xdf.writer import XdfEncoder
from rtoddball.live.appender import Appender
from rtoddball.live.log import Log
from rtoddball.live.resuming import LEFT, RESULTS_UNSAVED, Replayed
from rtoddball.live.status import Status
from rtoddball.live.storage import Storage
from rtoddball.session.folder import LOG, SUMMARY, TRIALS, OutputFolder
from rtoddball.session.stored import read_summary
from rtoddball.session.summary import Summary, summary_json
from rtoddball.session.trial_table import HEADER, table_lines

_SYNC_EVERY = 0.5
_MOVE_EVERY = 5.0  # seconds between attempts that fail
_LOW_SPACE = 200e6


class Recorder:
    """Keeps a session's files current, whatever the disk does.

    Args:
        documents: The model and the sequence, by the names of their files.
        earlier: What the folder of a resumed session already holds.
    """

    def __init__(
        self,
        folder: OutputFolder,
        session_id: str | None,
        documents: Mapping[str, bytes],
        now: float,
        earlier: Replayed | None = None,
    ) -> None:
        self._asked, self._id, self._resumed = folder.path, session_id, earlier is not None
        self._name = folder.path.resolve().name  # later, the working folder may have gone too
        self._now = now
        self._storage = storage = Storage(folder)
        self._encoder = earlier.encoder if earlier else XdfEncoder()
        self._closing = threading.Event()
        self._task: Task | None = None
        self._error: OSError | None = None
        self._moved_for: OSError | None = None
        self._tried_to_move = -_MOVE_EVERY
        self._free = float("inf")
        self._failures: list[Notice] = []
        try:
            for name, content in documents.items():
                storage.keep(name, content)
            opening = self._encoder.opening(now)
            if earlier is None:
                self._recording = self._append(RECORDING, opening)
                self._trials = self._append(TRIALS, HEADER)
            else:
                folder.write(TRIALS, table := HEADER + table_lines(earlier.rows, session_id))
                extent = earlier.whole_bytes, earlier.seconds
                self._recording = self._append(RECORDING, opening + earlier.essential, extent)
                self._trials = self._append(TRIALS, HEADER, (len(table), 0.0))
            logged = (folder.size_of(LOG), 0.0) if folder.has(LOG) else None
            self._log = Log(self._append(LOG, b"", logged).write)
        except BaseException:
            storage.close()
            raise

    @property
    def alerts(self) -> list[Notice]:
        """What the operator must know now."""
        alerts, place = self._notices(), self._storage.folder.path
        if (error := self._error) is not None:
            lost = self._recording.seconds_lost
            fate = "EEG IS BEING LOST" if lost else "It is kept in memory for now"
            text = (
                f"The session is NOT being saved to {place}: {_why(error)}. "
                f"{fate}. Free some space, or mend the cause. Classification goes on."
            )
            alerts.insert(0, Notice("not-saving", "data-loss", text, trace_of(error)))
        elif self._free < _LOW_SPACE:
            text = f"Only {self._free / 1e6:.0f} MB are free on the disk of {place}."
            alerts.append(Notice("low-space", "warning", text))
        return alerts

    @property
    def folder(self) -> OutputFolder:
        """Where the session is being saved now."""
        return self._storage.folder

    def begin(self, status: Callable[[], Status]) -> None:
        """Sync, and keep the summary current. Both take time, so they have a thread."""
        self._task = Task(
            "Saving", lambda: self._keep(status), self._failures.append, again_until=self._closing
        )

    def record(self, entry: Entry, now: float, seconds: float = 0.0) -> None:
        """Append an entry, which holds ``seconds`` of EEG."""
        self._now, essential = now, self._encoder.is_essential(entry)
        self._recording.write(
            self._encoder.encode(entry, now), seconds=seconds, essential=essential
        )
        self._log.entry(entry)

    def add_row(self, row: str) -> None:
        self._trials.write(table_lines([row], self._id))

    def put(self, name: str, content: bytes) -> None:
        """Keep a further document with the session, or its newer content."""
        self._storage.documents[name] = content

    def abandon(self) -> None:
        """There was no session: leave the folder as it was found."""
        self._stop()
        self._storage.close()
        if self._resumed:
            self.folder.release()
        else:
            self.folder.discard(folder_too=self._moved_for is not None)

    def close(self, summary: Summary, now: float) -> Summary:
        """Finish the files. The summary that is returned says where they are, and what is lost."""
        self._stop()
        self._save(summary, last=True)
        for loss in self._losses():  # so that scoring the recording tells of them too
            self.record(SessionEvent.of_notice(now, loss), now)
        self._log.notices(*self._noted(summary).notices)
        self._recording.write(self._encoder.closing())
        self._save(summary, last=True)
        summary = self._noted(summary)
        if self._error is None:
            summary = replace(summary, saved_in=self.folder.path)
        else:
            summary = replace(summary, notices=(*summary.notices, self._unsaved(self._error)))
            _squeeze_in(self.folder, summary)
        self._storage.close()
        self.folder.release()
        return summary

    def _append(
        self, name: str, opening: bytes, earlier: tuple[int, float] | None = None
    ) -> Appender:
        self._storage.files.append(Appender(self.folder, name, opening, earlier))
        return self._storage.files[-1]

    def _stop(self) -> None:
        self._closing.set()
        if self._task is not None:
            self._task.join()

    def _keep(self, status: Callable[[], Status]) -> None:
        while True:
            now = status()
            self._log.status(now)
            self._save(now.summary)
            with suppress(OSError):  # a folder that has gone has just been reported
                self._free = shutil.disk_usage(self.folder.path).free
            if self._closing.wait(_SYNC_EVERY):
                return

    def _save(self, summary: Summary, *, last: bool = False) -> None:
        self.put(SUMMARY, summary_json(self._noted(summary)))
        self._error = error = self._storage.flush()
        if error is None:
            return
        # On Windows this is some viewer that has the summary open, and may yet close it.
        passing = isinstance(error, PermissionError) and self._recording.seconds_waiting < 10
        if not last and (passing or time.monotonic() < self._tried_to_move + _MOVE_EVERY):
            return

        def last_records(place: Path) -> dict[Appender, bytes]:
            """A folder that was renamed can be reached only through its open files."""
            event = SessionEvent.of_notice(self._now, _left(error, place))
            return {self._recording: XdfEncoder().encode(event)}

        old = self._storage.move(self._name, last_records)
        self._tried_to_move = time.monotonic()
        if old is not None:
            self._moved_for, self._error = error, None
            left = replace(summary, notices=(*summary.notices, _left(error, self.folder.path)))
            _squeeze_in(old, left)
            old.release()
            self.put(SUMMARY, summary_json(self._noted(summary)))
            self._error = self._storage.flush()

    def _noted(self, summary: Summary) -> Summary:
        return replace(summary, notices=tuple(dict.fromkeys([*summary.notices, *self._notices()])))

    def _notices(self) -> list[Notice]:
        """These are kept apart from the session's, so that no number of others crowds them out."""
        notices = [*self._losses(), *self._failures]
        if (error := self._moved_for) is not None:
            text = (
                f"The session could NOT be saved to {self._asked}: {_why(error)}. "
                f"It has moved to {self.folder.path}; keep that folder."
            )
            notices.append(Notice("moved", "warning", text, trace_of(error)))
        return notices

    def _losses(self) -> list[Notice]:
        if seconds := self._recording.seconds_lost:
            text = f"{seconds:.1f} s of EEG were LOST when the disk failed."
        elif not (self._recording.whole and self._trials.whole):
            text = "Some markers, or rows of the trials' table, were LOST when the disk failed."
        else:
            return []
        return [Notice("lost", "data-loss", text)]

    def _unsaved(self, error: OSError) -> Notice:
        saved, waiting = self._recording.seconds_saved, self._recording.seconds_waiting
        place, cause = self.folder.path, f"{_why(error)}, and no other place would do"
        if not self._recording.in_place:
            text = f"{saved + waiting:.1f} s of EEG are LOST from {place}: {cause}."
        elif waiting > 0:
            text = (
                f"The last {waiting:.1f} s of EEG could not be saved, and are LOST: {cause}. "
                f"The first {saved:.1f} s are in {place}."
            )
        else:
            text = (
                f"The results could not be saved: {cause}. The EEG is in {place}, "
                "and `rtoddball score` gives them again."
            )
            return Notice(RESULTS_UNSAVED, "data-loss", text, trace_of(error))
        return Notice("unsaved", "data-loss", text, trace_of(error))


def _squeeze_in(folder: OutputFolder, summary: Summary) -> None:
    """On a disk with no room, the losses go into the summary that is there, in place of blanks."""
    if not folder.overwrite_if_possible(SUMMARY, summary_json(summary)) and folder.has(SUMMARY):
        with suppress(InputError, OSError):  # the user is told in any case
            there = read_summary(folder.path)
            there = replace(there, notices=tuple(dict.fromkeys([*there.notices, *summary.losses])))
            folder.overwrite_if_possible(SUMMARY, summary_json(there, indent=None))


def _left(error: OSError, place: Path) -> Notice:
    text = f"This folder is incomplete: {_why(error)}. The session went on in {place}."
    return Notice(LEFT, "data-loss", text)


def _why(error: OSError) -> str:
    return error.strerror or repr(error)
