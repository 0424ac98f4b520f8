"""Real-time single-trial EEG classification for the bedside and for BCI work."""

__version__ = "0.1.0"
