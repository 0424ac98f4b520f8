"""The folder's log, for a bug report: codes, numbers and places in the code, and never a name."""

import os
import platform
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rtoddball.core.entries import Connected, Entry, SessionEvent
from rtoddball.core.notices import Notice
from rtoddball.core.stream_info import Stream
from rtoddball.live.status import Status
from rtoddball.session.folder import LOG, SUMMARY
from rtoddball.session.stored import read_summary, reopened
from rtoddball.session.summary import summary_json, versions

_EVENTS = ("start", "pause", "resume", "note", "learning", "refit", "end")


class Log:
    """Words what happens, timed from its own start. No message or path is ever written."""

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write, self._began = write, time.monotonic()
        self._told: set[str] = set()
        self._alerts: set[str] = set()
        software = [f"{name} {number}" for name, number in versions().items()]
        self._line(", ".join([*software, platform.system(), platform.machine()]))

    def entry(self, entry: Entry) -> None:
        if isinstance(entry, Connected):
            info = Stream.from_xml(entry.xml)
            kind = "EEG" if entry.layout else "markers"
            self._line(f"connected {kind}: {info.n_channels} channels, {info.sfreq:g} Hz")
        elif isinstance(entry, SessionEvent) and entry.kind in _EVENTS:
            self._line(entry.kind)

    def status(self, status: Status) -> None:
        """Note the notices that are new, and the alerts that came or went."""
        self.notices(*status.summary.notices)
        alerts = {alert.code for alert in status.alerts}
        for code in sorted(alerts ^ self._alerts):
            self._line(f"alert {code} {'came' if code in alerts else 'went'}")
        self._alerts = alerts

    def notices(self, *notices: Notice) -> None:
        # By kind, since one that holds a running count is worded anew each time.
        for one in notices:
            line = f"{one.severity} {one.code} {one.trace}".rstrip()
            if line not in self._told:
                self._told.add(line)
                self._line(line)

    def _line(self, text: str) -> None:
        self._write(f"{time.monotonic() - self._began:9.2f} {text}\n".encode(errors="replace"))


def record_crash(path: Path, session_id: str | None, notice: Notice, *, its_own: bool) -> None:
    """Add a dead process's notice to a session's log, and to its summary if it was ``its_own``."""
    with reopened(path, session_id) as folder:
        with folder.open(LOG, new=False) as file:
            file.seek(0, os.SEEK_END)
            Log(file.write).notices(notice)
        if its_own:
            summary = read_summary(path)
            folder.write(
                SUMMARY, summary_json(replace(summary, notices=(*summary.notices, notice)))
            )
