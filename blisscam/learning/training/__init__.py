"""Training of the networks on the synthetic eye. It needs the `train` extra."""
