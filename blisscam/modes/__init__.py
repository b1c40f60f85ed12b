"""The host's side of each mode but the sparse one. A folder's `options` lists its runs."""
