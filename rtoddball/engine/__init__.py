"""Chunks and markers in, trials out: no thread, wall clock, socket or file."""
