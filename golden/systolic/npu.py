"""What the NPU computes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from golden.config import Config
from golden.roi import Roi
from golden.systolic.isa import BOX_STEPS_PER_CELL, Operation
from golden.systolic.program import Layer, Program

Activations = NDArray[np.int8]


def requantise(
    total: ArrayLike, multiplier: ArrayLike, shift: ArrayLike, zero_point: int, relu: bool
) -> Activations:
    """Scale a biased sum to eight bits. The one rounding rule: to nearest, ties to even."""
    # The product has at most 48 bits, so a double holds it, and the quotient, exactly.
    product = np.asarray(total, np.float64) * np.asarray(multiplier)
    rounded = np.rint(np.ldexp(product, -np.asarray(shift, np.int32)))
    return np.clip(rounded + zero_point, zero_point if relu else -128, 127).astype(np.int8)


def biased_sums(layer: Layer, inputs: Activations) -> NDArray[np.float64]:
    """``[row, column, channel]``, from a ``[channel, row, column]`` array."""
    top, left, bottom, right = layer.padding
    padded = np.pad(inputs, ((0, 0), (top, bottom), (left, right)), constant_values=layer.pad_value)
    windows = sliding_window_view(padded, layer.weights.shape[2:], axis=(1, 2))
    # Doubles hold any 32-bit sum exactly, and NumPy multiplies them far faster than integers.
    taps, weights = windows[:, :: layer.stride, :: layer.stride].astype(float), layer.weights
    if layer.operation is Operation.MAXIMUM:
        sums = taps.max(axis=(3, 4)).transpose(1, 2, 0)
    elif layer.operation is Operation.CONVOLVE:
        sums = np.tensordot(taps, weights.astype(float), ((0, 3, 4), (1, 2, 3)))
    else:
        sums = np.einsum("cyxij,cij->yxc", taps, weights[:, 0].astype(float))
    return sums + layer.bias


def run_layer(layer: Layer, inputs: Activations) -> Activations:
    """One layer on a ``[channel, row, column]`` array."""
    sums = biased_sums(layer, inputs)
    outputs = requantise(sums, layer.multiplier, layer.shift, layer.zero_point, layer.relu)
    return outputs.transpose(2, 0, 1)


def infer(program: Program, events: Activations, feedback: Activations) -> Activations:
    """The program's four outputs for one pooled event map and one feedback map."""
    activations = np.stack([events, feedback])
    for layer in program.layers:
        activations = run_layer(layer, activations)
    return activations.ravel()


def to_roi(outputs: Activations, config: Config) -> Roi:
    """The four outputs as pixels. Each names a quarter-cell, which the box includes entirely."""
    steps = [int(output) + 128 for output in outputs]
    (x0, x1), (y0, y1) = sorted(steps[0::2]), sorted(steps[1::2])
    side = config.cell_size
    first = [step * side // BOX_STEPS_PER_CELL for step in (x0, y0)]
    last = [((step + 1) * side - 1) // BOX_STEPS_PER_CELL for step in (x1, y1)]
    return Roi(*first, *last).legal(config)
