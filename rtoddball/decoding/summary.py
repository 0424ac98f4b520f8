"""What training found out about a model."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """How well one pair of roles was told apart, in held-out trials."""

    auc: float
    interval: tuple[float, float]
    """95 %."""
    minutes: float | None
    """The recording that gives a verdict four times in five; None if no better than chance."""

    @property
    def above_chance(self) -> bool:
        """Whether the whole interval is above 0.5."""
        return self.interval[0] > 0.5


@dataclass(frozen=True, kw_only=True)
class TrainingSummary:
    """The trials that a model was trained on, and how good it is."""

    counts: Mapping[str, Mapping[str, int]]
    """Trials by role, then by status: ``ok``, or the reason for rejection."""
    accuracy: Mapping[str, Accuracy]
    """By pair, the one behind ``score`` first."""
    n_folds: int
    held_out: str
    """What each fold left out: whole ``recordings`` or contiguous ``stretches``."""
    notes: tuple[str, ...] = ()
    """Remarks on the recordings. They may name files, so they are not saved with the model."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Plain words for the pairs that the model cannot tell apart, if there are any."""
        found = any(accuracy.above_chance for accuracy in self.accuracy.values())
        advice = (
            "That finding is unlikely to be reached with this model."
            if found
            else "Training found nothing to learn from. Check the electrodes, the markers and "
            "their timing, or record more trials. It does not show that a response is absent."
        )
        weak = [
            pair.replace("-", " from ") for pair, a in self.accuracy.items() if not a.above_chance
        ]
        if not weak:
            return ()
        return (f"The model is no better than chance at telling {' or '.join(weak)}. {advice}",)
