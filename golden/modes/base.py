"""What a mode is to the model of the sensor."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar

from golden.config import Config
from golden.link.packet import FramePacket, Packet
from golden.link.wire import Status
from golden.rle import Codes, Mask


@dataclass(frozen=True)
class Capture:
    """A frame as a mode is given it."""

    image: Codes
    events: Mask
    brighter: Mask
    sample: Callable[[], FramePacket]
    feed_back: Callable[[bytes], None]


class ModeModel:
    """A mode overrides the methods that its ``Interface`` calls for."""

    PACKETS: ClassVar[tuple[type[Packet], ...]]

    def __init__(self, config: Config, registers: dict[str, int]) -> None:
        self.config, self.registers = config, registers

    def frame(self, capture: Capture) -> Packet:
        raise NotImplementedError

    def command(self, opcode: int, body: bytes) -> Packet | Status:
        raise NotImplementedError

    def refuse(self, opcode: int) -> None:
        """One of its commands came damaged, and has already overwritten the old data."""


def model_of(mode: str) -> type[ModeModel]:
    return import_module(f"golden.modes.{mode}.model").Model
