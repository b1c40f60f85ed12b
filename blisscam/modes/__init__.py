"""The host's side of the optional modes. Each folder's `options` lists its values of `--mode`."""
