"""The top of the window: what is going on, and what is wrong."""

import time

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics, QResizeEvent
from PySide6.QtWidgets import QProgressBar, QWidget

from rtoddball.bedside.routine import Routine, Stage
from rtoddball.bedside.session_view import SessionView
from rtoddball.core.notices import Notice
from rtoddball.core.text import clock
from rtoddball.evidence import questions
from rtoddball.live.status import BAD_ELECTRODE, EEG_GONE, Status
from rtoddball.session.summary import Summary
from rtoddball.window.style import PlainLabel, box, font, large_button, relabel

_SILENCE = 3.0  # seconds without a word from the session
_ENDINGS = {
    "duration": "The planned time is up.",
    "trials": "All the planned trials are in.",
    "finding": "The answer is in.",
    "protocol": "The protocol is over.",
}


class Header(QWidget):
    """The recording's state, its progress, its streams, and the buttons that act on it."""

    def __init__(self) -> None:
        super().__init__()
        self.state = PlainLabel("", 20, bold=True, rigid=True)
        self.state.setMinimumSize(222, 40)
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.trials = PlainLabel("", 18, bold=True)
        self._bar = QProgressBar(textVisible=False)
        self._bar.setRange(0, 1000)
        self.eeg, self.markers = PlainLabel("", 13), PlainLabel("", 13)
        self.pause = large_button("Pause", "Ctrl+P", tone="")
        self.stop = large_button("Stop", "Ctrl+E", tone="")
        self.again = large_button("Same person, next block", "Ctrl+K", tone="")
        self.go_on, self.leave = large_button("Go on", "Ctrl+G", tone=""), large_button("Close")
        buttons = (self.pause, self.stop, self.go_on, self.again, self.leave)
        progress = box(None, self.trials, self._bar, None, spacing=3)
        streams = box(self.eeg, self.markers, spacing=0)
        self.setLayout(
            box(self.state, (progress, 2), (streams, 5), *buttons, across=True, spacing=14)
        )

    def refresh(self, routine: Routine) -> None:
        status, live = routine.tally.status, routine.worker.busy
        self.state.put(*_state(routine))
        self._show_progress(routine, status.summary if status else None)
        self._show_streams(status if live else None, urgent=routine.recording)
        if routine.stage is Stage.RESULTS and status and (source := status.summary.settings.eeg):
            self.eeg.put(f"EEG from {source}", "muted")
        self.markers.setVisible(bool(self.markers.whole))
        paused = status is not None and status.state == "paused"
        relabel(self.pause, "Resume" if paused else "Pause")
        self.pause.setEnabled(status is not None and status.state in ("recording", "paused"))
        for made in (self.pause, self.stop):
            made.setVisible(routine.recording)
        self.again.setVisible(routine.stage is Stage.RESULTS and not routine.plan.until)
        self.go_on.setVisible(routine.resumable)
        self.leave.setVisible(routine.stage is Stage.RESULTS)

    def _show_progress(self, routine: Routine, summary: Summary | None) -> None:
        if summary is None or routine.stage is Stage.SETUP or routine.current is None:
            self.trials.put("Setting up" if routine.stage is Stage.SETUP else "")
            self._bar.hide()
            return
        planned, duration = summary.planned_trials, routine.current.duration
        self.trials.put(
            f"{sum(summary.markers.values())} markers"
            if summary.mode == "recording"
            else f"{summary.n_trials}{f' of {planned}' if planned else ''} trials"
        )
        shares = [summary.n_trials / planned] if planned else []
        shares += [summary.seconds / duration] if duration and not routine.current.resume else []
        self._bar.setVisible(bool(shares))
        self._bar.setValue(round(1000 * min(1, max(shares, default=0))))

    def _show_streams(self, status: Status | None, *, urgent: bool) -> None:
        for label, kind, title in ((self.eeg, "eeg", "EEG"), (self.markers, "markers", "Markers")):
            streams = [s for s in status.streams if s.kind == kind] if status else []
            if not streams or status is None:
                triggered = status and status.streams
                label.put("Markers from the trigger channel" if triggered else "", "")
                continue
            worst = min(streams, key=lambda stream: stream.state == "ok")
            good = worst.state == "ok"
            lag = f", lag {status.lag * 1e3:.0f} ms" if good and kind == "eeg" else ""
            names = ", ".join(stream.name for stream in streams if stream.name)
            bad = not good and (urgent or worst.state != "waiting")
            sign = "✕ " if bad else ""
            state = f"✓ {title} connected{lag}" if good else f"{sign}{title} {worst.state}"
            label.put(" · ".join(filter(None, [state, names])), "bad" if bad else "muted")


