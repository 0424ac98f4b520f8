"""What a user can choose about the analyses, beyond a session's :class:`Settings`."""

from dataclasses import dataclass, field, replace

from rtoddball.analysis.preparing.presets import Preset, preset_named
from rtoddball.core.annotated import check_fields
from rtoddball.core.errors import InputError
from rtoddball.core.settings import Settings

_PERMUTATIONS = (200, 100_000)


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    """Options of ``report`` and ``cohort``, in seconds."""

    preset: str = "default"
    """How epochs are prepared: ``default``, ``de-lucia`` or ``holler``."""
    reference: str | None = None
    """``recorded``, ``average`` or ``mastoids``, instead of the preset's."""
    site: str | None = None
    """The channel of the ERP images and peaks, instead of the P3's."""
    peak_window: tuple[float, float] | None = None
    """Where single-trial peaks are sought, instead of from 0.25 to 0.65."""
    polarity: str = "positive"
    """Of those peaks: ``positive`` or ``negative``."""
    lock: str = "stimulus"
    """``response`` counts the peaks' window and latencies from the button press."""
    negative_up: bool = field(default=False, repr=False)  # a cohort's cache is keyed by the repr
    """Draw the chart page's waveforms with negative up, as clinical neurophysiology often does."""
    auto_maps: bool = False
    """Choose the number of template maps from the data."""
    n_permutations: int = 1000
    """For each test, from 200 to 100,000."""
    seed: int = 0
    """Of the permutations, the maps and the ICA."""

    def __post_init__(self) -> None:
        check_fields(self)
        self.preset_for(Settings())
        if not _PERMUTATIONS[0] <= self.n_permutations <= _PERMUTATIONS[1]:
            raise InputError("--permutations must be from {} to {}.".format(*_PERMUTATIONS))
        if not 0 <= self.seed < 2**32:
            raise InputError(f"--seed is {self.seed}; it must be from 0 to {2**32 - 1}.")
        if self.peak_window and not -5 <= self.peak_window[0] < self.peak_window[1] <= 5:
            raise InputError("--peak-window takes a start and a later end, within ±5000 ms.")
        if self.polarity not in ("positive", "negative"):
            raise InputError(f"--polarity is {self.polarity!r}; it must be positive or negative.")
        if self.lock not in ("stimulus", "response"):
            raise InputError(f"--lock is {self.lock!r}; it must be stimulus or response.")

    def preset_for(self, settings: Settings) -> Preset:
        """Return the preset, with whatever the user changed.

        Args:
            settings: Its window, band and rejection limit replace the preset's, where set.
        """
        preset = preset_named(self.preset).with_settings(settings)
        return replace(preset, reference=self.reference or preset.reference)
