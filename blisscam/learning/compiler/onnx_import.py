"""Reads an ONNX graph, in floats or in QDQ or operator form, as one chain of layers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError
from onnx import TensorProto, helper, inliner, numpy_helper
from onnx.reference import ReferenceEvaluator

from blisscam.files import within_limit
from blisscam.learning.compiler.examples import examples
from blisscam.learning.compiler.limits import check_count, result_count
from blisscam.learning.compiler.operators import EITHER_OPERAND, SUPPORTED, Operators, dequantised
from blisscam.learning.compiler.quantiser import to_layers
from blisscam.learning.compiler.stages import Chain
from golden.config import Config
from golden.systolic import isa
from golden.systolic.program import Program, ProgramError

_INPUT_TYPES = (TensorProto.FLOAT, TensorProto.INT8, TensorProto.UINT8)
_DYNAMIC = (
    "the NPU cannot quantise as it runs; quantise the float model statically, with "
    "onnxruntime.quantization.quantize_static, or compile the float model itself"
)
_REMEDIES = dict.fromkeys(
    ("DynamicQuantizeLinear", "DynamicQuantizeMatMul", "ConvInteger", "MatMulInteger"), _DYNAMIC
) | dict.fromkeys(
    (
        "Sigmoid",
        "Tanh",
        "LeakyRelu",
        "PRelu",
        "Elu",
        "Selu",
        "Gelu",
        "Erf",
        "Softplus",
        "HardSigmoid",
        "HardSwish",
        "QLinearSigmoid",
        "QLinearLeakyRelu",
    ),
    "the NPU's only activation is Relu, or Clip; train with that, and with none on the output",
)


@dataclass(frozen=True)
class Model:
    """An ONNX file that takes the two maps."""

    proto: onnx.ModelProto
    input: onnx.ValueInfoProto
    channels_last: bool

    @classmethod
    def read(cls, path: Path, config: Config) -> "Model":
        try:
            proto = onnx.load(within_limit(path), format="protobuf")
            proto = inliner.inline_local_functions(proto) if proto.functions else proto
        except (DecodeError, onnx.checker.ValidationError, ValueError) as error:
            raise ProgramError(f"{path} is not a whole ONNX model: {error}") from None
        constants = {tensor.name for tensor in proto.graph.initializer}
        inputs = [value for value in proto.graph.input if value.name not in constants]
        first = (isa.INPUT_CHANNELS, config.grid_height, config.grid_width)
        last = (*first[1:], first[0])
        shapes = [tuple(d.dim_value for d in v.type.tensor_type.shape.dim) for v in inputs]
        if (
            [s[1:] for s in shapes] not in ([first], [last])
            or shapes[0][0] > 1
            or len(proto.graph.output) != 1
        ):
            raise ProgramError(
                f"{path} must have one input of shape {(1, *first)} or {(1, *last)}, and one "
                f"output; its inputs are {shapes}"
            )
        if inputs[0].type.tensor_type.elem_type not in _INPUT_TYPES:
            raise ProgramError(f"{path} must take float32, int8 or uint8")
        return cls(proto, inputs[0], shapes[0][1:] != first)

    @property
    def input_type(self) -> np.dtype:
        return helper.tensor_dtype_to_np_dtype(self.input.type.tensor_type.elem_type)

    def chain(self, config: Config, input_scale: float) -> Chain:
        integers, graph = self.input_type.kind != "f", self.proto.graph
        if integers and input_scale != 1:
            raise ProgramError("the model takes the maps as integers; leave --input-scale out")
        chain = Chain.on((isa.INPUT_CHANNELS, config.grid_height, config.grid_width), input_scale)
        operators = Operators(chain, channels_last=self.channels_last, integers=integers)
        reader = _Reader(self, operators)
        for node in _needed(graph):
            try:
                reader.apply(node)
            except (TypeError, ValueError, LookupError, AttributeError, RuntimeError) as error:
                malformed = "its inputs or attributes are malformed; export the model again"
                cause = error if isinstance(error, ProgramError) else malformed
                raise ProgramError(
                    f"{node.op_type} node {node.name or node.output[0]!r}: {cause}"
                ) from None
        if reader.current != graph.output[0].name:
            raise ProgramError("the model must be one chain from its input to its output")
        if chain.shape != (4, 1, 1) or operators.places.ravel().tolist() != [0, 1, 2, 3]:
            size = operators.places.size
            raise ProgramError(
                f"the output must be 4 numbers, x0, y0, x1, y1, one to a channel; it has {size}"
            )
        return chain


def _needed(graph: onnx.GraphProto) -> list[onnx.NodeProto]:
    wanted, nodes = {graph.output[0].name}, []
    for node in reversed(graph.node):
        if wanted & {*node.output}:
            wanted |= {*node.input}
            nodes.append(node)
    return nodes[::-1]


class _Reader:
    """Folds each node into the constants, or adds it to the chain."""

    def __init__(self, model: Model, operators: Operators) -> None:
        self.operators, self.current = operators, model.input.name
        self._constants: dict[str, Any] = {"": None}
        self._constants |= {t.name: numpy_helper.to_array(t) for t in model.proto.graph.initializer}
        self._shapes = {self.current: operators.places.shape}
        self._opsets = {opset.domain: opset.version for opset in model.proto.opset_import}
        self._computed = 0

    def apply(self, node: onnx.NodeProto) -> None:
        attributes = {a.name: helper.get_attribute_value(a) for a in node.attribute}
        moving = [name for name in node.input if name not in self._constants]
        fixed = [self._constants[name] for name in node.input if name in self._constants]
        if not moving and node.op_type == "DequantizeLinear":
            if attributes.get("block_size"):
                raise ProgramError("the NPU has no scales by block; quantise by channel")
            self._constants[node.output[0]] = dequantised(*fixed, axis=attributes.get("axis", 1))
        elif not moving:
            self._evaluate(node, self._constants)
        elif node.op_type in ("Shape", "Size"):
            self._evaluate(node, {moving[0]: np.empty(self._shapes[moving[0]], np.float32)})
        elif node.op_type not in SUPPORTED:
            listed = f"the NPU has no such operator; build the model from {', '.join(SUPPORTED)}"
            raise ProgramError(_REMEDIES.get(node.op_type, listed))
        elif moving != [self.current]:
            raise ProgramError(
                "the NPU runs one chain of layers, with no branch or skip connection"
            )
        elif node.input[0] != self.current and node.op_type not in EITHER_OPERAND:
            raise ProgramError("the maps must be its first operand; swap its inputs")
        else:
            self.operators.second = node.input[0] != self.current
            getattr(self.operators, node.op_type)(*fixed, **attributes)
            self.current = node.output[0]
            self._shapes[self.current] = self.operators.places.shape

    def _evaluate(self, node: onnx.NodeProto, known: dict[str, Any]) -> None:
        """Uses ONNX's evaluator, which has the quantisers only in its later opsets."""
        version = 21 if node.op_type == "QuantizeLinear" else self._opsets.get("", 21)
        given = {name: known[name] for name in node.input if name}
        self._computed += result_count(node, given, version)
        check_count(self._computed)
        inputs, outputs = (
            [helper.make_empty_tensor_value_info(n) for n in names]
            for names in (given, node.output)
        )
        graph = helper.make_graph([node], "constant", inputs, outputs)
        results = ReferenceEvaluator(graph, opsets={"": version}).run(None, given)
        self._constants |= zip(node.output, map(np.asarray, results), strict=True)


