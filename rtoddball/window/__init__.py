"""The bedside window: a view of a session that runs in another process."""
