"""From stages in real numbers to the NPU's layers."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from blisscam.learning.compiler.stages import Stage
from golden.systolic import isa, npu
from golden.systolic.isa import Operation
from golden.systolic.program import Layer, ProgramError

HEADROOM = 0.15
"""The margin that is added to a measured range of activations, as a share of that range."""


class Codes(NamedTuple):
    """real = scale x (code - zero) + offset, with a scale and an offset for each channel."""

    scale: np.ndarray
    zero: int
    offset: np.ndarray

    @classmethod
    def alike(cls, channels: int, scale: float, zero: int) -> "Codes":
        return cls(np.full(channels, scale), zero, np.zeros(channels))

    def real(self, maps: np.ndarray) -> np.ndarray:
        return (maps - float(self.zero)) * self.scale[:, None, None] + self.offset[:, None, None]


def to_layers(stages: list[Stage], maps: np.ndarray) -> tuple[Layer, ...]:
    """Quantises each stage, measuring its range on the input ``maps`` where the model gives none.

    The last stage must give quarter-cells. The model's own quantisation of that stage is ignored,
    because it would only add rounding error.
    """
    codes, layers = Codes.alike(isa.INPUT_CHANNELS, 1.0, 0), []
    for number, (stage, following) in enumerate(zip(stages, [*stages[1:], None], strict=True), 1):
        given, channels = codes, len(stage.weights)
        if not following:
            codes = Codes.alike(channels, 1.0, -128)
        elif stage.rounded and stage.linear:
            # A layer rounds once. Keeping the model's first rounding leaves less error than its
            # second, which would now and then fall a whole code away.
            first, gain = stage.rounded
            codes = Codes(first.scale * gain, first.zero, np.zeros(channels))
        elif stage.codes and stage.codes.span[1] <= 1.01 * stage.high:
            codes = Codes.alike(channels, stage.codes.scale, stage.codes.zero)
        elif stage.operation is Operation.MAXIMUM and not stage.bias.any() and stage.high == np.inf:
            gain = stage.weights[:, 0, 0, 0]
            codes = Codes(given.scale * gain, given.zero, given.offset * gain)
        else:
            codes = _measured(stage, given.real(maps), one_zero=_need_zero(stages[number:]))
        try:
            layers.append(_layer(stage, given, codes, maps.mean(axis=0)))
            layers[-1].output_shape(maps.shape[1:])
        except ProgramError as error:
            raise ProgramError(f"layer {number}: {error}") from None
        maps = np.array([npu.run_layer(layers[-1], one) for one in maps])
    return tuple(layers)


def _need_zero(stages: list[Stage]) -> bool:
    """Whether the first stage needs one zero point for all its inputs, to pad or clip."""
    first = stages[0]
    if first.operation is Operation.MAXIMUM and first.pad_value < 0 and stages[1:]:
        return first.low == 0 or _need_zero(stages[1:])
    return any(first.padding)


def _output(stage: Stage, inputs: np.ndarray) -> np.ndarray:
    """``[row, column, channel]``, before any clipping."""
    alike: Any = stage  # It has all that the model reads of a layer.
    sums = npu.biased_sums(alike, inputs)
    if stage.operation is Operation.MAXIMUM:
        return (sums - stage.bias) * stage.weights[:, 0, 0, 0] + stage.bias
    return sums


def _measured(stage: Stage, inputs: np.ndarray, *, one_zero: bool) -> Codes:
    """Each channel's codes span its own values. With ``one_zero`` they all have one code for 0."""
    values = np.array([_output(stage, one) for one in inputs]).clip(stage.low, stage.high)
    low, high = values.min(axis=(0, 1, 2)), values.max(axis=(0, 1, 2))
    # A channel that these maps hardly stir may still be stirred by others.
    room = np.maximum(HEADROOM * (high - low), 0.03 * (high - low).max() + 1e-9)
    low, high = (low - room).clip(stage.low), np.minimum(high + room, stage.high)
    if not one_zero:
        return Codes((high - low) / 255, -128, low)
    if stage.low == 0:
        return Codes(high / 255, -128, 0 * low)
    low, high = np.minimum(low, -1e-9), np.maximum(high, 1e-9)
    below = int(np.clip(round(255 * float(np.median(low / (low - high)))), 32, 223))
    return Codes(np.maximum(-low / below, high / (255 - below)), below - 128, 0 * low)


def _integer_weights(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As int8, with a scale for each output channel. Weights that were int8 before stay exact."""
    rows = weights.reshape(len(weights), -1)
    largest = np.abs(rows).max(axis=1)
    scales = np.where(largest > 0, largest, 1e-9) / 127
    for index in np.flatnonzero(largest):
        row = np.unique(rows[index]) / largest[index]
        tops = np.arange(128 if row.max() < 0.999 else 127, 0, -1)
        steps = tops[:, None] * row
        if len(exact := tops[np.abs(steps - np.rint(steps)).max(axis=1) < 1e-3]):
            scales[index] = largest[index] / exact[0]
    return np.rint(rows / scales[:, None]).astype(int).reshape(weights.shape), scales


def _layer(stage: Stage, given: Codes, codes: Codes, mean: np.ndarray) -> Layer:
    """Quantises one stage. Its bias cancels the weights' rounding error on the ``mean`` input."""
    operation = stage.operation
    along = (1, -1, 1, 1) if operation is Operation.CONVOLVE else (-1, 1, 1, 1)
    real = stage.weights * given.scale.reshape(along)
    # A short sum is too coarse to take a bias, so such a layer gets weights.
    coarse = operation is Operation.SUM and real[0].size < 16
    biased = stage.bias.any() or codes.offset.any()
    if operation.pools and real.min() > 0 and not (coarse and biased):
        weights, step = np.ones(real.shape, int), real[:, 0, 0, 0]
    else:
        operation = Operation.DEPTHWISE if operation else operation
        weights, step = _integer_weights(real)
    ones = np.ones(len(weights), int)
    pad = np.rint((stage.pad_value - given.offset[0]) / given.scale[0]) + given.zero
    layer = Layer(
        weights=weights,
        bias=0 * ones,
        multiplier=ones,
        shift=ones,
        zero_point=codes.zero,
        relu=stage.low == 0,
        stride=stage.stride,
        padding=stage.padding,
        pad_value=int(np.clip(pad, -128, 127)),
        operation=operation,
    )
    wanted = _output(stage, given.real(mean)) - codes.offset
    bias = (wanted - npu.biased_sums(layer, mean) * step).mean(axis=(0, 1))
    # A channel whose weights are all but 0 would need too large a bias in their units.
    if not operation.pools and (idle := np.abs(bias) > 2**30 * step).any():
        weights[idle], step[idle] = 0, np.abs(bias[idle]) / 2**20
    ratio = step / codes.scale
    shift = np.clip(16 - np.frexp(ratio)[1], 0, isa.MAX_SHIFT)
    multiplier = np.minimum(np.rint(np.ldexp(ratio, shift)), 2**16 - 1).astype(int)
    bias = np.rint(bias / step).clip(-(2**40), 2**40).astype(np.int64)
    return replace(layer, bias=bias, multiplier=multiplier, shift=shift)
