"""The window itself."""

import time
import traceback
from collections.abc import Callable
from itertools import cycle

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QButtonGroup, QLineEdit, QMessageBox, QSizePolicy, QWidget

from rtoddball.bedside.routine import Routine, Stage
from rtoddball.core.text import DISCLAIMER, clock
from rtoddball.window.panels.findings import FindingsRow
from rtoddball.window.panels.header import Banner, Header, Prompt, message
from rtoddball.window.panels.maps import MixturePanel
from rtoddball.window.panels.responses import ResponsesPanel
from rtoddball.window.panels.setup import Steps
from rtoddball.window.panels.signal import Heads, SignalPanel
from rtoddball.window.style import SHEET, PlainLabel, box, button, plain_tip

SIZE = 1366, 768
SHORTCUTS = {
    "Ctrl+K": "connect, or set up the same person's next block",
    "Ctrl+R": "record a calibration block",
    "Ctrl+T": "train",
    "Ctrl+O": "open a model",
    "Ctrl+M": "start monitoring",
    "Space": "go on, once an instruction has been read aloud",
    "Ctrl+P": "pause or resume",
    "Ctrl+N": "write a note; Enter saves it",
    "Ctrl+E": "stop the block",
    "Ctrl+G": "go on with a block that was stopped",
    "Ctrl+Q": "save and close",
    "1 2 3 4": "overview, maps, responses, signal",
    "[ ]": "the channel of the averages",
    "+ -": "the size of the EEG",
    "A": "all channels at once",
    "F11": "full screen",
}

FRAME_MS = 25
PATIENCE = 30.0  # seconds that closing waits for a session, which then finishes by itself


