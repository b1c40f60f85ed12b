"""Turns an ONNX network, in floats or quantised, into an NPU program."""
