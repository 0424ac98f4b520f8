"""Published single-subject analyses, as functions of MNE ``Epochs``.

Names are imported when first used, because a live session needs :mod:`.peaks` without MNE.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtoddball.analysis.components import independent_components as independent_components
    from rtoddball.analysis.conditions import Unsupported as Unsupported
    from rtoddball.analysis.contrasts import erp_contrasts as erp_contrasts
    from rtoddball.analysis.contrasts import tfr_contrasts as tfr_contrasts
    from rtoddball.analysis.effects import binomial_test as binomial_test
    from rtoddball.analysis.effects import consistency as consistency
    from rtoddball.analysis.effects import effects_shown as effects_shown
    from rtoddball.analysis.images import erp_image as erp_image
    from rtoddball.analysis.permutation import max_t_test as max_t_test
    from rtoddball.analysis.preparation import prepare as prepare
    from rtoddball.analysis.presets import Preset as Preset
    from rtoddball.analysis.single_trials import single_trial_peaks as single_trial_peaks
    from rtoddball.analysis.topography import topographic_analysis as topographic_analysis

_HOMES = {
    "Preset": "presets",
    "Unsupported": "conditions",
    "binomial_test": "effects",
    "consistency": "effects",
    "effects_shown": "effects",
    "erp_contrasts": "contrasts",
    "erp_image": "images",
    "independent_components": "components",
    "max_t_test": "permutation",
    "prepare": "preparation",
    "single_trial_peaks": "single_trials",
    "tfr_contrasts": "contrasts",
    "topographic_analysis": "topography",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
