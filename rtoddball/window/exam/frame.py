"""What surrounds every screen: whose visit this is, what is being recorded, and what is wrong."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from rtoddball.bedside.exam import Examination
from rtoddball.core.text import clock
from rtoddball.patients.record import VOLUNTEER
from rtoddball.window.panels.header import live_alerts
from rtoddball.window.style import PlainLabel, box, button, large_button, relabel

PLACES = ("Patient", "Check", "Examination", "Result")

_ROOM_FOR_PLACES = 980  # pixels beside the code, which is never cut short


class Heading(QWidget):
    """The patient's code is always here."""

    def __init__(self) -> None:
        super().__init__()
        self.code, self.state = (PlainLabel("", 22, bold=True, rigid=True) for _ in range(2))
        self.kind = PlainLabel("", 15, bold=True, rigid=True)
        for plate in (self.code, self.kind, self.state):
            plate.setMinimumHeight(40)
            plate.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._places = [PlainLabel("", 15, bold=True, rigid=True) for _ in PLACES]
        self.pause = large_button("Pause", "Ctrl+P", tone="")
        self.stop = large_button("Stop", "Ctrl+E", tone="")
        self.leave = button("Another patient")
        places = box(*self._places, across=True, spacing=16)
        actions = self.state, self.pause, self.stop, self.leave
        self.setLayout(box(self.code, self.kind, None, places, None, *actions, across=True))

    def refresh(self, exam: Examination | None, place: int) -> None:
        for number, (label, name) in enumerate(zip(self._places, PLACES, strict=True)):
            label.put(f"▸ {name}" if number == place else name, "" if number == place else "faint")
            label.setVisible(self.width() - self.code.sizeHint().width() > _ROOM_FOR_PLACES)
        record = exam.visit.record if exam else None
        self.code.put(*((record.patient, "strong") if record else ("No patient", "calm")))
        if record is not None and record.simulated:
            self.kind.put("Simulated", "caution")
        else:
            self.kind.put(
                "Healthy volunteer" if record and record.kind == VOLUNTEER else "", "calm"
            )
        self.kind.setVisible(bool(self.kind.whole))
        self.state.setVisible(exam is not None)
        running, status = bool(exam and exam.step), exam.tally.status if exam else None
        for made in (self.pause, self.stop):
            made.setVisible(running)
        self.leave.setVisible(not running and place in (1, 2))
        if exam is not None:
            self.state.put(*_state(exam))
            relabel(self.pause, "Resume" if status and status.state == "paused" else "Pause")
            self.pause.setEnabled(exam.recording and bool(status and status.state != "waiting"))


def _state(exam: Examination) -> tuple[str, str]:
    status = exam.tally.status
    if not exam.recording:
        return "Not recording", "calm"
    if exam.stopping:
        return "Saving…", "calm"
    if status is None or status.state == "waiting":
        return "Waiting for EEG", "caution"
    elapsed = clock(status.summary.seconds)
    if status.streams and status.streams[0].state != "ok":
        return f"No EEG {elapsed}", "alarm"
    if status.state == "paused":
        return f"Paused {elapsed}", "caution"
    return f"● Recording {elapsed}", "strong"


def alerts_of(exam: Examination) -> list[str]:
    """Return what is wrong with a visit now, the most urgent first."""
    visit = exam.visit
    problem = [" ".join(str(exam.problem).split())] if exam.problem else []
    live = live_alerts(exam.tally) if exam.worker.busy else []
    return list(dict.fromkeys([*problem, *visit.losses, *live, *visit.alerts]))
