"""The ROI network in PyTorch. It rounds as the NPU does, so training sees what will run."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from golden.config import Config
from golden.systolic import isa
from golden.systolic.program import Layer, Program

INPUT_STEP = 1 / 48
HIDDEN_STEP = 8 / 255
"""Hidden activations run from 0 to 8, stored as -128 to 127 so that all eight bits are used."""

OUTPUT_GAIN = 8.0
"""Cells for each unit of the last layer's output, which is taken from the grid's middle."""
BOX_STEP = 1 / (OUTPUT_GAIN * isa.BOX_STEPS_PER_CELL)


def _rounded(x: Tensor) -> Tensor:
    """Rounds, and lets the gradient through as if it had not."""
    return x + (x.round() - x).detach()


class RoiNetwork(nn.Module):
    """Three convolutions and two fully connected layers, from the two maps to a box in cells.

    Its shape suits the systolic array. The first layer has only two input channels, and a fully
    connected layer uses each weight once, so both use the array poorly. They are kept small, and
    the second and third layers do most of the work.
    """

    def __init__(self, config: Config) -> None:
        super().__init__()
        self.config = config
        convolutions = [
            nn.Conv2d(isa.INPUT_CHANNELS, 8, 3, stride=2, padding=(0, 1)),
            nn.Conv2d(8, 48, 5, stride=2, padding=1),
            nn.Conv2d(48, 16, 3, stride=2, padding=(0, 1)),
        ]
        grid = torch.zeros(isa.INPUT_CHANNELS, config.grid_height, config.grid_width)
        channels, rows, columns = nn.Sequential(*convolutions)(grid).shape
        connected = [nn.Conv2d(channels, 40, (rows, columns)), nn.Conv2d(40, 4, 1)]
        self.layers = nn.ModuleList(convolutions + connected)
        for layer in self.layers[:-1]:
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
        self._middle = torch.tensor([config.grid_width, config.grid_height] * 2) / 2

    def forward(self, maps: Tensor, quantised: bool = True) -> Tensor:
        """x0, y0, x1, y1 in cells, for ``[example, 2, row, column]`` maps of int8 values."""
        x = maps.float() * INPUT_STEP
        for layer in self.layers:
            step = self._weight_step(layer)
            weight = _rounded(layer.weight / step) * step if quantised else layer.weight
            x = functional.conv2d(x, weight, layer.bias, layer.stride, layer.padding)
            if layer is not self.layers[-1]:
                x = functional.hardtanh(x, 0, 255 * HIDDEN_STEP)
                x = _rounded(x / HIDDEN_STEP) * HIDDEN_STEP if quantised else x
        return x.flatten(1) * OUTPUT_GAIN + self._middle

    @staticmethod
    def _weight_step(layer: nn.Conv2d) -> Tensor:
        return layer.weight.detach().abs().amax(dim=(1, 2, 3), keepdim=True).clamp(min=1e-4) / 127

    @torch.no_grad()
    def take(self, program: Program) -> None:
        """Undoes ``to_program``. A program of another shape raises ValueError."""
        in_step, in_zero = INPUT_STEP, 0
        for layer, stored in zip(self.layers, program.layers, strict=True):
            if stored.weights.shape != layer.weight.shape:
                raise ValueError("the layers differ in shape")
            last = layer is self.layers[-1]
            out_step = BOX_STEP if last else HIDDEN_STEP
            sum_step = out_step * stored.multiplier / 2.0**stored.shift
            weights = stored.weights * (sum_step / in_step)[:, None, None, None]
            bias = (stored.bias + in_zero * stored.weights.sum((1, 2, 3))) * sum_step
            layer.weight.copy_(torch.from_numpy(weights))
            layer.bias.copy_(torch.from_numpy(bias - self._box_bias if last else bias))
            in_step, in_zero = HIDDEN_STEP, -128

    @property
    def _box_bias(self) -> np.ndarray:
        """An output names the quarter-cell that holds the edge: round down, not to nearest."""
        return self._middle.numpy() / OUTPUT_GAIN - BOX_STEP / 2

    @torch.no_grad()
    def to_program(self) -> Program:
        layers = []
        in_step, in_zero = INPUT_STEP, 0
        for layer in self.layers:
            step = self._weight_step(layer)
            weights = (layer.weight / step).round().numpy().astype(np.int8)
            sum_step = step.flatten().double().numpy() * in_step
            bias, out_step = layer.bias.double().numpy(), HIDDEN_STEP
            if last := layer is self.layers[-1]:
                bias, out_step = bias + self._box_bias, BOX_STEP
            fraction, exponent = np.frexp(sum_step / out_step)
            rows, columns = layer.padding
            layers.append(
                Layer(
                    weights=weights,
                    bias=np.rint(bias / sum_step).astype(int) - in_zero * weights.sum((1, 2, 3)),
                    multiplier=np.rint(fraction * 2**15).astype(np.uint16),
                    shift=15 - exponent,
                    zero_point=-128,
                    relu=not last,
                    stride=layer.stride[0],
                    padding=(rows, columns, rows, columns),
                    pad_value=in_zero,
                )
            )
            in_step, in_zero = HIDDEN_STEP, -128
        grid_width, grid_height = self.config.grid_width, self.config.grid_height
        return Program(grid_width=grid_width, grid_height=grid_height, layers=tuple(layers))
