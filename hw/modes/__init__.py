"""The optional modes. Each folder's `mode` module has the class that plugs into the core."""
