"""A network as a chain of stages. A stage is an NPU layer that has not been quantised yet."""

import math
from dataclasses import dataclass, field

import numpy as np

from golden.systolic.isa import Operation
from golden.systolic.program import ProgramError, Shape

Padding = tuple[int, int, int, int]


@dataclass(frozen=True)
class Quantisation:
    """real = scale x (code - zero), with codes from -128 to 127."""

    scale: float
    zero: int

    @property
    def span(self) -> tuple[float, float]:
        return self.scale * (-128 - self.zero), self.scale * (127 - self.zero)


@dataclass
class Stage:
    operation: Operation
    weights: np.ndarray
    """As a ``Layer`` has them. Those of a pooling stage are the same within each channel."""
    bias: np.ndarray
    stride: int = 1
    padding: Padding = (0, 0, 0, 0)
    pad_value: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    codes: Quantisation | None = None
    """The model's own quantisation of this stage's output, if it has one."""
    rounded: tuple[Quantisation, np.ndarray] | None = None
    """A quantisation that came before a later scale, and that scale for each channel."""

    @property
    def linear(self) -> bool:
        """Whether the output is unclipped. A range that starts at 0 is a ReLU left implicit."""
        clipped = self.low > -math.inf or self.high < math.inf
        return not (clipped or (self.codes and self.codes.zero == -128))


@dataclass
class Chain:
    """The stages so far. The model's tensor is ``gain`` x the last one's output + ``offset``.

    A scale or a bias joins the stage before it if it can, and otherwise the one after.
    """

    shape: Shape
    gain: np.ndarray
    offset: np.ndarray
    stages: list[Stage] = field(default_factory=list)
    limits: np.ndarray = field(default_factory=lambda: np.array([[-math.inf], [math.inf]]))
    """Where the model's quantisers since the last stage saturate, as rows of lows and highs."""
    input_span: tuple[float, float] | None = None
    """The range of map values for which the model's input was quantised."""

    @classmethod
    def on(cls, shape: Shape, input_scale: float) -> "Chain":
        return cls(shape, np.full(shape[0], input_scale), np.zeros(shape[0]))

    @property
    def _plain(self) -> bool:
        return bool((self.gain == 1).all() and not self.offset.any())

    def scale(self, gain: np.ndarray | float, offset: np.ndarray | float) -> None:
        """Applies a gain and an offset. Each is one number, or a number for each channel."""
        self.gain, self.offset = self.gain * gain, self.offset * gain + offset
        self.limits = np.sort(self.limits * np.where(gain, gain, 1e-30) + offset, axis=0)
        if not self.stages or self._plain or not (last := self.stages[-1]).linear:
            return
        if last.operation is not Operation.MAXIMUM or (self.gain > 0).all():
            only_scaled = self.gain.min() > 0 and not self.offset.any()
            last.rounded = (last.codes, self.gain) if last.codes and only_scaled else None
            last.weights = last.weights * self.gain[:, None, None, None]
            last.bias, last.codes = last.bias * self.gain + self.offset, None
            self._settle()

    def clip(self, low: float, high: float) -> None:
        if not low <= 0 < high:
            raise ProgramError("the NPU can clip only to a range that holds 0; take it out")
        above_low = low <= self.offset.min() and self.gain.min() >= 0
        if not self.stages and above_low and high == math.inf:
            return  # The maps are never negative.
        self.limits = self.limits.clip(low, high)
        last = self._own_stage()
        last.low, last.high = max(last.low, low), min(last.high, high)

    def quantise(self, codes: Quantisation) -> None:
        """Notes a quantiser. One on the input is not applied, as the maps are integers already."""
        self.limits = self.limits.clip(*codes.span)
        if not self.stages:
            ends = (np.array(codes.span)[:, None] - self.offset) / self.gain
            self.input_span = self.input_span or (float(ends.min()), float(ends.max()))
        elif self._plain:
            last = self.stages[-1]
            if last.codes and last.codes.zero == -128:
                last.low = 0
            last.codes = codes
        elif codes.zero == -128 and min(self.offset.min(), self.gain.min()) < 0:
            self._own_stage().codes = codes  # It may stand for a ReLU.

    def append(self, stage: Stage) -> None:
        """Adds a stage, and folds the pending ``gain`` and ``offset`` into it."""
        padded = any(stage.padding) and math.isfinite(stage.pad_value)
        with np.errstate(all="ignore"):
            pads = (stage.pad_value - self.offset) / self.gain
        low, high = (0, 127) if not self.stages else (0, 0)
        one_code = np.allclose(pads, pads[0]) and low <= pads[0] <= high
        holds_pad = one_code and np.isclose(pads[0], round(pads[0]))
        reversed_order = stage.operation is Operation.MAXIMUM and self.gain.min() <= 0
        if (padded and not holds_pad) or reversed_order:
            self._own_stage()
        elif padded:
            stage.pad_value = float(pads[0])

        along = (1, -1, 1, 1) if stage.operation is Operation.CONVOLVE else (-1, 1, 1, 1)
        taps = (
            stage.weights[:, :, :1, :1] if stage.operation is Operation.MAXIMUM else stage.weights
        )
        stage.bias = stage.bias + (taps * self.offset.reshape(along)).sum(axis=(1, 2, 3))
        stage.weights = stage.weights * self.gain.reshape(along)
        top, left, bottom, right = stage.padding
        room = np.add(self.shape[1:], (top + bottom, left + right)) - stage.weights.shape[2:]
        rows, columns = (room // stage.stride + 1).tolist()
        self.shape = len(stage.weights), rows, columns
        self.stages.append(stage)
        self.limits = np.array([[-math.inf], [math.inf]])
        self._settle()

    def finish(self, gain: np.ndarray, offset: float) -> list[Stage]:
        """Returns the stages, with a final ``gain`` and ``offset`` folded in."""
        last = self.stages[-1] if self.stages else None
        if last and self._plain:
            last.weights = last.weights * gain[:, None, None, None]
            last.bias = last.bias * gain + offset
        else:
            self.gain, self.offset = self.gain * gain, self.offset * gain + offset
            self._own_stage()
        return self.stages

    def _own_stage(self) -> Stage:
        """The stage whose output is the model's tensor. If there is none, one is added."""
        if not (self.stages and self._plain):
            ones = np.ones((self.shape[0], 1, 1, 1))
            self.append(Stage(Operation.DEPTHWISE, ones, np.zeros(len(ones))))
        return self.stages[-1]

    def _settle(self) -> None:
        self.gain, self.offset = np.ones(self.shape[0]), np.zeros(self.shape[0])
