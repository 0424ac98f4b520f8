"""A session: trials scored, evidence gathered and the output folder written, live or not."""
