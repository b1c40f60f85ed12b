"""Steps the chip engine's C++ model of the pixel array, one clock at a time."""

import ctypes
from pathlib import Path

import numpy as np

from blisscam.engines.chip.engine import ARRAY_MODEL
from blisscam.flows import tools, verilator

_SHIM = Path(__file__).with_suffix(".cpp")


def _library():
    def build(folder):
        flags = ["-shared", "-fPIC", f"-I{ARRAY_MODEL.parent}", "-o", "array.so"]
        tools.run("compiler", [*verilator.find_compiler(), *flags, _SHIM], folder)

    folder = tools.cached("array", [_SHIM.read_bytes(), ARRAY_MODEL.read_bytes()], build)
    library = ctypes.CDLL(folder / "array.so")
    library.make.restype = library.scene.restype = library.bus.restype = ctypes.c_void_p
    library.step.restype = ctypes.c_char_p
    return library


class ArrayModel:
    def __init__(self, config):
        self._config, self._library = config, _library()
        self._array = ctypes.c_void_p(
            self._library.make(config.width, config.height, config.pixel_bits)
        )

    def show(self, light, power_up):
        planes = np.array([light, power_up], "<i2").tobytes()
        ctypes.memmove(self._library.scene(self._array), planes, len(planes))

    def restart(self):
        self._library.restart(self._array)

    def step(self, phase, count=0, theta=0, convert_all=0, sigma=0, rows=0, columns=0, hold_off=0):
        selects = (lines.to_bytes(256, "little") for lines in (rows, columns))
        complaint = self._library.step(
            self._array, phase, count, theta, convert_all, sigma, *selects, hold_off
        )
        assert not complaint, complaint.decode()

    def buses(self):
        """Events and samples, as integers."""
        sizes = self._config.width, self._config.height * (self._config.pixel_bits + 1)
        return [
            int.from_bytes(
                ctypes.string_at(self._library.bus(self._array, n), -(-bits // 8)), "little"
            )
            for n, bits in enumerate(sizes)
        ]
