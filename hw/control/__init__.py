"""The control path: ports that turn a bus into requests, the holdoff, and the registers."""
