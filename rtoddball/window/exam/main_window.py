"""The window for a morning's examinations, one patient after another."""

import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QLineEdit,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QStackedWidget,
    QWidget,
)

from rtoddball.bedside.exam import Examination
from rtoddball.bedside.preferences import Preferences
from rtoddball.bedside.reception import Reception, interrupted
from rtoddball.bedside.routine import Routine
from rtoddball.core.errors import InputError
from rtoddball.core.text import DISCLAIMER
from rtoddball.patients.record import Observations, VisitRecord
from rtoddball.window.exam.check import CheckScreen, choice_of
from rtoddball.window.exam.frame import Heading, alerts_of
from rtoddball.window.exam.ladder import LadderScreen
from rtoddball.window.exam.patient import PatientScreen
from rtoddball.window.exam.reports import ReportOpener
from rtoddball.window.exam.result import ResultScreen
from rtoddball.window.main_window import FRAME_MS, PATIENCE, SIZE, Window
from rtoddball.window.panels.header import Banner, toned
from rtoddball.window.style import SHEET, PlainLabel, box

Screen = PatientScreen | CheckScreen | LadderScreen | ResultScreen

_KINDS = (PatientScreen, CheckScreen, LadderScreen, ResultScreen)
_REFRESH_EVERY = 5  # frames
_NOTHING = Observations()