def _state(routine: Routine) -> tuple[str, str]:
    status = routine.tally.status
    if routine.stage is Stage.SETUP:
        return "Not recording", "calm"
    elapsed = clock(status.summary.seconds) if status else ""
    if routine.stage is Stage.RESULTS:
        return ("Interrupted", "alarm") if routine.problem else (f"Finished {elapsed}", "calm")
    if routine.stopping:
        return "Saving…", "calm"
    if status is None or status.state == "waiting":
        return "Waiting for EEG", "caution"
    if status.streams and status.streams[0].state != "ok":
        return f"No EEG {elapsed}", "alarm"
    if status.state == "paused":
        return f"Paused {elapsed}", "caution"
    if routine.current is not None and routine.current.out is None:
        return f"Running {elapsed}", "strong"
    word = "Calibrating" if routine.stage is Stage.CALIBRATION else "Recording"
    return f"● {word} {elapsed}", "strong"


class Banner(PlainLabel):
    """A strip of fixed height, so that nothing jumps. Its words shrink until they fit."""

    def __init__(self, largest: int) -> None:
        self._largest, self._loud = largest, False
        super().__init__(wrap=True)
        self.setFixedHeight(46)

    def announce(self, text: str, tone: str) -> None:
        if (text, tone) != (self.whole, self.property("tone")):
            self._loud = tone != "calm"
            self.put(text, tone)
            self._shrink()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._shrink()

    def _shrink(self) -> None:
        room = self.contentsRect()
        for pixels in range(self._largest if self._loud else 15, 10, -1):
            chosen = font(pixels, bold=self._loud)
            needed = QFontMetrics(chosen).boundingRect(room, Qt.TextFlag.TextWordWrap, self.text())
            if needed.height() <= room.height():
                break
        self.setFont(chosen)
        # Of words that cannot fit, the first are the most urgent.
        fits = needed.height() <= room.height()
        self.setAlignment(Qt.AlignmentFlag.AlignVCenter if fits else Qt.AlignmentFlag.AlignTop)


class Prompt(QWidget):
    """The instruction: words to read aloud, which may wait for a key, or those being played."""

    def __init__(self) -> None:
        super().__init__()
        self.words, self.go_on = Banner(34), large_button("I have read it (Space)", "Space")
        self.setLayout(box((self.words, 1), self.go_on, across=True))
        self.hide()

    def show_status(self, status: Status | None) -> None:
        if status is not None and status.say:
            self.words.announce(f"Read aloud: “{status.say}”", "strong")
        else:
            caption = status and status.caption
            self.words.announce(f"The patient hears: “{caption}”" if caption else "", "calm")
        self.go_on.setVisible(status is not None and status.awaits_key)
        self.setVisible(bool(self.words.whole))


def live_alerts(tally: SessionView) -> list[str]:
    """Return what is wrong with a session that is running."""
    if tally.status is None:
        return []
    silent = time.monotonic() - tally.heard_at > _SILENCE
    stale = ["The session does not answer, so what is shown here is out of date."] if silent else []
    return [*stale, *tally.status.alerts]


