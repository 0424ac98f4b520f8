"""Real-time single-trial EEG classification for the bedside and for BCI work.

The public API is the names in ``__init__.pyi``. Each is imported when first used.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
