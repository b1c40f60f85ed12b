"""A quantised network that the NPU can run, and the file that holds one."""

import io
import zipfile
import zlib
from dataclasses import dataclass, fields
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from golden.config import MAX_MAP_SIDE
from golden.link.records import array_header
from golden.systolic import isa
from golden.systolic.isa import Operation

FILE_VERSION, POOLING_VERSION = 1, 2
"""A program of convolutions alone is still written as version 1."""
MAX_FILE_BYTES = 1 << 24
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    AttributeError,
    EOFError,
    KeyError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
)

Shape = tuple[int, int, int]
"""Channels, rows, columns."""


class ProgramError(ValueError):
    """The NPU cannot run this program."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer:
    """A convolution and its requantisation; a kernel as large as its input is fully connected.

    Each output is ``round((sum + bias) * multiplier / 2**shift) + zero_point``, with ties going
    to the even number, held within -128 (``zero_point`` with ``relu``) and 127.
    """

    weights: NDArray[np.integer]
    """``[output channel, input channel, row, column]``"""
    bias: NDArray[np.integer]
    multiplier: NDArray[np.integer]
    shift: NDArray[np.integer]
    zero_point: int = 0
    relu: bool = False
    stride: int = 1
    padding: tuple[int, int, int, int] = (0, 0, 0, 0)
    """Top, left, bottom, right."""
    pad_value: int = 0
    operation: Operation = Operation.CONVOLVE
    """A depthwise or pooling layer's weights have one input channel, and a pooling layer's are all
    1. ``MAXIMUM`` uses the window's largest value in place of the sum."""

    def __post_init__(self) -> None:
        if self.weights.ndim != 4 or not self.weights.size:
            raise ProgramError(f"weights need four non-empty axes, not {self.weights.shape}")
        each = self.weights.shape[:1]
        for name, shape, low, high in (
            ("weights", self.weights.shape, -128, 127),
            ("bias", each, -(2**31), 2**31 - 1),
            ("multiplier", each, 0, 2**16 - 1),
            ("shift", each, 0, isa.MAX_SHIFT),
            ("zero_point", (), -128, 127),
            ("stride", (), 1, isa.MAX_STRIDE),
            ("padding", (4,), 0, isa.MAX_PADDING),
            ("pad_value", (), -128, 127),
            ("operation", (), 0, max(Operation)),
        ):
            value = np.asarray(getattr(self, name))
            if value.shape != shape:
                raise ProgramError(f"{name} must have shape {shape}, not {value.shape}")
            if value.dtype.kind not in "iu" or int(value.min()) < low or int(value.max()) > high:
                raise ProgramError(f"{name} must be integers from {low} to {high}")
        object.__setattr__(self, "operation", Operation(self.operation))
        if self.operation and self.weights.shape[1] != 1:
            raise ProgramError("a depthwise or pooling layer's weights must have one input channel")
        if self.operation.pools and (self.weights != 1).any():
            raise ProgramError("a pooling layer's weights must all be 1")
        reach = 128 * np.abs(self.weights.astype(np.int64)).sum(axis=(1, 2, 3))
        if (reach + np.abs(self.bias.astype(np.int64))).max() >= 2**31:
            raise ProgramError("a sum with its bias could overflow 32 bits; make the bias smaller")

    def output_shape(self, shape: Shape) -> Shape:
        outputs, inputs, kernel_height, kernel_width = self.weights.shape
        top, left, bottom, right = self.padding
        inputs = outputs if self.operation else inputs
        if inputs != shape[0]:
            raise ProgramError(f"a layer takes {inputs} channels and is given {shape[0]}")
        rows = (shape[1] + top + bottom - kernel_height) // self.stride + 1
        columns = (shape[2] + left + right - kernel_width) // self.stride + 1
        if not (0 < rows <= MAX_MAP_SIDE and 0 < columns <= MAX_MAP_SIDE):
            raise ProgramError(
                f"a layer's output is {columns}x{rows}; each side must be 1 to {MAX_MAP_SIDE}"
            )
        return outputs, rows, columns


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """Layers that lead from the two input maps to the four sides of a box.

    A program does not depend on the array's size: ``assemble`` lays it out for one build.
    """

    grid_width: int
    grid_height: int
    layers: tuple[Layer, ...]

    def __post_init__(self) -> None:
        if not 1 <= len(self.layers) <= isa.MAX_LAYERS:
            raise ProgramError(f"a program has 1 to {isa.MAX_LAYERS} layers: {len(self.layers)}")
        if self.shapes[-1] != (4, 1, 1):
            raise ProgramError(f"the last layer must give 4 numbers, not {self.shapes[-1]}")

    @property
    def shapes(self) -> list[Shape]:
        """The shape of the input, then of each layer's output."""
        start: Shape = (isa.INPUT_CHANNELS, self.grid_height, self.grid_width)
        return list(accumulate(self.layers, lambda s, layer: layer.output_shape(s), initial=start))

    @property
    def macs(self) -> int:
        """Multiply-accumulates in one inference, taps on the padding included."""
        outputs = zip(self.layers, self.shapes[1:], strict=True)
        return sum(layer.weights.size * rows * columns for layer, (_, rows, columns) in outputs)

    @property
    def needs_pooling(self) -> bool:
        return any(layer.operation for layer in self.layers)

    def save(self, path: Path | str) -> None:
        """Write the program as a NumPy ``.npz`` archive, whatever the name's ending."""
        arrays: dict[str, Any] = {
            f"{index}.{name}": value
            for index, layer in enumerate(self.layers)
            for name, value in vars(layer).items()
            if name != "operation" or self.needs_pooling
        }
        version = POOLING_VERSION if self.needs_pooling else FILE_VERSION
        with Path(path).open("wb") as file:
            grid = (self.grid_width, self.grid_height)
            np.savez_compressed(
                file, npu_program=version, grid=grid, layers=len(self.layers), **arrays
            )

    @classmethod
    def load(cls, path: Path | str) -> "Program":
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        try:
            return cls._from_arrays(_unpacked(data))
        except ProgramError as error:
            raise ProgramError(f"{path} cannot be used: {error}") from None
        except _UNREADABLE:
            raise ProgramError(
                f"{path} is not an NPU program, or is damaged; `blisscam train` writes one"
            ) from None

    @classmethod
    def _from_arrays(cls, arrays: Any) -> "Program":
        if (version := int(arrays["npu_program"])) not in (FILE_VERSION, POOLING_VERSION):
            raise ProgramError(f"it has format version {version}; upgrade blisscam")
        layers = []
        for index in range(int(arrays["layers"])):
            names = [f.name for f in fields(Layer) if f.name != "operation" or version > 1]
            stored = {name: arrays[f"{index}.{name}"] for name in names}
            values = {name: v.item() if v.ndim == 0 else v for name, v in stored.items()}
            values["padding"] = tuple(stored["padding"].tolist())
            layers.append(Layer(**values))
        grid_width, grid_height = arrays["grid"].tolist()
        return cls(grid_width=grid_width, grid_height=grid_height, layers=tuple(layers))


def _unpacked(data: bytes) -> dict[str, np.ndarray]:
    """The arrays of an ``.npz`` archive. None is given more memory than its bytes fill."""
    too_large = ProgramError(f"it is, or unpacks to, more than {MAX_FILE_BYTES:,} bytes")
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise too_large
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("NumPy compresses in no other way")
            with archive.open(member) as file:
                shape, by_columns, kind = array_header(file)
                values = np.frombuffer(file.read(member.file_size), kind)
            if kind.kind not in "biu":
                raise ValueError("a program holds only integers")
            name = member.filename.removesuffix(".npy")
            arrays[name] = values.reshape(shape, order="F" if by_columns else "C")
    return arrays
