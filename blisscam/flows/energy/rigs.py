"""Drives the netlists of the chip top, the camera top and the pixel group at their pins.

Each cycle is counted under its kind, as `schedule.py` names them, and every packet must equal the
model's. The first frame has no frame before it, so it is not counted.
"""

from collections.abc import Callable, Sequence

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.flows.energy.schedule import phase_cycles
from blisscam.flows.energy.simulator import Simulator
from golden import link, packets
from golden.config import Config
from golden.link.wire import Opcode, RoiSource
from golden.pixel_ctrl.events import eventify
from golden.registers import POWER_UP_BITS, register_table
from golden.sensor import Sensor
from golden.timing import GROUP, Phase
from hw.pixel_ctrl.cell import PHASE
from hw.pixel_ctrl.timing import CLOCKED

PATIENCE = 1 << 23
"""The number of cycles after which a netlist is taken to have hung."""
_AWAKE = 1200
"""The number of cycles at the end of an exposure in which the chip is already awake."""


def as_codes(image: np.ndarray, config: Config) -> np.ndarray:
    """Converts a picture to pixel codes. The picture has 8 bits, or as many as the sensor."""
    return image.astype(int) << (config.pixel_bits - 8) * (image.dtype == np.uint8)


def _same(got: object, expected: object) -> None:
    if got != expected:
        raise BlisscamError("the netlist does not answer as the model does; remove its folder")


class _TopRig:
    def __init__(self, simulator: Simulator, config: Config) -> None:
        self.pins, self.config = simulator, config
        self._model, self._frames = Sensor(config), 0
        simulator.set(rst=1, tx_tready=1)
        simulator.tick(cycles=4)
        simulator.set(rst=0)
        simulator.tick(cycles=40)

    def _tick(self, kind: str, cycles: int = 1) -> None:
        self.pins.tick(kind if self._frames > 1 else "", cycles)

    def _while(self, holds: Callable[[], object], kind: str) -> None:
        for _ in range(PATIENCE):
            if not holds():
                return
            self._tick(kind)
        _same("it hung", None)

    def _read_out(self, coded: bytes, each_cycle: Callable[[], object] = bool) -> None:
        sent = bytearray()
        for _ in range(PATIENCE):
            each_cycle()
            if valid := self.pins["tx_tvalid"]:
                sent.append(self.pins["tx_tdata"])
            self._tick("sending" if valid else "scanning")
            if len(sent) == len(coded):
                break
        _same(sent, coded)


class CameraRig(_TopRig):
    """Sends video at one pixel per clock, with the default settings and no program."""

    def show(self, codes: np.ndarray) -> None:
        self._frames += 1
        for index, code in enumerate(codes.ravel().tolist()):
            ends = {"video_tuser": index == 0, "video_tlast": (index + 1) % self.config.width == 0}
            self.pins.set(video_tvalid=1, video_tdata=code, **ends)
            self._tick("video")
        self.pins.set(video_tvalid=0)
        command = link.frame(bytes([Opcode.FRAME16]) + codes.astype("<u2").tobytes())
        self._read_out(self._model.feed(command))


class ChipRig(_TopRig):
    """A triggered frame for each picture, ``exposure`` cycles long. SPI runs at half the clock.

    The array's buses carry the picture's events, and then the samples that the model took.
    ``inferences`` counts the measured frames in which the network ran.
    """

    def __init__(self, simulator: Simulator, config: Config, exposure: int = 30_000) -> None:
        super().__init__(simulator, config)
        self.exposure, self.inferences, self._lines = exposure, 0, dict[str, int]()
        self._previous = np.zeros((config.height, config.width), int)
        self.play([link.write_command(register_table(config)["exposure"].address, exposure)])

    def play(self, commands: Sequence[bytes]) -> None:
        for command in commands:
            answer, message = self._model.feed(command), link.unframe(command)
            if kind := {Opcode.FRAME8: "u1", Opcode.FRAME16: "<u2"}.get(Opcode(message[0])):
                image = np.frombuffer(message, kind, offset=1).reshape(self._previous.shape)
                self._frame(as_codes(image, self.config), answer)
                continue
            got = bytes(map(self._exchange, command + bytes(len(answer) + 4)))
            _same(got.strip(b"\0"), answer.strip(b"\0"))
            copying = self.config.cells * (message[0] == Opcode.FEEDBACK)
            self._tick("command", copying + 40)

    def _exchange(self, byte: int) -> int:
        got = 0
        for bit in reversed(range(8)):
            self.pins.set(sclk=0, mosi=byte >> bit & 1)
            self._tick("command")
            got = got << 1 | self.pins["miso"]
            self.pins.set(sclk=1)
            self._tick("command")
        return got

    def _show(self, selects: str, bus: str, lines: np.ndarray) -> bool:
        """Drives the selected row or column onto its bus, and returns whether one is selected."""
        line = self.pins.bits(selects).find(1)
        if line != self._lines.get(bus):
            self._lines[bus] = line
            self.pins.set(**{bus: lines[line] * (line >= 0)})
        return line >= 0

    def _frame(self, codes: np.ndarray, coded: bytes) -> None:
        pins, bits, packet = self.pins, self.config.pixel_bits, packets.parse(coded)
        assert isinstance(packet, packets.FramePacket), "no mode is set"
        events, self._previous = eventify(self._previous, codes, pins["sigma"]), codes
        values, mask = packet.image()
        samples = (values | mask.astype(int) << bits).T[..., None] >> np.arange(bits + 1) & 1
        predicts = packet.source is RoiSource.NETWORK
        self.inferences += predicts and self._frames > 0
        self._frames += 1

        def selects_rows() -> bool:
            return 1 in pins.bits("rows")

        pins.set(trigger=1)
        self._while(lambda: not pins["strobe"], "phases")
        pins.set(trigger=0)
        self._tick("idle", self.exposure - _AWAKE)
        self._while(lambda: not selects_rows(), "phases")
        self._while(lambda: self._show("rows", "events", events), "events")
        self._while(lambda: not selects_rows(), "prediction" if predicts else "phases")
        self._while(selects_rows, "phases")
        self._read_out(coded, lambda: self._show("columns", "samples", samples))


def play_pixels(pins: Simulator, config: Config, codes: np.ndarray) -> None:
    """Runs one frame of the pixel group for each eight of ``codes``, in three ways.

    Every pixel is ``converting``, or every pixel is ``skipped``, or every pixel is skipped while
    the ADC's `count` is held ``still``. The differences give the energy of a conversion and of
    `count`.
    """
    rng, bits = np.random.default_rng(0), config.pixel_bits
    for kind in ("converting", "skipped", "still"):
        for levels in codes.reshape(-1, GROUP):
            woken = rng.integers(2, size=GROUP * POWER_UP_BITS)
            pins.set(row=1, theta=15, convert_all=kind == "converting", power_up=woken)
            for phase in CLOCKED:
                length, gap = phase_cycles(phase, config)
                pins.set(phase=PHASE.const({phase.line: 1}).as_bits())
                for step in range(length):
                    if phase is Phase.DECIDE:
                        pins.set(columns=1 << step * GROUP // length)
                    if phase is Phase.RAMP:
                        passed = (step > levels) & (kind == "converting")
                        pins.set(count=step * (kind != "still"), comparators=passed)
                    pins.tick(kind)
                pins.set(phase=0, count=0, comparators=0, columns=0)
                pins.tick(kind, gap)
            for column, level in enumerate(levels):
                pins.set(columns=1 << column)
                pins.tick(kind)
                _same(pins["sample"], (1 << bits | level) * (kind == "converting"))
