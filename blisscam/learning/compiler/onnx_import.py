"""Reads an ONNX graph, in QDQ or in operator form, as one chain of layers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError
from onnx import numpy_helper

from blisscam.files import within_limit
from blisscam.learning.compiler.chain import Chain, Quantisation
from golden.config import Config
from golden.systolic import isa
from golden.systolic.program import Program, ProgramError


@dataclass(frozen=True)
class _Quantised:
    """A constant as integers, with their zero point taken out, and a scale that broadcasts."""

    codes: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, codes: np.ndarray, scale: np.ndarray, zero: Any, axis: int) -> "_Quantised":
        shape = [-1 if index == axis % max(codes.ndim, 1) else 1 for index in range(codes.ndim)]
        zero = np.reshape(0 if zero is None else zero, shape)
        return cls(codes.astype(np.int64) - zero, _positive(scale).reshape(shape))


def _positive(scale: np.ndarray) -> np.ndarray:
    if not ((scale > 0) & np.isfinite(scale)).all():
        raise ProgramError("a scale is not a positive number")
    return scale.astype(float)


def _weights(constant: Any, *, transposed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(constant, _Quantised):
        raise ProgramError("its weights are not quantised; onnxruntime.quantization can do that")
    codes, scale = (a.T if transposed else a for a in (constant.codes, constant.scale))
    if scale.size not in (1, len(scale)):
        raise ProgramError("its weights must have one scale, or one for each output channel")
    return codes, scale.ravel()


def _real(constant: Any) -> np.ndarray:
    return constant.codes * constant.scale if isinstance(constant, _Quantised) else constant


def _codes(scale: np.ndarray, zero: np.ndarray | None) -> Quantisation:
    """uint8 codes, which are the default, are moved down by 128."""
    zero = np.zeros((), np.uint8) if zero is None else zero
    if scale.size != 1 or zero.dtype not in (np.int8, np.uint8):
        raise ProgramError("activations must be int8 or uint8, with one scale for each tensor")
    return Quantisation(_positive(scale).item(), zero.item() - 128 * (zero.dtype == np.uint8))


class _Operators:
    """Each method takes the node's other inputs, which are constants, and its attributes."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self._flat = False

    def QuantizeLinear(self, scale: Any, zero: Any = None, **_: Any) -> None:
        self.chain.quantise(_codes(scale, zero))

    def DequantizeLinear(self, scale: Any, zero: Any = None, **_: Any) -> None:
        codes = _codes(scale, zero)  # With no zero point, the type is that of the codes before.
        self.chain.codes = replace(codes, zero=self.chain.codes.zero) if zero is None else codes

    def Conv(self, weights: Any, bias: Any = None, **attributes: Any) -> None:
        codes, scale = _weights(weights)
        strides = attributes.get("strides", [1, 1])
        for wrong, what in (
            (codes.ndim != 4, "a convolution that is not 2-D"),
            (attributes.get("group", 1) != 1, "groups"),
            (set(attributes.get("dilations", [1])) != {1}, "dilation"),
            (len(set(strides)) != 1, "two different strides"),
            (attributes.get("auto_pad", b"").startswith(b"SAME"), "auto_pad; give pads instead"),
        ):
            if wrong:
                raise ProgramError(f"the NPU cannot do {what}")
        self.chain.convolve(codes, scale, strides[0], tuple(attributes.get("pads", [0] * 4)))
        if bias is not None:
            self.chain.add(_real(bias))

    def Gemm(self, weights: Any, bias: Any = None, **attributes: Any) -> None:
        if (
            attributes.get("transA")
            or attributes.get("alpha", 1) != 1
            or attributes.get("beta", 1) != 1
        ):
            raise ProgramError("the NPU cannot do transA, alpha or beta")
        self.chain.connect(*_weights(weights, transposed=not attributes.get("transB")))
        if bias is not None:
            self.chain.add(_real(bias))

    MatMul = Gemm

    def Add(self, bias: Any) -> None:
        if not self._flat and np.prod(_real(bias).shape[-2:]) > 1:
            raise ProgramError("only a bias for each channel can be added")
        self.chain.add(_real(bias))

    def Relu(self) -> None:
        self.chain.relu()

    def Flatten(self, **_: Any) -> None:
        """A fully connected layer reads its input map in this order anyway."""
        self._flat = True

    def Reshape(self, shape: np.ndarray, **_: Any) -> None:
        if shape.size != 2 or shape[0] not in (-1, 0, 1):
            raise ProgramError(f"the NPU can only flatten, not reshape to {shape.tolist()}")
        self.Flatten()

    def Identity(self) -> None:
        pass

    def _fused(
        self,
        operator: Callable[..., None],
        axis: int,
        constants: tuple[Any, ...],
        **attributes: Any,
    ) -> None:
        """The operator form: dequantise, compute and quantise in one node."""
        in_scale, in_zero, weights, scale, zero, bias, out_scale, out_zero = constants
        self.DequantizeLinear(in_scale, in_zero)
        bias = None if bias is None else bias * in_scale.astype(float) * scale
        operator(_Quantised.of(weights, scale, zero, axis), bias, **attributes)
        if out_scale is not None:
            self.QuantizeLinear(out_scale, out_zero)

    def QLinearConv(self, *inputs: Any, **attributes: Any) -> None:
        self._fused(self.Conv, 0, (*inputs[:5], (*inputs, None)[7], *inputs[5:7]), **attributes)

    def QLinearMatMul(self, *inputs: Any) -> None:
        self._fused(self.Gemm, 1, (*inputs[:5], None, *inputs[5:7]))

    def QGemm(self, *inputs: Any, **attributes: Any) -> None:
        axis = 0 if attributes.get("transB") else 1
        self._fused(self.Gemm, axis, (*inputs, None, None, None)[:8], **attributes)


