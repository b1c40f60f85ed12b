"""The NPU: what a program is, what it computes and how it lies in the sensor's memories."""
