"""The NPU: a weight-stationary systolic array and the sequencer that feeds it."""