def toned(alerts: list[str], cautions: list[str]) -> tuple[str, str]:
    """A bad electrode or a leak may last all session, and must not hide a stream that stops."""
    codes = (Notice.of(alert).code for alert in alerts)
    mild = all(code in (BAD_ELECTRODE, "lag") or code.startswith("control:") for code in codes)
    return "   ".join(f"⚠ {line}" for line in alerts + cautions), "caution" if mild else "alarm"


def message(routine: Routine, *, failure: str | None = None) -> tuple[str, str]:
    """Return what the operator most needs to know, and its tone."""
    status, live = routine.tally.status, routine.worker.busy
    alerts = [" ".join(str(routine.problem).split())] if routine.problem else []
    alerts += [*(live_alerts(routine.tally) if live else ()), *filter(None, [failure])]
    alerts += routine.gone
    if routine.stage is Stage.SETUP and routine.blocks:
        alerts += _mishaps(routine.blocks[-1].summary)
    if status and routine.stage is Stage.RESULTS:
        notices = status.summary.notices
        alerts += _mishaps(status.summary)
        if EEG_GONE in notices and not alerts:
            alerts.append(f"{EEG_GONE} {_guidance(routine)}")
        alerts += status.summary.cautions
    cautions: list[str] = []
    if live and status and status.state == "paused":
        cautions.append("Paused. The EEG is still recorded, but trials do not count.")
    if status and routine.stage is Stage.RESULTS:
        findings = status.summary.findings.values()
        cautions += dict.fromkeys(reason.text for one in findings for reason in one.reasons)
    if routine.stage is Stage.SETUP and routine.calibration:
        cautions += routine.calibration.warnings
        cautions += ["It is not loaded."] if routine.weak_model else []
    if alerts:
        return toned(alerts, cautions)
    if cautions:
        return " ".join(cautions), "caution"
    return _guidance(routine), "calm"


def _mishaps(summary: Summary) -> list[Notice]:
    """Return what has become of a session that is not whole, or not where it was asked for."""
    return [*summary.losses, *(notice for notice in summary.notices if notice.code == "moved")]


def _guidance(routine: Routine) -> str:
    status = routine.tally.status
    if routine.stage is Stage.SETUP:
        if not routine.worker.busy:
            return "Choose the streams and connect. Nothing is saved until a block is started."
        if routine.progress is not None:
            return "Training. The signal goes on below, and is not being saved."
        if routine.plan.model is not None:
            return "The model is ready. Start monitoring, and then the stimuli."
        if routine.blocks and routine.blocks[-1].folder is not None:
            return "The block is saved. Train on it, or record another first."
        return (
            "Check the signal below, give the markers their roles, and record a calibration block."
        )
    if status is None or status.state == "waiting":
        return "Waiting for the streams. The session starts by itself when the EEG comes."
    summary = status.summary
    if routine.stage is Stage.RESULTS:
        words = [_ENDINGS.get(summary.ending or "", "Stopped.")]
        if summary.saved_in is not None:
            words.append(f"Saved in {summary.saved_in}.")
        if any(f.verdict == questions.NO_EVIDENCE for f in summary.findings.values()):
            words.append(questions.NEGATIVE_RESULT)
        elif summary.findings:
            words.append(summary.error_control.partition(". ")[0].removesuffix(".") + ".")
        return " ".join(filter(None, words))
    scoring = {
        "model": "Scoring with a trained model.",
        "learning": "Learning from this session as it goes.",
        "recording": "No marker has a role, so the EEG is only recorded.",
    }
    latest = routine.tally.latest
    told = f" The instruction is to count “{latest.instruction}”." if latest else ""
    saving = f"Saving to {status.saving_to}." if status.saving_to else "Nothing is saved."
    if routine.stage is Stage.CALIBRATION:
        return f"Recording a calibration block. Stop it when there are enough trials. {saving}"
    return f"{scoring[summary.mode]}{told * bool(latest and latest.instruction)} {saving}"
