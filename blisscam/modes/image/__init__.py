"""The sensor as an ordinary camera."""
