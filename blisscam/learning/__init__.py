"""Trains the networks, compiles a user's own, and measures the whole tracking loop."""
