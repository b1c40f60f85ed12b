"""The registers of a board that has a camera."""

from enum import IntEnum

from golden.config import Config
from golden.registers import Access, Register, by_name, register_table

CAMERA_FPS = 0xB0
"""The address of the register by which a host knows such a board."""


class CameraStatus(IntEnum):
    STARTING = 0
    OK = 1
    NO_ANSWER = 2
    NO_CLOCK = 3
    NO_SYNC = 4
    WRONG_WIDTH = 5
    WRONG_HEIGHT = 6


def own_registers(fps: int = 0, has_pattern: bool = True) -> dict[str, Register]:
    rows = [
        ("camera_fps", Access.CONSTANT, 32, fps, "The camera's frames a second, rounded"),
        ("has_test_pattern", Access.CONSTANT, 32, has_pattern, "1 if the camera's table has one"),
        ("camera_status", Access.STATUS, 3, 0, "1 while frames of the right size arrive"),
        ("streaming", Access.SETTING, 1, 0, "1: send a packet for each of the camera's frames"),
        ("test_pattern", Access.SETTING, 1, 0, "1: have the camera show its colour bars"),
    ]
    return by_name(*(Register(address, *row) for address, row in enumerate(rows, CAMERA_FPS)))


def dvp_registers(config: Config, fps: int = 0, has_pattern: bool = True) -> dict[str, Register]:
    """All its registers. The cycle counters are left out, to save room on an iCE40."""
    common = (r for r in register_table(config).values() if r.access is not Access.COUNTER)
    return by_name(*common, *own_registers(fps, has_pattern).values())
