"""The port tables, waveforms and picture of the docs, from the design itself (`make docs`)."""