SUPPORTED = sorted(name for name in vars(_Operators) if name[0].isupper())


def compile_onnx(
    path: Path, config: Config, input_scale: float = 1.0, fractions: bool = False
) -> Program:
    """The network's input is the two maps times ``input_scale``, and its output the box in cells.

    With ``fractions`` the box is in fractions of the grid.
    """
    try:
        graph = onnx.load(within_limit(path), format="protobuf").graph
    except (DecodeError, onnx.checker.ValidationError, ValueError) as error:
        raise ProgramError(f"{path} is not a whole ONNX model: {error}") from None
    constants: dict[str, Any] = {t.name: numpy_helper.to_array(t) for t in graph.initializer} | {
        "": None
    }
    inputs = [value for value in graph.input if value.name not in constants]
    shape = (isa.INPUT_CHANNELS, config.grid_height, config.grid_width)
    shapes = [tuple(d.dim_value for d in value.type.tensor_type.shape.dim) for value in inputs]
    if [found[1:] for found in shapes] != [shape] or len(graph.output) != 1:
        raise ProgramError(
            f"{path} must have one input of shape {(1, *shape)} and one output; "
            f"its inputs are {shapes}"
        )
    if inputs[0].type.tensor_type.elem_type not in (onnx.TensorProto.FLOAT, onnx.TensorProto.INT8):
        raise ProgramError(f"{path} must take float32 or int8")

    chain, current = Chain(shape, Quantisation(input_scale, 0)), inputs[0].name
    operators = _Operators(chain)
    for node in graph.node:
        try:
            current = _apply(node, current, constants, operators)
        except (TypeError, ValueError, IndexError, AttributeError) as error:
            cause = (
                error
                if isinstance(error, ProgramError)
                else "its inputs or attributes are malformed"
            )
            raise ProgramError(
                f"{node.op_type} node {node.name or node.output[0]!r}: {cause}"
            ) from None
    if current != graph.output[0].name:
        raise ProgramError(f"{path} must be one chain from its input to its output")
    cells = np.array([config.grid_width, config.grid_height] * 2) if fractions else np.ones(4)
    layers = chain.finish(cells * isa.BOX_STEPS_PER_CELL)
    return Program(grid_width=config.grid_width, grid_height=config.grid_height, layers=layers)


def _apply(node: Any, current: str, constants: dict[str, Any], operators: _Operators) -> str:
    """Fold a node into the constants or add it to the chain. Returns the chain's new end."""
    attributes = {a.name: onnx.helper.get_attribute_value(a) for a in node.attribute}
    moving = [name for name in node.input if name not in constants]
    fixed = [constants[name] for name in node.input if name in constants]
    if node.op_type == "Constant":
        constants[node.output[0]] = numpy_helper.to_array(attributes["value"])
    elif node.op_type not in SUPPORTED:
        raise ProgramError(f"the NPU has no such operator; it takes {', '.join(SUPPORTED)}")
    elif not moving:
        constants[node.output[0]] = _fold(node.op_type, attributes.get("axis", 1), *fixed)
    elif moving != [current] or (node.input[0] != current and node.op_type != "Add"):
        raise ProgramError("the NPU runs one chain of layers, with no branch or skip connection")
    else:
        getattr(operators, node.op_type)(*fixed, **attributes)
        return str(node.output[0])
    return current


def _fold(operator: str, axis: int, value: Any, scale: Any = None, zero: Any = None) -> Any:
    if operator == "DequantizeLinear":
        return _Quantised.of(value, scale, zero, axis)
    if operator == "QuantizeLinear":  # Quantisation-aware training exports its weights this way.
        kind = np.uint8 if zero is None else zero.dtype
        origin = _Quantised.of(np.zeros(value.shape), scale, zero, axis)
        codes = np.rint(value / origin.scale.astype(value.dtype)) - origin.codes
        return np.clip(codes, np.iinfo(kind).min, np.iinfo(kind).max).astype(kind)
    if operator == "Identity":
        return value
    raise ProgramError("it works on constants alone; fold it away before compiling")