class ExamWindow(QWidget):
    """All screens but the first are made for one visit and go with it, so none can show another."""

    closed = Signal()
    left = Signal(str)
    """Where a visit that has been let go is, or what was lost."""

    def __init__(
        self, reception: Reception, code: str = "", today: Observations = _NOTHING
    ) -> None:
        super().__init__()
        self.setObjectName("window")
        self.setStyleSheet(SHEET)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.reception = reception
        self.exam: Examination | None = None
        self.bci: Window | None = None
        self.lost_data = False
        self.problem: str | None = None
        """Why the last thing that was asked for failed."""
        self.failure: str | None = None
        """Why a part could not be drawn."""
        self.heading, self.banner, self.reports = Heading(), Banner(22), ReportOpener(self)
        self.note = QLineEdit(placeholderText="Add a note, and press Enter", maxLength=2000)
        self._working = QProgressBar(maximum=0, textVisible=False)
        self.patient = PatientScreen()
        self.shown: Screen = self.patient
        self._screens, self._n_frames = QStackedWidget(), 0
        self._leaving_since: float | None = None
        self._closing, self._agreed_day = False, date.min
        self._lay_out()
        self._wire()
        self.timer = QTimer(self, interval=FRAME_MS)
        self.timer.timeout.connect(self._frame)
        self.timer.start()
        self.resize(*SIZE)
        self._attempt(partial(self._welcome, code, today))
        self.refresh()

    def examine(self, exam: Examination) -> None:
        """Show a visit, from its check on."""
        self.reports.give_up()
        self.exam, self._agreed_day = exam, date.today()
        records = self.reception.records  # which the demo has not
        self.check = CheckScreen(exam, (records or exam.visit.folder) / "_voices")
        self.ladder = LadderScreen(exam, records and exam.visit.folder.with_name("names"))
        self.check.chosen.connect(partial(self._attempt, partial(self.reception.remember, exam)))
        self.check.go_on.clicked.connect(partial(self.show_screen, self.ladder))
        self.ladder.back.clicked.connect(partial(self.show_screen, self.check))
        self.ladder.finish.clicked.connect(self.show_result)
        self.ladder.asked_to_start.connect(self._start_step)
        self._screens.addWidget(self.ladder)
        exam.check()
        self.show_screen(self.check)

    def show_result(self) -> None:
        """End the visit, which can still be added to until the next patient."""
        assert self.exam is not None
        exam = self.exam
        exam.end()
        self.result = ResultScreen(exam.visit)
        self.result.back.clicked.connect(self._back_to_ladder)
        self.result.report.clicked.connect(lambda: self._report_on_visit(exam, full=False))
        self.result.full_report.clicked.connect(lambda: self._report_on_visit(exam, full=True))
        self.result.next.clicked.connect(self._leave)
        self.show_screen(self.result)

    def show_screen(self, screen: Screen) -> None:
        if self._screens.indexOf(screen) < 0:
            self._screens.addWidget(screen)
        self._screens.setCurrentWidget(screen)
        self.shown, self.problem = screen, None
        self.setFocus()
        self.refresh()

    def refresh(self) -> None:
        exam = self.exam
        self.setWindowTitle(f"{exam.visit.record.patient} · rtoddball" if exam else "rtoddball")
        self.heading.refresh(exam, _KINDS.index(type(self.shown)))
        self._working.setVisible(self.reports.busy)
        self.note.setVisible(exam is not None)
        alerts = [self.problem, *(alerts_of(exam) if exam else [self.reception.alert])]
        text, tone = ("Making the report…", "calm") if self.reports.busy else self.shown.guidance()
        urgent = list(dict.fromkeys(filter(None, [*alerts, self.reports.problem, self.failure])))
        cautions = [text] if tone == "caution" else []
        self.banner.announce(*(toned(urgent, cautions) if urgent else (text, tone)))
        self.shown.refresh()

    def closeEvent(self, event: QCloseEvent) -> None:
        """Stay until the session has finished its files."""
        self._closing = True
        if self.exam is not None:
            self._leave()
            event.ignore()
        elif self.bci is not None:
            self.bci.close()
            event.ignore()
        else:
            self.timer.stop()
            self.reports.give_up()
            self.closed.emit()

    def _welcome(self, code: str, today: Observations) -> None:
        self.patient.begin(self.reception.records, code, today)
        if self.reception.records is None and (gone := Preferences.load().records):
            raise InputError(
                f"The records' folder {gone} is not there. Plug in its disk, and choose it again."
            )

    def _lay_out(self) -> None:
        self._screens.addWidget(self.patient)
        self.note.setFixedWidth(510)
        disclaimer = PlainLabel(DISCLAIMER, 12, tone="muted", rigid=True)
        footer = box(self.note, None, self._working, disclaimer, across=True)
        layout = box(self.heading, self.banner, (self._screens, 1), footer, spacing=8)
        layout.setContentsMargins(10, 8, 10, 6)
        self.setLayout(layout)
        self.setMinimumSize(1080, 640)

    def _wire(self) -> None:
        desk, patient, heading = self.reception, self.patient, self.heading
        openers: dict[QPushButton, Callable[[], Examination]] = {
            patient.start: lambda: desk.begin(patient.code.text(), patient.observations),
            patient.volunteer: lambda: desk.begin_volunteer(patient.observations),
            patient.practice: lambda: desk.begin_practice(patient.subject.currentText()),
        }
        for made, opener in openers.items():
            made.clicked.connect(partial(self._open, opener))
        patient.take_up.clicked.connect(self._offer_interrupted)
        patient.report.clicked.connect(self._report_on_patient)
        patient.bci.clicked.connect(lambda: self._attempt(self._open_bci))
        patient.code.textChanged.connect(self._forget_problem)
        patient.records_chosen.connect(self._keep_records)
        heading.pause.clicked.connect(lambda: self.exam.toggle_pause() if self.exam else None)
        heading.stop.clicked.connect(lambda: self.exam.stop() if self.exam else None)
        heading.leave.clicked.connect(self._leave)
        self.note.returnPressed.connect(self._save_note)
        keys: dict[str, Callable[[], object]] = {"Ctrl+N": self.note.setFocus, "Ctrl+Q": self.close}
        for key, action in keys.items():
            QShortcut(QKeySequence(key), self).activated.connect(action)

    def _frame(self) -> None:
        self._n_frames += 1
        if (exam := self.exam) is not None:
            self._attempt(exam.poll)
            if isinstance(self.shown, CheckScreen | LadderScreen):
                self.shown.signal.traces.advance(exam.tally.strip)
            since = self._leaving_since
            if since is not None and (not exam.busy or time.monotonic() - since > PATIENCE):
                self._attempt(partial(self._let_go, exam))
        if self._closing and self.exam is None and self.bci is None:
            self.close()
        elif self._n_frames % _REFRESH_EVERY == 0:
            self._attempt(self.refresh)

    def _attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except InputError as error:
            self.problem = str(error)
        except OSError as error:
            self.problem = f"{error.filename}: {error.strerror}."
        except Exception as error:
            if self.failure is None:
                traceback.print_exc()
            self.failure = f"Part of the window failed ({error!r}). The recording goes on."

    def _forget_problem(self) -> None:
        self.problem = None
        self.reports.give_up()

    def _open(self, opener: Callable[[], Examination]) -> None:
        self._attempt(lambda: self.examine(opener()))

    def _keep_records(self, folder: Path) -> None:
        self.problem, patient = None, self.patient
        self._attempt(partial(self.reception.keep_records_in, folder))
        patient.begin(self.reception.records, patient.code.text(), patient.observations)

    def _report_on_visit(self, exam: Examination, *, full: bool) -> None:
        self._attempt(lambda: self.reports.open(exam.visit.place, full=full))

    def _report_on_patient(self) -> None:
        if self.patient.patient is not None:
            self.reports.open(self.patient.patient.visits[0].folder.parent)

    def _offer_interrupted(self) -> None:
        if self.patient.patient and (visit := interrupted(self.patient.patient)):
            self._ask(visit.record, partial(self._open, partial(self.reception.take_up, visit)))

    def _start_step(self, name: str) -> None:
        """A window that was left open overnight must ask, as one that is opened anew does."""
        assert self.exam is not None
        if self._agreed_day == date.today():
            self.exam.start(name)
        else:
            self._ask(self.exam.visit.record, partial(self._start_step, name))

    def _ask(self, visit: VisitRecord, then: Callable[[], None]) -> None:
        start, code = visit.start.astimezone(), visit.patient
        today = start.date() == date.today()
        day = "today" if today else f"on another day, {start:%d %B %Y},"
        question = QMessageBox(self, textFormat=Qt.TextFormat.PlainText)
        question.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        question.setWindowTitle(f"Add to this visit of {code}?")
        question.setText(
            f"This visit of {code} began {day} at {start:%H:%M}.\n\n"
            f"Is the person wearing the cap now {code}, and should their EEG be added to it?"
        )
        yes = question.addButton(f"Yes, this is {code}", QMessageBox.ButtonRole.YesRole)
        question.setDefaultButton(question.addButton("No", QMessageBox.ButtonRole.NoRole))

        def agree() -> None:
            self._agreed_day = date.today()
            then()

        yes.clicked.connect(agree)
        question.open()

    def _back_to_ladder(self) -> None:
        assert self.exam is not None
        self.exam.visit.change(ended=None)
        self.exam.check()
        self.show_screen(self.ladder)
        self.result.deleteLater()

    def _save_note(self) -> None:
        if self.exam is not None and (text := self.note.text().strip()):
            self.exam.note(text)
        self.note.clear()
        self.setFocus()

    def _leave(self) -> None:
        if self.exam is not None and self._leaving_since is None:
            self._save_note()
            self._leaving_since = time.monotonic()
            self._screens.setEnabled(False)
            self.exam.wind_up()

    def _let_go(self, exam: Examination) -> None:
        self.exam = self._leaving_since = None
        self.check.sound.release()
        self.reports.give_up()
        self._screens.setEnabled(True)
        self.show_screen(self.patient)
        for screen in [self._screens.widget(n) for n in range(1, self._screens.count())]:
            if screen is not None:
                self._screens.removeWidget(screen)
                screen.deleteLater()
        exam.release()
        examiner = Observations(examiner=self.patient.observations.examiner)
        self.patient.begin(self.reception.records, "", examiner)
        if (visit := exam.visit).record.steps or visit.record.notes:
            self.lost_data |= bool(visit.losses)
            self.left.emit(line := f"{visit.record.patient}: {visit.last_line}")
            self.problem = line if visit.alerts else None

    def _open_bci(self) -> None:
        """Each opening has a folder of its own, so nobody is offered another's blocks."""
        plan = choice_of(self.reception.sound).applied_to(self.reception.bci_plan())
        self.bci = window = Window(Routine(replace(plan, dry_run=self.reception.sound.silent)))
        window.setGeometry(self.geometry())
        window.setWindowState(self.windowState())
        window.closed.connect(partial(self._bci_closed, window))
        window.show()
        self.hide()

    def _bci_closed(self, window: Window) -> None:
        self.bci = None
        if losses := window.routine.losses:
            self.lost_data, self.problem = True, " ".join(losses)
            self.left.emit(self.problem)
        self.show()
        window.routine.release()
        window.deleteLater()
