"""LSL: finding streams, pulling from them, and publishing results."""
