"""Small ONNX networks, and ONNX Runtime's quantiser for them."""

import numpy as np
import onnx
from onnx import helper, numpy_helper
from onnxruntime.quantization import CalibrationDataReader, quantize_static

from blisscam.learning.compiler.check import Oracle, program_boxes
from blisscam.learning.compiler.examples import examples
from blisscam.learning.compiler.onnx_import import Model
from golden.config import Config


class Network:
    """A chain that is built a node at a time, with random weights."""

    def __init__(self, seed=0, *, channels_last=False, batch=1, opset=17):
        self.rng, self._nodes, self._constants, self._opset = (
            np.random.default_rng(seed),
            [],
            [],
            opset,
        )
        self._input = [batch, 25, 40, 2] if channels_last else [batch, 2, 25, 40]
        self.end, self.channels_last = "x", channels_last

    def node(self, operator, *inputs, **attributes):
        """Off the chain. An input is a tensor's name, or a constant."""
        names = []
        for given in inputs:
            names.append(given if isinstance(given, str) else f"c{len(self._constants)}")
            if not isinstance(given, str):
                array = np.asarray(given)
                array = np.float32(array) if array.dtype.kind == "f" else array
                self._constants.append(numpy_helper.from_array(np.asarray(array), names[-1]))
        self._nodes.append(
            helper.make_node(operator, names, [f"t{len(self._nodes)}"], **attributes)
        )
        return self._nodes[-1].output[0]

    def add(self, operator, *inputs, **attributes):
        self.end = self.node(operator, self.end, *inputs, **attributes)
        return self

    def weights(self, *shape):
        return self.rng.normal(0, (2 / np.prod(shape[1:])) ** 0.5, shape)

    def conv(self, outputs, inputs, side=3, **attributes):
        weights = self.weights(outputs, inputs // attributes.get("group", 1), side, side)
        return self.add("Conv", weights, self.rng.normal(0, 0.1, outputs), **attributes)

    def dense(self, outputs):
        """As Keras writes it."""
        self.add("MatMul", self.weights(outputs, self.values().shape[1]).T)
        return self.add("Add", self.rng.normal(0, 0.1, outputs))

    def box(self, unit=1.0):
        """A last layer whose edges move by about a cell, round a box in the middle."""
        values = self.values()
        weights = self.weights(4, values.shape[1]).T
        weights *= 1 / (values @ weights).std(axis=0).clip(1e-3)
        bias = np.array([14, 8, 26, 17]) - (values @ weights).mean(axis=0)
        return self.add("Gemm", weights * unit, bias * unit)

    def proto(self):
        ends = [
            [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)]
            for name, shape in (("x", self._input), (self.end, None))
        ]
        graph = helper.make_graph(self._nodes, "roi", *ends, self._constants)
        return helper.make_model(
            graph, opset_imports=[helper.make_opsetid("", self._opset)], ir_version=8
        )

    def values(self):
        proto = self.proto()
        return Oracle(Model(proto, proto.graph.input[0], self.channels_last))(examples().maps, 1)

    def save(self, path, *, quantised=None, input_scale=1):
        """``quantised`` holds the quantiser's options."""
        onnx.save(self.proto(), path)
        if quantised is not None:
            maps = examples().maps.transpose(0, 2, 3, 1) if self.channels_last else examples().maps
            batches = ({"x": np.float32(one[None]) * input_scale} for one in maps)
            reader = type(
                "Reader", (CalibrationDataReader,), {"get_next": lambda _: next(batches, None)}
            )
            quantize_static(path, path, reader(), **quantised)
        return path


def outputs(path):
    return Oracle(Model.read(path, Config()))(examples().maps, 1)


def difference(path, program):
    """The largest from ONNX Runtime, in cells. An edge beyond the picture is at its border."""
    theirs = outputs(path).clip(0)
    assert theirs.std(axis=0).min() > 0.5, "the outputs must vary for this to be a test"
    return np.abs(program_boxes(program, examples().maps) - theirs).max()
