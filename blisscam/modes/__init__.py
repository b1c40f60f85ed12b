"""The host's side of each mode but the sparse one. A mode's module has `start`, for a `Session`."""
