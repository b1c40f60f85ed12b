"""docs/python.md: the Python names that stay stable, with their signatures and docstrings."""

import inspect
import re
from dataclasses import is_dataclass
from importlib import import_module
from typing import Any

STABLE = {
    "golden.config": "Config",
    "golden.sensor": "Sensor",
    "golden.packets": "FramePacket CentroidPacket EventPacket ImagePacket MaskPacket RowPacket "
    "TimedEventPacket",
    "golden.systolic.program": "Program Layer ProgramError",
    "blisscam.driver": "Driver SHIPPED_PROGRAM",
    "blisscam.engines.base": "GoldenEngine",
    "blisscam.engines.rtl": "RtlEngine",
    "blisscam.engines.checked": "CheckedEngine",
    "blisscam.streams": "read_stream",
    "blisscam.errors": "BlisscamError",
    "blisscam.engines.chip.engine": "ChipEngine",
    "hw.sensor": "Sensor",
    "hw.chip": "Chip",
    "hw.camera": "Camera",
    "hw.receiver": "FrameReceiver",
    "hw.image_sensor": "ImageSensor",
    "hw.event_sensor": "EventSensor",
    "hw.pixel_ctrl.adc": "RampCounter",
    "hw.pixel_ctrl.cell": "PixelCell",
    "hw.pixel_ctrl.decoder": "RangeDecoder",
    "hw.pixel_ctrl.event_pool": "EventPool",
    "hw.pixel_ctrl.frame_memory": "FrameMemoryFrontEnd",
    "hw.pixel_ctrl.output_buffer": "OutputBuffer",
    "hw.pixel_ctrl.pixel_parallel": "PixelParallelFrontEnd",
    "hw.pixel_ctrl.power_up": "PowerUpHash",
    "hw.pixel_ctrl.rate_table": "RateTable Calibrator",
    "hw.pixel_ctrl.sampling": "Popcount SkipGate",
    "hw.systolic.accumulator": "Accumulator",
    "hw.systolic.array": "SystolicArray ProcessingElement",
    "hw.systolic.npu": "Npu",
    "hw.systolic.requantiser": "Requantiser",
    "hw.rle.encoder": "RleEncoder",
    "hw.rle.decoder": "RleDecoder",
}

_HEAD = """\
# Python

<!-- `make docs` writes this page from benchmarks/datasheet/python.py and the docstrings. -->

This program sends one frame through the simulated RTL, and unpacks its samples:

```python
import numpy as np
from blisscam.driver import Driver
from blisscam.engines.rtl import RtlEngine
from golden.config import Config

with RtlEngine(Config(width=160, height=100)) as engine:
    sensor = Driver(engine)
    sensor.write(fixed_theta=1, theta=6)
    packet, coded = sensor.capture(np.zeros((100, 160), np.uint8))
    values, mask = packet.image()
```

The packages are `blisscam`, `golden` and `hw`. A folder of your own named `hw` or `golden` can live
beside ours. If it has an `__init__.py`, or if blisscam is an editable install, import `blisscam`
first. A single file named `hw.py` or `golden.py` cannot, and the error names it.

## What stays stable

Later releases keep the names below. They also keep the commands, options, make targets, files and
columns of this manual, the Verilog ports and their order, the registers and the wire format. They
open every stream, program, segmenter and calibration that an earlier release wrote. A module that
moves keeps its old import path. All else may change. `tests/release/` checks these promises.
"""


def _call(name: str, thing: Any) -> str:
    """Without annotations, which each version of Python prints in its own way."""
    signature = inspect.signature(thing)
    kept = [
        p.replace(annotation=p.empty, default=_Shown(p.default))
        if p.default is not p.empty
        else p.replace(annotation=p.empty)
        for p in signature.parameters.values()
        if p.name != "self"
    ]
    return f"`{name}{inspect.Signature(kept)}`"


class _Shown:
    def __init__(self, value: Any) -> None:
        self._value = value

    def __repr__(self) -> str:
        return getattr(self._value, "__name__", None) or repr(self._value)


def _doc(thing: Any) -> str:
    text = inspect.cleandoc(thing.__doc__ or "")
    if is_dataclass(thing) and text.startswith(f"{getattr(thing, '__name__', '')}("):
        return ""
    text = re.sub(r":\w+:`~?([^`]*)`", r"`\1`", text).replace("``", "`")
    return re.sub(r"^(`.*`)\n    ", r"- \1: ", text, flags=re.M).replace("\n    ", "\n  ")


def _entry(name: str, thing: Any) -> list[str]:
    if not callable(thing) or (isinstance(thing, type) and issubclass(thing, Exception)):
        return [f"**`{name}`**", _doc(thing) * callable(thing)]
    methods = [
        f"- {_call(key, value)} {' '.join(_doc(value).split())}".rstrip()
        for key, value in vars(thing).items()
        if inspect.isfunction(value) and not key.startswith("_") and key != "elaborate"
    ]
    return [f"**{_call(name, thing)}**", _doc(thing), "\n".join(methods)]


def python_page() -> str:
    parts = []
    for module, names in STABLE.items():
        parts.append(f"### {module}")
        for name in names.split():
            parts += _entry(name, getattr(import_module(module), name))
    return _HEAD + "".join(f"\n{part}\n" for part in parts if part)
