"""The interface of every engine, and the engine that runs the model."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Self

from blisscam.engines.timeline import Timeline
from golden.config import Config
from golden.link import Splitter
from golden.pixel_ctrl.power_up import PowerUp, hashed
from golden.sensor import Sensor


class Engine(ABC):
    """A sensor at the other end of a byte link. It answers each command with one packet."""

    name: str
    counts_cycles: bool
    config: Config
    preamble: Sequence[bytes] = ()
    """Commands that the engine sent to the sensor by itself, before any from the driver."""

    @abstractmethod
    def send(self, command: bytes) -> None:
        """Send one framed command."""

    @abstractmethod
    def receive(self) -> bytes:
        """The answer to the oldest unanswered command, with its two delimiters."""

    def timeline(self) -> Timeline | None:
        """The timing of overlapping frames, for the chip only. Call it after the last frame."""
        return None

    def close(self) -> None:  # noqa: B027 (most engines hold nothing)
        """Release what the engine holds."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class PacketQueue:
    """Collects the sensor's bytes and gives them back a packet at a time."""

    def __init__(self) -> None:
        self._splitter = Splitter()
        self._packets: deque[bytes] = deque()

    def __len__(self) -> int:
        return len(self._packets)

    def feed(self, data: bytes) -> None:
        self._packets.extend(self._splitter.feed(data))

    def pop(self) -> bytes:
        return b"\0" + self._packets.popleft() + b"\0"


class GoldenEngine(Engine):
    """The NumPy model."""

    name = "golden"
    counts_cycles = False

    def __init__(self, config: Config, power_up: PowerUp = hashed) -> None:
        self.config = config
        self.sensor = Sensor(config, power_up)
        self._answers = PacketQueue()

    def send(self, command: bytes) -> None:
        self._answers.feed(self.sensor.feed(command))

    def receive(self) -> bytes:
        return self._answers.pop()
