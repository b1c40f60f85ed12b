"""The host's side of each mode but the sparse one. Each module's `start` gives a `Session`."""
