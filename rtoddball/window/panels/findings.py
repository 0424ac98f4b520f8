"""The findings, to be read from across the room."""

import math
from collections.abc import Collection

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QWidget

from rtoddball.bedside.session_view import SessionView
from rtoddball.evidence import questions
from rtoddball.evidence.controls import words
from rtoddball.evidence.questions import Difference, Finding
from rtoddball.session.summary import Summary
from rtoddball.window.plot import Plot, round_up
from rtoddball.window.style import (
    FOUND,
    INK,
    MUTED,
    WIDE,
    Card,
    PlainLabel,
    box,
    font,
    plain_tip,
    set_tone,
    turn,
)

_FLOOR, _CEILING = -0.4, 1.5  # of the plot, where the start is 0 and the threshold is 1
_TONES = {
    questions.DETECTED: "inverse",
    questions.INCONCLUSIVE: "caution",
    questions.TOO_LITTLE_DATA: "muted",
}
_SIGNS = {questions.DETECTED: "✓ ", questions.INCONCLUSIVE: "⚠ "}


class FindingCard(Card):
    """One question, its answer so far, and its evidence against the threshold."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self._drawn: object = None
        self.title = PlainLabel(questions.TITLES[name], 19, bold=True)
        self.verdict = PlainLabel("", 32, bold=True)
        self.detail = PlainLabel("", 12)
        self.meaning = PlainLabel("", 12, tone="muted")
        self.basis = PlainLabel("", 12)
        self._explanation = PlainLabel("", 15, wrap=True)
        self._plate = QFrame()
        self._words = box(
            None, self.title, self.verdict, self.detail, self._explanation, None, spacing=0
        )
        self._explanation.setContentsMargins(0, 8, 0, 0)
        self._plate.setLayout(self._words)
        self._plot = Plot(left=38)
        self._plot.line(INK, 1, style=Qt.PenStyle.DashLine).setData([0, 1e9], [1, 1])
        self._tag = pg.TextItem("threshold", MUTED, anchor=(1, 0.1))
        self._tag.setFont(font(11))
        self._plot.view.addItem(self._tag)
        self.curve = self._plot.line(FOUND, 2)
        self._area = pg.PlotCurveItem(pen=None, fillLevel=-1, brush=FOUND + "22")
        self._plot.view.addItem(self._area)
        chart = box((self._plot, 1), self.basis, self.meaning, spacing=0)
        chart.setContentsMargins(10, 0, 10, 5)
        self._halves = box(self._plate, (chart, 1), spacing=0)
        self.setLayout(self._halves)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """A card with the row to itself puts its words beside the plot, and says more."""
        turn(self._halves, across=(wide := self.width() > WIDE))
        self._halves.setStretch(0, int(wide))
        self._explanation.setVisible(wide)
        self.meaning.setVisible(not wide)
        self.title.set_size(26 if wide else 19 if self.width() > 400 else 17)
        self.detail.set_size(15 if wide else 12)
        self._words.setContentsMargins(28 if wide else 12, 6, 20 if wide else 6, 6)
        self.verdict.set_size(44 if wide else 32)

    def show_finding(self, points: list[tuple[int, float]], summary: Summary) -> None:
        finding = summary.findings[self._name]
        if self._drawn == (drawn := (finding, summary.n_trials, summary.ending)):
            return
        self._drawn, detected = drawn, finding.verdict == questions.DETECTED
        doubted = finding.verdict == questions.INCONCLUSIVE
        running = summary.ending is None and finding.verdict == questions.NO_EVIDENCE
        meaning = questions.meaning(self._name, finding.verdict)
        difference = summary.differences.get(self._name)
        reasons = words.grounds(finding, difference)
        tone = "inverse" if detected else ""
        quiet = "" if doubted else tone or "muted"
        for part in (self, self._plate):
            set_tone(part, "found" if detected else "")
        self.title.put(self.title.whole, tone)
        self.verdict.put(
            _verdict(finding) + (" yet" if running else ""),
            _TONES.get(finding.verdict, ""),
        )
        self.detail.put(_detail(finding), quiet)
        self._explanation.put(meaning, quiet)
        self.meaning.put(meaning.partition(". ")[2])
        self.basis.put(_basis(finding, difference))
        self.basis.setVisible(bool(self.basis.whole))
        self.setToolTip(plain_tip("\n".join([meaning, *reasons])))
        self._draw_evidence(points, finding, summary)

    def _draw_evidence(
        self, points: list[tuple[int, float]], finding: Finding, summary: Summary
    ) -> None:
        # The axis grows in steps, and to the plan only at last: an early climb is not a sliver.
        step = int(max(100, round_up(summary.n_trials / 5)))
        reach = step * (summary.n_trials // step + 1)
        reach = min(reach, max(summary.planned_trials or reach, summary.n_trials))
        ticks = {0.0: "0", reach // 2: f"{reach // 2} trials", reach: str(reach)}
        self._plot.span("x", 0, reach * 1.05, ticks)
        ended = finding.decided_by == "end test"
        self._tag.setText("threshold, reached by the end test" if ended else "threshold")
        self._tag.setPos(reach * 1.05, 1)
        self._tag.setAnchor((1, 0.1 if finding.e_value >= finding.threshold else 0.85))
        trials, e_values = np.array([*points, (summary.n_trials, finding.e_value)]).T
        heights = np.clip(np.log(e_values) / math.log(finding.threshold), _FLOOR, _CEILING)
        if ended:  # that test weighs all the trials at once, so the curve ends with a leap
            heights[-1] = max(heights[-1], 1)
        levels = {0.0: "1", 1.0: f"{finding.threshold:.3g}"}
        levels |= {_CEILING: "more"} if heights.max() == _CEILING else {}
        levels |= {_FLOOR: "less"} if heights.min() == _FLOOR else {}
        self._plot.span("y", _FLOOR - 0.05, _CEILING + 0.05, levels)
        corners = np.repeat(trials, 2)[1:], np.repeat(heights, 2)[:-1]
        # Of a run that is off the scale, the two ends are enough.
        turns = np.r_[True, np.diff(corners[1], 2) != 0, True]
        for item in (self.curve, self._area):
            item.setData(corners[0][turns], corners[1][turns])


def _verdict(finding: Finding) -> str:
    return _SIGNS.get(finding.verdict, "") + finding.verdict.capitalize()


def _detail(finding: Finding) -> str:
    if finding.verdict == questions.INCONCLUSIVE:
        return ", ".join(words.TITLES.get(reason.code, reason.code) for reason in finding.reasons)
    (low, high), size = questions.shown_interval(finding), finding.effect_size
    if finding.verdict != questions.DETECTED:
        state = f"evidence {finding.e_value:.3g} of {finding.threshold:.3g}"
        return state if size is None else f"{state} · AUC {size:.2f} (≤ {high:.2f})"
    state = questions.outcome(finding).removeprefix(f"{questions.DETECTED} ")
    return state if size is None or size < low else f"{state} · AUC {size:.2f} (≥ {low:.2f})"


def _basis(finding: Finding, difference: Difference | None) -> str:
    """Say in one line what carries a detection, or what to do about a doubt."""
    if finding.verdict == questions.INCONCLUSIVE:
        return words.remedy(finding.reasons[0])
    if finding.verdict != questions.DETECTED:
        return ""
    made = [one for one in finding.controls if one.outcome in (words.PASSED, words.REMOVED)]
    controls = f"{len(made)} of {len(finding.controls)} controls"
    return f"{words.carried_by(difference)} · {controls}" if difference else controls


class FindingsRow(QWidget):
    """A card for each finding that applies."""

    def __init__(self) -> None:
        super().__init__()
        self.cards: dict[str, FindingCard] = {}
        self.check = PlainLabel("", 14)
        self._row = box(across=True, spacing=8)
        self.setLayout(box((self._row, 1), self.check, spacing=3))

    def refresh(self, tally: SessionView, only: Collection[str] = questions.TITLES) -> None:
        every = tally.status.summary.findings if tally.status else {}
        findings = [name for name in every if name in only]
        for name in findings:
            if name not in self.cards:
                self.cards[name] = FindingCard(name)
                order = sorted(self.cards, key=list(questions.TITLES).index)
                self._row.insertWidget(order.index(name), self.cards[name], 1)
        for name, card in self.cards.items():
            card.setVisible(name in findings)
            if name in findings and tally.status is not None:
                card.show_finding(tally.evidence[name], tally.status.summary)
        self.check.put(_checks(tally.status.summary) if tally.status else "")
        self.check.setVisible(bool(self.check.whole))


def _checks(summary: Summary) -> str:
    """Say whether the sounds arrive. Other stimuli have no N1 to look for."""
    lines = []
    for name, check in summary.checks.items() if summary.settings.modality == "auditory" else ():
        detail = " ".join(words.grounds(check, summary.differences.get(name))[:1])
        lines.append(f"{questions.TITLES[name]} (N1): {_verdict(check)}. {detail}")
    return "   ".join(lines)
