"""Runs a compiled program beside ONNX Runtime, and looks for signs of a wrong unit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import onnxruntime

from blisscam.learning.compiler.examples import Examples
from blisscam.learning.compiler.onnx_import import Model, cells_per_unit
from golden.config import Config
from golden.systolic import isa, npu
from golden.systolic.program import Program, ProgramError

MOST_DIFFERENCE = 0.5
"""A larger difference, in cells, brings a warning. Rounding to quarter-cells alone causes 1/8."""
USUAL_SCALES = (1.0, 1 / 127, 1 / 255, 2.0)
_INTEGER_PRODUCTS = ("QLinearConv", "QLinearMatMul", "QGemm")


class Oracle:
    def __init__(self, model: Model) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        # Its 8-bit kernels saturate on processors that have only AVX2. So a QDQ model is left in
        # floats. One in operator form needs the cure for that, which is an optimiser's pass.
        levels = onnxruntime.GraphOptimizationLevel
        integers = any(node.op_type in _INTEGER_PRODUCTS for node in model.proto.graph.node)
        options.graph_optimization_level = (
            levels.ORT_ENABLE_EXTENDED if integers else levels.ORT_DISABLE_ALL
        )
        options.add_session_config_entry("session.x64quantprecision", "1")
        self._model = model
        try:
            data = model.proto.SerializeToString()
            self._session = onnxruntime.InferenceSession(data, options, ["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no narrower base.
            raise ProgramError(str(error).splitlines()[0]) from None

    def __call__(self, maps: np.ndarray, input_scale: float) -> np.ndarray:
        """A row of four for each pair of maps, in the model's own unit."""
        maps = maps.transpose(0, 2, 3, 1) if self._model.channels_last else maps
        given = (maps[:, None] * float(input_scale)).astype(self._model.input_type)
        return np.array(
            [self._session.run(None, {self._model.input.name: one})[0].ravel() for one in given]
        )


def program_boxes(program: Program, maps: np.ndarray) -> np.ndarray:
    """In cells: the middle of the quarter-cell that each output names."""
    return (np.array([npu.infer(program, *one) for one in maps]) + 128.5) / isa.BOX_STEPS_PER_CELL


def holding(boxes: np.ndarray, pupils: np.ndarray, config: Config) -> float:
    """The share of boxes that hold as much of their pupil as is on the sensor."""
    pupils = pupils.clip(0, [config.grid_width, config.grid_height] * 2)
    low, high = np.minimum(boxes[:, :2], boxes[:, 2:]), np.maximum(boxes[:, :2], boxes[:, 2:])
    return float(
        ((low - 0.125 <= pupils[:, :2]) & (high + 0.125 >= pupils[:, 2:])).all(axis=1).mean()
    )


@dataclass(frozen=True)
class Check:
    """Compares a program with the ONNX model from which it was compiled.

    ``cells`` is the size of the model's output unit, in cells. ``input_span`` and ``limits`` come
    from its `Chain`.
    """

    oracle: Oracle
    config: Config
    examples: Examples
    input_scale: float
    cells: np.ndarray
    input_span: tuple[float, float] | None
    limits: np.ndarray

    def differences(self, program: Program) -> tuple[float, float]:
        """The largest difference in cells, and the same if our box saturated as the model's."""
        theirs = self.oracle(self.examples.maps, self.input_scale) * self.cells
        theirs = theirs.clip(0, 256 / isa.BOX_STEPS_PER_CELL)
        ours = program_boxes(program, self.examples.maps)
        saturated = ours.clip(*(self.limits * self.cells).clip(0, None))
        return float(np.abs(ours - theirs).max()), float(np.abs(saturated - theirs).max())

    def doubts(self) -> Iterator[str]:
        scale = self.input_scale
        if self.input_span and not 127 / 4 < self.input_span[1] < 127 * 4:
            top = self.input_span[1] * scale
            yield (
                f"the model's input was quantised up to {top:.3g}, and it is given up to "
                f"{127 * scale:.3g}; it probably needs --input-scale {top / 127:.3g}"
            )
            scale = top / 127
        outputs = self.oracle(self.examples.maps, scale)
        yield from self._unit_doubt(float(np.abs(outputs).max()))
        if scale == self.input_scale and self._holding(scale) < 0.5:
            best = max(USUAL_SCALES, key=self._holding)
            if self._holding(best) >= 0.5:
                yield f"its box holds the pupil far more often with --input-scale {best:.3g}"

    def _holding(self, input_scale: float) -> float:
        boxes = self.oracle(self.examples.maps, input_scale) * self.cells
        return holding(boxes, self.examples.pupils, self.config)

    def _unit_doubt(self, largest: float) -> Iterator[str]:
        """Suggests another unit if the ``largest`` output is far from the grid's width."""
        config = self.config
        if 0.05 < largest * self.cells[0] / config.grid_width < 2:
            return
        units = {
            "cells; give neither --fractions nor --pixels": cells_per_unit(config),
            "fractions of the picture; give --fractions": cells_per_unit(config, fractions=True),
            "pixels; give --pixels, with the sensor's --size": cells_per_unit(config, pixels=True),
        }
        width = 0.7 * config.grid_width
        likeliest = min(
            units, key=lambda unit: abs(np.log((largest + 1e-9) * units[unit][0] / width))
        )
        if units[likeliest][0] != self.cells[0]:
            yield f"the model's output reaches {largest:.3g}, so its unit is probably {likeliest}"
