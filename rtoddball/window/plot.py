"""The axes that every plot shares."""

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QSizePolicy

from rtoddball.core.records import Floats
from rtoddball.window.style import MUTED, RULE, font


class Plot(pg.PlotWidget):
    """Quiet axes that a stray touch cannot move."""

    def __init__(self, *, left: int = 30, bottom: int = 18) -> None:
        super().__init__(background="white", enableMenu=False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(60, 36)
        self.plotItem.hideButtons()
        self.plotItem.layout.setContentsMargins(0, 7, 4, 0)
        self.view = self.plotItem.getViewBox()
        self.view.setMouseEnabled(False, False)
        self.view.disableAutoRange()
        self.across, self.up = self.plotItem.getAxis("bottom"), self.plotItem.getAxis("left")
        for axis in (self.across, self.up):
            axis.setPen(RULE)
            axis.setTextPen(MUTED)
            axis.setStyle(tickFont=font(11), tickLength=3, hideOverlappingLabels=False)
        self.up.setWidth(left)
        self.across.setHeight(bottom)
        self._shown: dict[str, object] = {}

    def line(self, colour: str | QColor, width: float = 2, **pen: object) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width, **pen), antialias=True)
        self.view.addItem(curve)
        return curve

    def span(
        self, side: str, low: float, high: float, ticks: dict[float, str] | None = None
    ) -> None:
        """Set the range of ``x`` or ``y``, with these ticks or round ones."""
        if self._shown.get(side) == (low, high, ticks):
            return
        self._shown[side] = low, high, ticks
        if ticks is None:
            step = round_up((high - low) / (7 if side == "x" else 4))
            places = range(-int(-low // step), int(high // step) + 1)
            ticks = {n * step: f"{n * step:g}".replace("-", "−") for n in places}
        self.view.setRange(**{f"{side}Range": (low, high)}, padding=0)
        (self.across if side == "x" else self.up).setTicks([list(ticks.items()), []])

    def span_epoch(self, ms: Floats) -> None:
        """Put an epoch's times along the bottom."""
        step = round_up((ms[-1] - ms[0]) / (2 if self.width() < 220 else 5))
        places = [n * step for n in range(-10, 50) if ms[0] <= n * step < ms[-1] - 0.2 * step]
        ticks = {at: f"{at:g}".replace("-", "−") for at in places}
        for last in places[-1:]:
            ticks[last] += " ms"
        self.span("x", ms[0], ms[-1], ticks)


def round_up(value: float) -> float:
    """Return the first of …, 1, 2, 5, 10, … that is at least ``value``."""
    decade = float(f"1e{f'{max(value, 1e-12):e}'.partition('e')[2]}")
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= value * (1 - 1e-9))
