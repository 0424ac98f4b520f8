"""Savings that make thousands of sessions affordable. None of them lets a label be seen."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from unittest.mock import patch

from benchmarks.verdicts_sessions import ALPHA
from rtoddball.core.records import Floats
from rtoddball.evidence.comparison import WHILE_LEARNING, WITH_A_MODEL
from rtoddball.evidence.panel import Opinion, Panel
from rtoddball.evidence.search import memory
from rtoddball.evidence.search.bank import Bank
from rtoddball.evidence.search.templates import Course

MODES = {
    "Model, open-ended": (WITH_A_MODEL, False),
    "Model, planned": (WITH_A_MODEL, True),
    "No model, open-ended": (WHILE_LEARNING, False),
    "No model, planned": (WHILE_LEARNING, True),
}
_MOST_KEYS = 64
_banks: dict[Hashable, dict[int, Bank]] = {}


@contextmanager
def sharing_banks(key: Hashable) -> Iterator[None]:
    """Let the sessions of one ``key`` use the banks that the first of them fitted."""
    if key not in _banks and len(_banks) == _MOST_KEYS:
        del _banks[next(iter(_banks))]
    known = _banks.setdefault(key, {})

    def bank(epochs: Floats, courses: Sequence[Course], maps: Floats) -> Bank:
        size = len(epochs) // 16
        if size not in known:
            known[size] = Bank(epochs, courses, maps)
        return known[size]

    with patch.object(memory, "Bank", bank):
        yield


class Panels:
    """Weighs one session's experts in all of ``MODES`` at once.

    A model's scores stand in for the learner's: with no response, the ranks of either are as good
    as random.
    """

    def __init__(self) -> None:
        self.panels = [Panel(weights, planned=planned) for weights, planned in MODES.values()]

    def hear(self, opinions: Sequence[Opinion]) -> None:
        running = [Opinion(one.log_value, one.log_stopped, None) for one in opinions]
        for panel, (_, planned) in zip(self.panels, MODES.values(), strict=True):
            panel.hear(opinions if planned else running)

    @property
    def detected(self) -> list[bool]:
        return [min(panel.p_running, panel.p_end) <= ALPHA for panel in self.panels]