class Window(QWidget):
    """Shows a routine, and passes on what the operator does.

    Each frame moves the EEG and refreshes one other part, so that no frame is long.
    """

    closed = Signal()

    def __init__(self, routine: Routine) -> None:
        super().__init__()
        self.setObjectName("window")
        self.routine = routine
        self.failure: str | None = None
        """Why a part could not be drawn."""
        self.setWindowTitle("rtoddball")
        self.setStyleSheet(SHEET)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.header, self.banner, self.prompt = Header(), Banner(22), Prompt()
        self.steps, self.findings = Steps(routine), FindingsRow()
        self.mixture, self.responses, self.signal = MixturePanel(), ResponsesPanel(), SignalPanel()
        self.note = QLineEdit(placeholderText="Add a timed note (Ctrl+N)", maxLength=2000)
        self.remark = PlainLabel("", 12, tone="muted")
        self.views = QButtonGroup(self)
        self._heads = Heads()
        self._closing_since: float | None = None
        self._stage: Stage | None = None
        self._lay_out()
        self._wire()
        self._broken: set[QWidget] = set()
        self._parts: list[tuple[Callable[[], None], QWidget | None]] = [
            (self._refresh_frame, None),
            (lambda: self.findings.refresh(routine.tally), self.findings),
            (self._refresh_signal, self.signal),
            (lambda: self.responses.refresh(routine.tally), self.responses),
            (self._refresh_frame, None),
            (self._refresh_steps, None),
            (
                lambda: self.mixture.refresh(routine.tally, self._heads.of(routine.tally)),
                self.mixture,
            ),
        ]
        self._turns = cycle(self._parts)
        self.timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self._frame)
        self.timer.start()
        self.resize(*SIZE)
        self.refresh()

    def _lay_out(self) -> None:
        for index, name in enumerate(("Overview", "Maps", "Responses", "Signal")):
            made = button(name, str(index + 1), flat=True)
            made.setCheckable(True)
            made.setChecked(index == 0)
            self.views.addButton(made, index)
        self._keys = button("Keys", "F1", flat=True)
        self.note.setFixedWidth(230)
        disclaimer = PlainLabel(DISCLAIMER, 12, tone="muted", rigid=True)
        footer = box(*self.views.buttons(), self.note, (self.remark, 1), disclaimer, across=True)
        footer.addWidget(self._keys)
        self._panels = (self.mixture, self.responses, self.signal)
        for part in (*self._panels, self.findings, self.steps):
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.findings.setMinimumHeight(176)
        self.steps.setMinimumHeight(210)
        panels = box(*((panel, 1) for panel in self._panels), across=True, spacing=8)
        top = self.header, self.banner, self.prompt, (self.steps, 7), (self.findings, 7)
        layout = box(*top, (panels, 13), footer, spacing=8)
        layout.setContentsMargins(10, 8, 10, 6)
        self.setLayout(layout)
        self.setMinimumSize(1080, 600)

    def _wire(self) -> None:
        routine, header, traces = self.routine, self.header, self.signal.traces
        header.pause.clicked.connect(lambda: routine.toggle_pause())
        header.stop.clicked.connect(lambda: routine.stop())
        header.again.clicked.connect(lambda: routine.check())
        header.go_on.clicked.connect(lambda: routine.resume())
        header.leave.clicked.connect(self.close)
        self.prompt.go_on.clicked.connect(lambda: routine.worker.call("go_on"))
        self._keys.clicked.connect(self._list_keys)
        self.note.returnPressed.connect(self._save_note)
        self.views.idClicked.connect(lambda _: self.refresh())
        self.signal.electrodes.picked.connect(self.responses.channel.setCurrentIndex)
        actions: dict[str, Callable[[], object]] = {
            "Ctrl+N": self.note.setFocus,
            "Esc": self.setFocus,
            "Ctrl+Q": self.close,
            "[": lambda: self.responses.step_channel(-1),
            "]": lambda: self.responses.step_channel(1),
            "+": lambda: traces.magnify(True),
            "=": lambda: traces.magnify(True),
            "-": lambda: traces.magnify(False),
            "F11": lambda: self.setWindowState(
                self.windowState() ^ Qt.WindowState.WindowFullScreen
            ),
        }
        for keys, action in actions.items():
            QShortcut(QKeySequence(keys), self).activated.connect(action)

    def refresh(self) -> None:
        """Bring every part up to date at once."""
        for part in self._parts:
            self._attempt(*part)

    def closeEvent(self, event: QCloseEvent) -> None:
        """Stay until the session has finished its files."""
        if self._closing_since is None:
            self._closing_since = time.monotonic()
            self._save_note()
        self.routine.wind_up()
        if self.routine.worker.busy and time.monotonic() - self._closing_since < PATIENCE:
            event.ignore()
        else:
            self.timer.stop()
            self.steps.streams.rest()
            self.closed.emit()

    def _frame(self) -> None:
        self._attempt(self.routine.poll)
        self.signal.traces.advance(self.routine.tally.strip)
        if self.routine.stage is not self._stage:
            self._stage = self.routine.stage
            self.setFocus()
            self.refresh()
        else:
            self._attempt(*next(self._turns))
        if self._closing_since is not None:
            self.close()

    def _attempt(self, work: Callable[[], None], panel: QWidget | None = None) -> None:
        """A panel that fails is put away, since painting a half-set plot can crash Qt."""
        try:
            if panel not in self._broken:
                work()
        except Exception as error:
            if panel is not None:
                self._broken.add(panel)
                panel.hide()
            if self.failure is None:
                traceback.print_exc()
            self.failure = f"Part of the window failed ({error!r}). The recording goes on."

    def _refresh_frame(self) -> None:
        """All that surrounds the panels, and which of them are shown."""
        routine, status = self.routine, self.routine.tally.status
        self.header.refresh(routine)
        text, tone = message(routine, failure=self.failure)
        self.banner.announce(text, tone)
        self.prompt.show_status(status if routine.recording else None)
        self.banner.setVisible(self.prompt.isHidden() or tone != "calm")
        setting_up = routine.stage is Stage.SETUP
        scoring = not setting_up and status is not None and bool(status.summary.findings)
        self.steps.setVisible(setting_up)
        self.findings.setVisible(scoring and self.findings not in self._broken)
        view = self.views.checkedId() if scoring else len(self._panels)
        for number, panel in enumerate(self._panels, start=1):
            panel.setVisible(view in (0, number) and panel not in self._broken)
        for made in self.views.buttons():
            made.setVisible(scoring)
        self.note.setVisible(routine.recording)
        self.note.setEnabled(self.header.pause.isEnabled())
        self._refresh_remark()

    def _refresh_remark(self) -> None:
        status = self.routine.tally.status
        notes, notices = (status.summary.notes, status.summary.notices) if status else ((), ())
        lines = [*notices, *(f"Note at {clock(note.onset)}: {note.text}" for note in notes)]
        more = f" (+{len(lines) - 1} more)" if len(lines) > 1 else ""
        self.remark.put("".join(lines[-1:]) + more)
        self.remark.setToolTip(plain_tip("\n".join(lines[-20:])))

    def _refresh_steps(self) -> None:
        if self.routine.stage is Stage.SETUP:
            self.steps.refresh()
        else:
            self.steps.streams.rest()

    def _refresh_signal(self) -> None:
        routine, status = self.routine, self.routine.tally.status
        roles = (
            status.summary if status and not routine.connected else routine.plan
        ).settings.roles
        self.signal.refresh(
            routine.tally, self._heads.of(routine.tally), roles, live=routine.worker.busy
        )

    def _save_note(self) -> None:
        if self.routine.recording and (text := self.note.text().strip()):
            self.routine.note(text)
        self.note.clear()
        self.setFocus()

    def _list_keys(self) -> None:
        rows = "".join(
            f"<tr><td><b>{keys}</b>&emsp;</td><td>{what}</td></tr>"
            for keys, what in SHORTCUTS.items()
        )
        QMessageBox(QMessageBox.Icon.NoIcon, "Keys", f"<table>{rows}</table>", parent=self).open()
