"""The last screen: what the visit has shown, with the waveforms that carry it."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QWidget

from rtoddball.bedside.visit import OpenVisit
from rtoddball.core.roles import FOLLOWS_INSTRUCTION
from rtoddball.engine.waveforms import Waveform
from rtoddball.evidence.questions import DETECTED, INCONCLUSIVE, NEGATIVE_RESULT, NO_EVIDENCE
from rtoddball.patients import levels
from rtoddball.patients.levels import Result
from rtoddball.window.plot import Plot, round_up
from rtoddball.window.style import (
    PAPER,
    ROLE_COLOURS,
    RULE,
    Card,
    PlainLabel,
    box,
    button,
    large_button,
)

_SIGNS = {DETECTED: ("✓ ", "found"), INCONCLUSIVE: ("⚠ ", "bad")}
_WORDS = {
    FOLLOWS_INSTRUCTION: {"target": "counted", "distractor": "ignored"},
    "own-name": {"target": "own name", "standard": "other names"},
}


class ResultCard(Card):
    """One question of the visit."""

    def __init__(self, name: str, result: Result | None, waveform: Waveform | None) -> None:
        super().__init__()
        sign, tone = _SIGNS.get(result.verdict, ("", "")) if result else ("", "muted")
        words = sign + result.verdict.capitalize() if result else "Not tested"
        self.verdict = PlainLabel(words, 26, bold=True, tone=tone)
        text = result.text if result else ""
        if result and result.n_sessions > 1:
            text += f" {result.n_sessions} sessions were weighed."
        meaning = PlainLabel(text, 13, wrap=True)
        meaning.setAlignment(Qt.AlignmentFlag.AlignTop)
        meaning.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        layout = box(
            PlainLabel(levels.QUESTIONS[name].title, 16, bold=True), self.verdict, spacing=2
        )
        if result is not None and waveform is not None:
            layout.addLayout(self._keys(name, waveform))
            layout.addWidget(_plot_of(waveform), 3)
            layout.addWidget(PlainLabel(_caption(waveform, result), 12, tone="muted"))
        layout.addWidget(meaning, 1)
        self.fill(layout)

    @staticmethod
    def _keys(name: str, waveform: Waveform) -> QBoxLayout:
        keys = box(None, across=True, spacing=12)
        for kind, trace in waveform.traces.items():
            words = f"{_WORDS.get(name, {}).get(kind, kind)} ({trace.n_trials})"
            keys.addWidget(key := PlainLabel(words, 12, bold=True, rigid=True))
            key.setStyleSheet(f"color: {_colour(kind)};")
        return keys


def _colour(kind: str) -> str:
    return ROLE_COLOURS.get(kind, ROLE_COLOURS["target"])


def _caption(waveform: Waveform, result: Result) -> str:
    """A peak is named only where the test found a response: noise has peaks too."""
    place = f"µV ± SE at {', '.join(waveform.electrodes)}"
    if result.verdict != DETECTED or waveform.latency is None or waveform.amplitude is None:
        return place
    size = f"{waveform.amplitude * 1e6:+.1f} µV".replace("-", "−")
    return f"{place}; {waveform.component} of {size} at {waveform.latency * 1e3:.0f} ms"


def _plot_of(waveform: Waveform) -> Plot:
    plot, ms, reach = Plot(left=38), np.array(waveform.times) * 1e3, 1.0
    start, stop = (1e3 * edge for edge in waveform.window)
    window = pg.PlotCurveItem([start, stop], [1e4, 1e4], pen=None, fillLevel=-1e4, brush=PAPER)
    plot.view.addItem(window)
    plot.line(RULE, 1).setData([-1e4, 1e4], [0, 0])
    plot.line(RULE, 1).setData([0, 0], [-1e4, 1e4])
    for kind, trace in reversed(list(waveform.traces.items())):
        mean, error = np.array(trace.mean) * 1e6, np.array(trace.error) * 1e6
        outline, shade = np.r_[mean + error, (mean - error)[::-1]], _colour(kind) + "2c"
        band = pg.PlotCurveItem(pen=None, fillLevel="enclosed", brush=shade)
        band.setData(np.r_[ms, ms[::-1]], outline)
        plot.view.addItem(band)
        plot.line(_colour(kind)).setData(ms, mean)
        reach = max(reach, np.abs(outline).max())
    step = round_up(reach / 4)
    plot.span("y", -(top := step * np.ceil(reach / step)), top)
    plot.span_epoch(ms)
    return plot


class ResultScreen(QWidget):
    """Made anew whenever it is shown, since a step may have been repeated."""

    def __init__(self, visit: OpenVisit) -> None:
        super().__init__()
        self._visit, record = visit, visit.record
        tone = "calm" if record.level == levels.NONE else "strong"
        self.headline = PlainLabel(levels.headline(record.results), 30, bold=True, tone=tone)
        self.headline.setMinimumHeight(60)
        self.cards = {
            name: ResultCard(name, record.results.get(name), self._waveform(name))
            for name in levels.QUESTIONS
            if name in record.results or name in levels.LEVELS
        }
        negative = any(result.verdict == NO_EVIDENCE for result in record.results.values())
        remarks = [NEGATIVE_RESULT] if negative else []
        self.answers = PlainLabel("   ".join(record.answer_lines), 15, bold=True, wrap=True)
        self._remarks = PlainLabel(" ".join([*remarks, levels.ERROR_CONTROL]), 13, wrap=True)
        self.notes = PlainLabel("", 13, tone="muted")
        self.back, self.report = (
            button("Back to the steps"),
            large_button("Open the report", tone=""),
        )
        self.full_report = button("With all analyses (slow)")
        self.next = large_button("Next patient")
        cards = box(*((card, 1) for card in self.cards.values()), across=True, spacing=8)
        buttons = self.back, (self.notes, 1), self.full_report, self.report, self.next
        words = [self.answers] if record.answer_lines else []
        below = box(*buttons, across=True, spacing=8)
        self.setLayout(box(self.headline, (cards, 1), *words, self._remarks, below, spacing=8))

    def guidance(self) -> tuple[str, str]:
        visit = self._visit
        saved = [] if visit.losses else [f"{visit.last_line}."]
        return " ".join([*visit.record.caveats, *saved]), "calm"

    def refresh(self) -> None:
        self.notes.put("   ".join(f"Note: {note.text}" for note in self._visit.record.notes[::-1]))

    def _waveform(self, name: str) -> Waveform | None:
        if (result := self._visit.record.results.get(name)) is None:
            return None
        key = "target-distractor" if name == FOLLOWS_INSTRUCTION else levels.QUESTIONS[name].finding
        return self._visit.summaries[result.session_id].waveforms.get(key)
