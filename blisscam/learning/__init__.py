"""Training the networks, compiling the user's own, and studies of the whole loop."""
