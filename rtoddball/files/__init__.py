"""Recordings, event tables and settings, as people have them on disk."""

from rtoddball.files.reading import load_recordings, read_recording
from rtoddball.files.writing import write_recording

__all__ = ["load_recordings", "read_recording", "write_recording"]
