"""The host's end of the link to a board: transports, flow control, recovery and loading."""
