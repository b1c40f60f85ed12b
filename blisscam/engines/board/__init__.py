"""The host's end of a board: transports, flow control, recovery and the self-test."""
