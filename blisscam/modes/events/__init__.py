"""The sensor as an event camera."""
