"""The byte protocol: framing, commands, registers and packets."""