def cells_per_unit(config: Config, *, fractions: bool = False, pixels: bool = False) -> np.ndarray:
    """The size of the model's output unit in cells, for each of the box's four numbers."""
    if fractions:
        return np.array([config.grid_width, config.grid_height] * 2, float)
    return np.full(4, 1 / config.cell_size if pixels else 1.0)


def to_program(chain: Chain, config: Config, cells: np.ndarray, maps: np.ndarray) -> Program:
    """Each output is the index of the quarter-cell that holds a side of the box."""
    if len(stages := chain.finish(cells * isa.BOX_STEPS_PER_CELL, -0.5)) > isa.MAX_LAYERS:
        raise ProgramError(
            f"the model needs {len(stages)} layers, pooling included, and the NPU runs "
            f"{isa.MAX_LAYERS}; give a convolution a stride in place of the pooling after it"
        )
    layers = to_layers(stages, maps)
    return Program(grid_width=config.grid_width, grid_height=config.grid_height, layers=layers)


def compile_onnx(
    path: Path, config: Config, input_scale: float = 1.0, fractions: bool = False
) -> Program:
    """The network's input is the two maps times ``input_scale``, and its output the box in cells.

    With ``fractions`` the box is in fractions of the grid.
    """
    chain = Model.read(Path(path), config).chain(config, input_scale)
    return to_program(chain, config, cells_per_unit(config, fractions=fractions), examples().maps)
