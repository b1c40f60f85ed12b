"""Resets a camera, sets it up over I²C, and does both again whenever its video stops."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import cdc, data, memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from golden.config import require_range
from golden.dvp.registers import CameraStatus
from golden.dvp.table import CameraTable, Step
from hw.dvp.capture import TIMING

CONTROL_PINS = {"xclk": Out(1), "reset": Out(1), "sda_i": In(1, init=1)} | {
    line: Out(1, init=1) for line in ("scl", "sda_o")
}
XCLK_DIVISOR = 2
I2C_HZ = 100_000
RESET_MS, WAKE_MS = 1, 5
WATCHDOG_FRAMES = 6
_ACKNOWLEDGE, _STOP = 9, 10
"""An I²C byte takes eleven bit times: one for a START, eight for data, and these two."""


class Op(IntEnum):
    RESET = 0
    WAIT = 1
    WATCH = 2
    WATCH_UNLESS_PATTERN = 3
    FIRST_BYTE = 4
    BYTE = 5
    LAST_BYTE = 6


_WORD = data.StructLayout({"operand": 8, "op": Op})


class CameraControl(wiring.Component):
    """Sends a camera's set-up steps from a ROM, and then watches the ``timing`` of its video.

    The set-up starts with a reset of ``RESET_MS`` and a wait of ``WAKE_MS``. It is repeated if a
    byte is not acknowledged, or if ``test_pattern`` changes. It is also repeated if no good frame
    comes for one to two times ``WATCHDOG_FRAMES``. ``status`` then keeps the cause until the next
    good frame.

    ``scl`` and ``sda_o`` are for open-drain pins. SCL runs at between half of ``I2C_HZ`` and all of
    it. The camera must not stretch that clock.
    """

    def __init__(self, table: CameraTable, *, clock_hz: int) -> None:
        require_range("clock_hz", clock_hz, 16 * I2C_HZ, 10**9)
        self.table, self.clock_hz = table, clock_hz
        # One timer serves all. These bits of it time a quarter of an I²C bit, a wait, the watchdog.
        self._quarter_bit = ceil_log2(-(-clock_hz // (4 * I2C_HZ)))
        self._wait_bit = ceil_log2(-(-clock_hz // 1000))
        self._watchdog_bit = ceil_log2(WATCHDOG_FRAMES * XCLK_DIVISOR * table.frame_clocks)
        ports = {"timing": In(TIMING), "test_pattern": In(1), "status": Out(CameraStatus)}
        super().__init__(CONTROL_PINS | ports)

    def _program(self) -> Iterator[tuple[Op, int]]:
        def ticks(ms: int) -> int:
            return -(-ms * self.clock_hz // (1000 << self._wait_bit))

        def steps(*steps: Step) -> Iterator[tuple[Op, int]]:
            for step in steps:
                if isinstance(step, int):
                    yield Op.WAIT, ticks(step)
                else:
                    yield Op.FIRST_BYTE, self.table.i2c_address << 1
                    yield from ((Op.BYTE, byte) for byte in step[:-1])
                    yield Op.LAST_BYTE, step[-1]

        yield Op.RESET, ticks(RESET_MS)
        yield from steps(WAKE_MS, *self.table.setup)
        yield Op.WATCH_UNLESS_PATTERN, 0
        yield from steps(*self.table.test_pattern)
        yield Op.WATCH, 0

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words = [{"op": op, "operand": operand} for op, operand in self._program()]
        m.submodules.table_rom = rom = memory.Memory(shape=_WORD, depth=len(words), init=words)
        read = rom.read_port()
        word, timer = read.data, Signal(max(self._wait_bit + 8, self._watchdog_bit + 1))
        done, pattern, fault = Signal(), Signal(), Signal(CameraStatus)
        m.d.sync += [self.xclk.eq(~self.xclk), self.reset.eq(word.op == Op.RESET)]
        m.d.sync += timer.eq(timer + 1)

        def restart(status: Any) -> None:
            m.d.sync += [read.addr.eq(0), timer.eq(0), self.status.eq(status)]

        # The ROM gives the last word for a cycle more, so no step acts while the timer is at 0.
        with m.If(word.op.matches(Op.RESET, Op.WAIT)):
            m.d.comb += done.eq(timer[self._wait_bit :][:8] == word.operand)
            with m.If(self.reset):
                m.d.sync += pattern.eq(self.test_pattern)
        with m.Elif((word.op == Op.WATCH_UNLESS_PATTERN) & pattern):
            m.d.comb += done.eq(timer[0])
        with m.Elif(word.op.matches(Op.WATCH, Op.WATCH_UNLESS_PATTERN)):
            with m.If(self.timing.good_frame):
                m.d.sync += [timer.eq(0), self.status.eq(CameraStatus.OK)]
            with m.If(timer[self._watchdog_bit]):
                restart(fault)
            with m.If(pattern != self.test_pattern):
                restart(CameraStatus.STARTING)
        with m.Else(), m.If(timer[: self._quarter_bit].all()):
            with m.If(self._send(m, word, timer[self._quarter_bit :][:6], done)):
                restart(CameraStatus.NO_ANSWER)
        with m.If(done):
            m.d.sync += [read.addr.eq(read.addr + 1), timer.eq(0)]
        self._diagnose(m, fault, timer[self._watchdog_bit - 1])
        return m

    def _send(self, m: Module, word: Any, count: Value, done: Signal) -> Value:
        """Drives one quarter of a bit time. Returns a signal for a missing acknowledge."""
        quarter, slot, sda = count[:2], count[2:], Signal(init=1)
        m.submodules.sda = cdc.FFSynchronizer(self.sda_i, sda, init=1)
        with m.If(slot == 0):
            with m.If((word.op == Op.FIRST_BYTE) & (quarter == 1)):
                m.d.sync += self.sda_o.eq(0)
            with m.If(quarter == 3):
                m.d.sync += self.scl.eq(0)
        with m.Elif(slot == _STOP):
            m.d.comb += done.eq(quarter == 3)
            with m.If(word.op == Op.LAST_BYTE):
                m.d.sync += [self.scl.eq(quarter != 0), self.sda_o.eq(quarter == 3)]
        with m.Else():
            m.d.sync += self.scl.eq(quarter.matches(1, 2))
            m.d.sync += self.sda_o.eq(Cat(0, word.operand[::-1], 1).bit_select(slot, 1))
        return (slot == _ACKNOWLEDGE) & (quarter == 2) & sda

    def _diagnose(self, m: Module, fault: Signal, listening: Value) -> None:
        """Names the fault from the watchdog period's second half, as the first may predate it."""
        seen = {name: Signal(name=f"seen_{name}") for name in ("clock", "sync", "bad_line")}
        m.d.sync += [flag.eq(listening & (flag | self.timing[name])) for name, flag in seen.items()]
        with m.If(~seen["clock"]):
            m.d.comb += fault.eq(CameraStatus.NO_CLOCK)
        with m.Elif(~seen["sync"]):
            m.d.comb += fault.eq(CameraStatus.NO_SYNC)
        with m.Elif(seen["bad_line"]):
            m.d.comb += fault.eq(CameraStatus.WRONG_WIDTH)
        with m.Else():
            m.d.comb += fault.eq(CameraStatus.WRONG_HEIGHT)
