"""Turns a quantised ONNX network into an NPU program."""
