"""The pixel array and its control: events, sampling, conversion and readout."""
