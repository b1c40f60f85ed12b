"""Builds NPU layers from a chain of operators on quantised tensors."""

from dataclasses import dataclass, field, replace

import numpy as np

from golden.systolic import isa
from golden.systolic.program import Layer, ProgramError, Shape


@dataclass(frozen=True)
class Quantisation:
    """real = scale x (code - zero), with codes from -128 to 127."""

    scale: float
    zero: int


@dataclass
class _OpenLayer:
    """A layer whose output has not been quantised yet."""

    weights: np.ndarray
    weight_scale: np.ndarray
    stride: int = 1
    padding: tuple[int, int, int, int] = (0, 0, 0, 0)
    bias: np.ndarray | float = 0.0
    relu: bool = False


@dataclass
class Chain:
    """The network so far. ``shape`` and ``codes`` describe the output of its last closed layer."""

    shape: Shape
    codes: Quantisation
    layers: list[Layer] = field(default_factory=list)
    _open: _OpenLayer | None = None
    _before_last: tuple[Shape, Quantisation, _OpenLayer] | None = None

    def convolve(
        self,
        weights: np.ndarray,
        scale: np.ndarray,
        stride: int = 1,
        padding: tuple[int, int, int, int] = (0, 0, 0, 0),
    ) -> None:
        if self._open:
            raise ProgramError(
                "its input is not quantised; quantise the activations too, statically"
            )
        self._open = _OpenLayer(weights, np.broadcast_to(scale, len(weights)), stride, padding)

    def connect(self, weights: np.ndarray, scale: np.ndarray) -> None:
        """A fully connected layer; ``weights`` is ``[output, input]``."""
        if weights.ndim != 2 or weights.shape[1] != np.prod(self.shape):
            raise ProgramError(f"its weights {weights.shape} do not take a whole {self.shape} map")
        self.convolve(weights.reshape(-1, *self.shape), scale)

    def add(self, bias: np.ndarray) -> None:
        layer = self._opened()
        if layer.relu or bias.size not in (1, len(layer.weights)):
            raise ProgramError("only a bias for each channel, before the ReLU, can be added")
        layer.bias = layer.bias + bias.ravel()

    def relu(self) -> None:
        if self._open is None and self.layers:
            self.layers[-1] = replace(self.layers[-1], relu=True)
        else:
            self._opened().relu = True

    def quantise(self, codes: Quantisation) -> None:
        if self._open or codes != self.codes:
            self._close(np.float64(codes.scale), codes.zero)
            self.codes = codes

    def finish(self, steps_per_unit: np.ndarray) -> tuple[Layer, ...]:
        """Have the last layer give the quarter-cells that hold the four edges, counted from -128.

        That replaces the network's own rounding of its output, which would only add error.
        """
        if not self._open and self._before_last:
            relu = self.layers.pop().relu
            self.shape, self.codes, self._open = self._before_last
            self._open.relu = relu
        layer = self._opened()
        if len(layer.weights) != 4:
            raise ProgramError(
                f"the output must be 4 numbers, x0, y0, x1, y1, not {len(layer.weights)}"
            )
        layer.bias = layer.bias - 0.5 / steps_per_unit
        self._close(1 / steps_per_unit, -128)
        return tuple(self.layers)

    def _opened(self) -> _OpenLayer:
        """An operator with no layer to join gets one that only copies."""
        channels = self.shape[0]
        copy = np.eye(channels, dtype=int)[:, :, None, None]
        self._open = self._open or _OpenLayer(copy, np.ones(channels))
        return self._open

    def _close(self, out_scale: np.ndarray | np.float64, out_zero: int) -> None:
        layer = self._opened()
        sum_scale = layer.weight_scale * self.codes.scale
        ratio = sum_scale / out_scale
        shift = np.minimum(16 - np.frexp(ratio)[1], isa.MAX_SHIFT)
        bias = np.rint(layer.bias / sum_scale) - self.codes.zero * layer.weights.sum(axis=(1, 2, 3))
        closed = Layer(
            weights=layer.weights,
            bias=np.clip(bias, -(2**40), 2**40).astype(np.int64),
            multiplier=np.minimum(np.rint(np.ldexp(ratio, shift)), 2**16 - 1).astype(int),
            shift=shift,
            zero_point=out_zero,
            relu=layer.relu,
            stride=layer.stride,
            padding=layer.padding,
            pad_value=self.codes.zero,
        )
        self._before_last, self._open = (self.shape, self.codes, layer), None
        self.shape = closed.output_shape(self.shape)
        self.layers.append(closed)
