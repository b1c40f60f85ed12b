"""What each ONNX operator does to a chain of stages."""

import math
from typing import Any

import numpy as np
from onnx import TensorProto

from blisscam.learning.compiler.limits import bounded
from blisscam.learning.compiler.stages import Chain, Padding, Quantisation, Stage
from golden.systolic.isa import Operation
from golden.systolic.program import ProgramError

PADDED = -1


def _positive(scale: np.ndarray) -> np.ndarray:
    if not ((scale > 0) & np.isfinite(scale)).all():
        raise ProgramError("a scale is not a positive number; quantise the model again")
    return scale.astype(float)


def dequantised(
    codes: np.ndarray, scale: np.ndarray, zero: Any = None, *, axis: int = 1
) -> np.ndarray:
    shape = [-1 if index == axis % max(codes.ndim, 1) else 1 for index in range(codes.ndim)]
    zero = np.reshape(0 if zero is None else zero, shape)
    return (codes.astype(np.int64) - zero) * _positive(scale).reshape(shape)


class Operators:
    """A method for each ONNX operator, which takes the node's constant inputs and its attributes.

    ``places`` has the shape of the model's current tensor, with a batch of 1. Each entry is that
    element's index in the chain's feature map. An operator such as Transpose therefore only
    rearranges ``places``, and costs the NPU nothing.
    """

    def __init__(self, chain: Chain, *, channels_last: bool, integers: bool) -> None:
        self.chain, self.places = chain, _in_order(chain)
        self.places = self.places.transpose(0, 2, 3, 1) if channels_last else self.places
        self._codes = (1.0, 0) if integers else None
        """While the tensor is integers: their scale and zero point."""
        self._pad_value = 0.0
        self.second = False
        """The tensor is the node's second operand."""

    # Quantisation

    def QuantizeLinear(self, scale: Any, zero: Any = None, **attributes: Any) -> None:
        if zero is None:
            signed = attributes.get("output_dtype") == TensorProto.INT8
            zero = np.zeros((), np.int8 if signed else np.uint8)
        if scale.size != 1 or zero.dtype not in (np.int8, np.uint8):
            raise ProgramError("activations must be int8 or uint8, with one scale for each tensor")
        self._codes = _positive(scale).item(), zero.item()
        self.chain.quantise(
            Quantisation(self._codes[0], zero.item() - 128 * (zero.dtype == np.uint8))
        )

    def DequantizeLinear(self, scale: Any, zero: Any = None, **_: Any) -> None:
        (before, was), now = self._codes or (1.0, 0), _positive(scale).item()
        self.chain.scale(now / before, (was - (0 if zero is None else zero.item())) * now)
        self._codes = None

    def Cast(self, *, to: int, **_: Any) -> None:
        to_integers = TensorProto.DataType.Name(to).startswith(("INT", "UINT", "BOOL"))
        if to_integers and not self._codes:
            raise ProgramError("the NPU cannot cut numbers to integers; do that on the host")
        if self._codes and not to_integers:
            self.DequantizeLinear(np.ones(()))

    def _real(self, value: Any) -> float:
        scale, zero = self._codes or (1.0, 0)
        return (float(np.ravel(value)[0]) - zero) * scale

    # Moving elements about

    def Identity(self, *_: Any, **__: Any) -> None:
        pass

    Dropout = Identity

    def Transpose(self, *, perm: Any = None) -> None:
        self.places = self.places.transpose(perm)

    def Flatten(self, *, axis: int = 1) -> None:
        self.places = self.places.reshape(math.prod(self.places.shape[:axis]), -1)

    def Reshape(self, shape: np.ndarray, **_: Any) -> None:
        self.places = self.places.reshape([n or self.places.shape[i] for i, n in enumerate(shape)])

    def Squeeze(self, given: Any = None, *, axes: Any = None) -> None:
        axes = axes if given is None else given
        self.places = self.places.squeeze(None if axes is None else tuple(axes))

    def Unsqueeze(self, given: Any = None, *, axes: Any = None) -> None:
        self.places = np.expand_dims(self.places, tuple(np.ravel(axes if given is None else given)))

    def Pad(self, given: Any = None, fill: Any = None, axes: Any = None, **attributes: Any) -> None:
        if attributes.get("mode", b"constant") != b"constant":
            raise ProgramError("the NPU pads only with a constant; train with zero padding")
        widths = np.zeros((self.places.ndim, 2), int)
        pads = attributes["pads"] if given is None else given
        widths[slice(None) if axes is None else axes] = np.reshape(pads, (2, -1)).T
        bounded(self.places.shape + widths.sum(axis=1))
        self.places = np.pad(self.places, widths, constant_values=PADDED)
        self._pad_value = self._real(attributes.get("value", 0) if fill is None else fill)

    # Arithmetic

    def _per_channel(self, constant: np.ndarray) -> np.ndarray:
        channels, rows, columns = self.chain.shape
        if self._codes or self.places.min() == PADDED:
            raise ProgramError("the NPU cannot do it on integer codes, or straight after a Pad")
        self.places = self.places.reshape(
            (1,) * (np.ndim(constant) - self.places.ndim) + self.places.shape
        )
        spread = np.empty(channels * rows * columns)
        spread[self.places] = constant
        if np.ptp(spread.reshape(channels, -1), axis=1).any():
            raise ProgramError("its constant must be the same all over each channel")
        return spread[:: rows * columns]

    def Add(self, constant: np.ndarray) -> None:
        self.chain.scale(1, self._per_channel(constant))

    def Sub(self, constant: np.ndarray) -> None:
        sign = -1 if self.second else 1
        self.chain.scale(sign, -sign * self._per_channel(constant))

    def Mul(self, constant: np.ndarray) -> None:
        self.chain.scale(self._per_channel(constant), 0)

    def Div(self, constant: np.ndarray) -> None:
        self.Mul(1 / constant)

    def BatchNormalization(
        self, gain: Any, bias: Any, mean: Any, variance: Any, **given: Any
    ) -> None:
        gain = gain / np.sqrt(variance + given.get("epsilon", 1e-5))
        spare = [1] * (self.places.ndim - 2)
        self.Mul(gain.reshape(-1, *spare))
        self.Add((bias - mean * gain).reshape(-1, *spare))

    def Relu(self) -> None:
        self.Clip(0)

    def Clip(self, low: Any = None, high: Any = None, **attributes: Any) -> None:
        low, high = attributes.get("min", low), attributes.get("max", high)
        self.chain.clip(
            -math.inf if low is None else self._real(low),
            math.inf if high is None else self._real(high),
        )

    # Layers

    def _window(self, kernel: Any, attributes: dict[str, Any]) -> tuple[int, Padding, Padding]:
        """The stride, an earlier Pad's padding, and the part of the node's own that is read."""
        if self.places.ndim != 4 or len(kernel) != 2:
            raise ProgramError("the NPU has only 2-D layers; use those")
        _, top, left = np.argwhere(self.places[0] != PADDED)[0]
        rows, columns = self.chain.shape[1:]
        inner = self.places[:, :, top : top + rows, left : left + columns]
        if not np.array_equal(inner, _in_order(self.chain)):
            raise ProgramError("a map is reshaped before it; the NPU can only flatten one")
        sides = np.array(self.places.shape[2:])
        strides = np.array(attributes.get("strides", [1, 1]))
        before, after = np.reshape(attributes.get("pads", [0] * 4), (2, 2))
        if (rule := attributes.get("auto_pad", b"")).startswith(b"SAME"):
            total = np.maximum((-(-sides // strides) - 1) * strides + kernel - sides, 0)
            before = (total + (rule == b"SAME_LOWER")) // 2
            after = total - before
        room = sides + before + after - kernel
        steps = -(-room // strides) if attributes.get("ceil_mode") else room // strides
        if attributes.get("ceil_mode"):
            steps -= steps * strides >= sides + before  # No window starts in the padding.
        after = np.maximum(steps * strides + kernel - sides - before, 0)
        if len(used := {*strides[steps > 0].tolist()}) > 1:
            raise ProgramError("the NPU cannot do two different strides; make them equal")
        stride = max(used, default=int(max(strides)))
        if not used:
            stride = 1 + int((sides + before + after - kernel).max())
        given = top, left, *(sides - (top + rows, left + columns))
        return stride, tuple(map(int, given)), tuple(map(int, (*before, *after)))  # type: ignore[return-value]

    def _layer(
        self, operation: Operation, weights: np.ndarray, attributes: Any, own_pad: float = 0
    ) -> Stage:
        stride, given, own = self._window(weights.shape[2:], attributes)
        value = self._pad_value if any(given) else own_pad
        if any(given) and any(own) and value != own_pad and self.chain.stages[-1].linear:
            raise ProgramError(
                "it pads a map that a Pad has given another value; use only one of them"
            )
        padding: Any = tuple(a + b for a, b in zip(given, own, strict=True))
        stage = Stage(operation, weights, np.zeros(len(weights)), stride, padding, value)
        self.chain.append(stage)
        self.places = _in_order(self.chain)
        return stage

    def Conv(self, weights: np.ndarray, bias: Any = None, **attributes: Any) -> None:
        if weights.ndim != 4:
            raise ProgramError("the NPU has only 2-D layers; use those")
        (down, across), groups = attributes.get("dilations", [1, 1]), attributes.get("group", 1)
        outputs, inputs, rows, columns = weights.shape
        depthwise = groups == outputs > 1 and inputs == 1
        kernel = (rows - 1) * down + 1, (columns - 1) * across + 1
        dense = np.zeros(bounded((outputs, inputs * (1 if depthwise else groups), *kernel)))
        for output, own in enumerate(weights):
            first = 0 if depthwise else output // (outputs // groups) * inputs
            dense[output, first : first + inputs, ::down, ::across] = own
        self._layer(Operation.DEPTHWISE if depthwise else Operation.CONVOLVE, dense, attributes)
        self.chain.scale(1, 0 if bias is None else bias)

    def Gemm(self, weights: np.ndarray, bias: Any = None, **attributes: Any) -> None:
        weights, lead = weights if attributes.get("transB") else weights.T, self.places.shape[:-1]
        flattened = math.prod(lead) == 1 and self.places.min() != PADDED
        if attributes.get("transA") or weights.ndim != 2 or not flattened:
            raise ProgramError(
                "it must take one whole flattened map; use a 1x1 Conv for each pixel"
            )
        ordered = np.zeros((len(weights), self.places.size))
        ordered[:, self.places.ravel()] = weights * attributes.get("alpha", 1)
        kernels = ordered.reshape(-1, *self.chain.shape)
        self.chain.append(Stage(Operation.CONVOLVE, kernels, np.zeros(len(weights))))
        self.places = _in_order(self.chain).reshape(*lead, -1)
        self.chain.scale(1, 0 if bias is None else attributes.get("beta", 1) * bias.ravel())

    MatMul = Gemm

    def MaxPool(self, **attributes: Any) -> None:
        if set(attributes.get("dilations", [1])) != {1}:
            raise ProgramError("the NPU cannot pool with dilation; leave it out")
        ones = np.ones(bounded((self.chain.shape[0], 1, *attributes["kernel_shape"])))
        before = self.chain.stages[-1:]
        stage = self._layer(Operation.MAXIMUM, ones, attributes, -math.inf)
        if before and (stage.weights == 1).all() and not stage.bias.any():
            stage.low, stage.codes = before[0].low, before[0].codes

    def AveragePool(self, **attributes: Any) -> None:
        kernel, counted = attributes["kernel_shape"], attributes.get("count_include_pad")
        own = self._window(kernel, attributes)[2]
        more_than_asked = np.greater(own, attributes.get("pads", [0] * 4)).any()
        beyond = more_than_asked and attributes.get("ceil_mode")
        if set(attributes.get("dilations", [1])) != {1} or (any(own) and (beyond or not counted)):
            raise ProgramError(
                "the NPU divides every window by the same count; pool with no padding, dilation or "
                "ceil_mode, or set count_include_pad"
            )
        shares = np.full(bounded((self.chain.shape[0], 1, *kernel)), 1 / math.prod(kernel))
        self._layer(Operation.SUM, shares, attributes)

    def GlobalAveragePool(self) -> None:
        self.AveragePool(kernel_shape=self.places.shape[2:])

    def GlobalMaxPool(self) -> None:
        self.MaxPool(kernel_shape=self.places.shape[2:])

    def _reduce(self, pool: Any, given: Any, attributes: dict[str, Any]) -> None:
        named = attributes.get("axes", range(self.places.ndim)) if given is None else given
        axes = tuple(np.ravel(named))
        channels = self.places // math.prod(self.chain.shape[1:])
        keep = bool(attributes.get("keepdims", 1))
        lowest = channels.min(axis=axes, keepdims=keep)
        highest = channels.max(axis=axes, keepdims=keep)
        if lowest.size != self.chain.shape[0] or (lowest != highest).any():
            raise ProgramError("the NPU reduces only over both axes of a map; name those two")
        self.places = _in_order(self.chain)
        pool()
        self.places = lowest

    def ReduceMean(self, given: Any = None, **attributes: Any) -> None:
        self._reduce(self.GlobalAveragePool, given, attributes)

    def ReduceMax(self, given: Any = None, **attributes: Any) -> None:
        self._reduce(self.GlobalMaxPool, given, attributes)

    # The operator form: dequantise, compute and quantise in one node

    def _fused(
        self, operator: Any, ends: tuple[Any, ...], *constants: Any, **attributes: Any
    ) -> None:
        self.DequantizeLinear(*ends[:2])
        if flipped := attributes.pop("channels_last", 0):
            self.Transpose(perm=(0, 3, 1, 2))
        operator(*constants, **attributes)
        if flipped:
            self.Transpose(perm=(0, 2, 3, 1))
        if ends[2:] and ends[2] is not None:
            self.QuantizeLinear(*ends[2:])

    def QLinearConv(self, *given: Any, **attributes: Any) -> None:
        bias = None if (*given, None)[7] is None else given[7] * given[0].astype(float) * given[3]
        weights = dequantised(*given[2:5], axis=0)
        self._fused(self.Conv, (*given[:2], *given[5:7]), weights, bias, **attributes)

    def QLinearMatMul(self, *given: Any) -> None:
        self._fused(self.Gemm, (*given[:2], *given[5:7]), dequantised(*given[2:5]))

    def QGemm(self, *given: Any, **attributes: Any) -> None:
        weights = dequantised(*given[2:5], axis=0 if attributes.get("transB") else 1)
        if (bias := (*given, None)[5]) is not None:
            bias = bias * given[0].astype(float) * given[3] * attributes.get("alpha", 1)
        self._fused(self.Gemm, (*given[:2], *given[6:]), weights, bias, **attributes)

    def _with_constant(self, operator: Any, given: tuple[Any, ...]) -> None:
        own, constant = (given[3:5], given[:3]) if self.second else (given[:2], given[2:5])
        self._fused(operator, (*own, *given[5:]), dequantised(*constant))

    def QLinearAdd(self, *given: Any) -> None:
        self._with_constant(self.Add, given)

    def QLinearMul(self, *given: Any) -> None:
        self._with_constant(self.Mul, given)

    def QLinearAveragePool(self, *given: Any, **attributes: Any) -> None:
        self._fused(self.AveragePool, given, **attributes)

    def QLinearGlobalAveragePool(self, *given: Any, **attributes: Any) -> None:
        self._fused(self.GlobalAveragePool, given, **attributes)


def _in_order(chain: Chain) -> np.ndarray:
    return np.arange(math.prod(bounded(chain.shape))).reshape(1, *chain.shape)


SUPPORTED = sorted(name for name in vars(Operators) if name[0].isupper())
EITHER_OPERAND = ("Add", "Sub", "Mul", "QLinearAdd", "QLinearMul")
