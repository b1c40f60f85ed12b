"""A camera's set-up, capture and binning, across the two clocks, against the model."""

from types import SimpleNamespace

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge, Timer

from golden.config import Config
from golden.dvp.picture import binned
from golden.dvp.registers import CameraStatus
from golden.dvp.table import FORMATS, CameraTable
from hw.dvp.control import I2C_HZ, RESET_MS, WAKE_MS, WATCHDOG_FRAMES, XCLK_DIVISOR
from hw.dvp.source import MOST_MISSED, DvpSource
from tb.bench import PERIOD_NS, Bench, bench_test, now
from tb.dvp import camera
from tb.runner import run_bench

CLOCK_HZ, PCLK_NS = 1_600_000, 22
MS = CLOCK_HZ // 1000
TICK = 1 << MS.bit_length()
"""Waits are rounded up to this many cycles."""
SETUP, PATTERN = (b"\x12\x80", 2, b"\x30\x08\x5a"), b"\xa5"
SLOW = pytest.mark.signoff


def parts(form, width, height, wait_ms=11):
    table = CameraTable(
        name="small",
        width=width,
        height=height,
        format=form,
        frame_clocks=camera.frame_clocks(width, height, form),
        i2c_address=0x35,
        setup=SETUP,
        test_pattern=(wait_ms, PATTERN),
    )
    return Config(width=3, height=2, pixel_bits=8), table


def make(**parameters):
    return DvpSource(*parts(**parameters), clock_hz=CLOCK_HZ)


@pytest.mark.parametrize(
    ("form", "width", "height"),
    [
        ("YUYV", 15, 11),
        pytest.param("UYVY", 6, 4, marks=SLOW),
        pytest.param("GREY", 5, 6, marks=SLOW),
        pytest.param("GREY", 24, 17, marks=SLOW),
    ],
)
def test_source(form, width, height):
    run_bench(__name__, form=form, width=width, height=height)


class Rig:
    """Plays the camera, and the core. ``frames`` are (number, pixels) of each one captured."""

    @classmethod
    async def start(cls, dut):
        rig = cls()
        rig.dut, rig.bench = dut, await Bench.start(dut, make)
        rig.config, rig.table = parts(**vars(rig.bench.parameters))
        rig.window = rig.table.window(rig.config)
        assert int(dut.dvp_scl.value) and int(dut.dvp_sda_o.value), "the bus is free after reset"
        rig.target = camera.Target(dut, rig.table.i2c_address)
        rig.pclk = Clock(dut.dvp_pclk, PCLK_NS, "ns", impl="gpi")
        rig.pclk.start()
        rig.core = SimpleNamespace(frames=[], invalid=0, stalled=False)
        dut.streaming.value = 1
        return rig

    @property
    def status(self):
        return CameraStatus(int(self.dut.status.value))

    async def set_up(self, writes=2):
        """Wait for the writes. No frame is taken until a good one has been seen."""
        before = len(self.target.writes)
        while len(self.target.writes) < before + writes:
            await self.bench.cycles(100)
        await self.send()

    async def send(self, spoil=lambda lines: lines, **options):
        """Gives what the sensor is to see."""
        shape = self.table.height, self.table.width
        luma = self.bench.rng.choice(
            [self.bench.rng.integers(256, size=shape)] * 4 + [np.full(shape, 255)]
        )
        await camera.send(self.dut, self.table.format, spoil(luma.tolist()), **options)
        await self.bench.cycles(20)
        return binned(luma, self.window).ravel().tolist()

    async def be_the_core(self):
        dut, core, edge, number, pixels = self.dut, self.core, RisingEdge(self.dut.clk), 0, None
        await edge
        busy, xclk = int(dut.frames_busy.value), int(dut.dvp_xclk.value)
        while True:
            await edge
            asked, xclk = int(dut.frames_capture_tvalid.value), 1 - xclk
            busy = busy + int(dut.frames_expose.value) - int(dut.frames_invalidate.value)
            assert (int(dut.frames_busy.value), int(dut.dvp_xclk.value)) == (busy, xclk)
            if int(dut.scene_tvalid.value):
                pixels.append(int(dut.scene_tdata.value))
                assert int(dut.frames_busy.value) and not asked
            if int(dut.frames_expose.value):
                pixels = []
            if int(dut.frames_skip.value):
                number += 1
                assert not asked, "the number must hold still in a capture"
            core.invalid += int(dut.frames_invalidate.value)
            if done := asked and int(dut.frames_capture_tready.value):
                core.frames.append((number, pixels))
                number, busy = number + 1, 0
            dut.frames_capture_tready.value = int(asked and not done and not core.stalled)

    async def until_restarted(self, spoil=lambda lines: lines, **options):
        """Gives the status with which the camera is reset."""
        while not int(self.dut.dvp_reset.value):
            await self.send(spoil, **options)
        return self.status


@bench_test(600_000)
async def resets_and_writes_the_table_and_the_pattern(dut):
    rig = await Rig.start(dut)
    await FallingEdge(dut.dvp_reset)
    dut.test_pattern.value = 1  # This is too late for the first set-up, which is then repeated.
    await RisingEdge(dut.dvp_reset)
    began = now()
    await FallingEdge(dut.dvp_reset)
    released = now()
    await rig.set_up(3)
    starts, stops, data = zip(*rig.target.writes, strict=True)
    assert data == (*SETUP[::2], *SETUP[::2], PATTERN) and began - stops[1] < 10
    for ms, cycles in (
        (RESET_MS, released - began),
        (WAKE_MS, starts[2] - released),
        (SETUP[1], starts[3] - stops[2]),
        (rig.table.test_pattern[0], starts[4] - stops[3]),
    ):
        assert ms * MS <= cycles < ms * MS + TICK
    half = CLOCK_HZ / I2C_HZ / 2
    assert half <= min(rig.target.levels) <= np.median(rig.target.levels) <= 2 * half
    assert rig.status is CameraStatus.STARTING
    await rig.send()
    assert rig.status is CameraStatus.OK and not int(dut.dvp_reset.value)
    dut.test_pattern.value = 0
    await rig.bench.cycles(5)
    assert rig.status is CameraStatus.STARTING and int(dut.dvp_reset.value)


@bench_test()
async def each_frame_is_the_models_or_is_dropped_with_its_number(dut):
    rig = await Rig.start(dut)
    await rig.set_up()
    cocotb.start_soon(rig.be_the_core())
    core, middle, last = rig.core, rig.table.height // 2, rig.window.top + rig.window.height - 1
    # Only VSYNC's rise matters, and nothing below the window does.
    frames = [await rig.send(), await rig.send(lambda lines: lines * 4)]
    frames += [await rig.send(vsync=rig.table.frame_clocks - 2)]
    frames += [await rig.send(lambda lines: lines[: last + 1]), await rig.send()]
    expected = list(enumerate(frames))
    for spoil in (
        lambda lines: [*lines[:middle], lines[middle][1:], *lines[middle + 1 :]],
        lambda lines: [*lines[:middle], lines[middle] * 3, *lines[middle + 1 :]],
        lambda lines: [*lines[:last], lines[last] + [0] * 64, *lines[last + 1 :]],
        lambda lines: lines[:middle],
    ):
        await rig.send(spoil)
        expected.append((expected[-1][0] + 2, await rig.send()))
    assert core.invalid == 4

    dut.frames_blocked.value = 1
    await rig.send()
    dut.frames_blocked.value, dut.wait.value = 0, 1
    expected.append((14, await rig.send()))
    await rig.send()
    assert not int(dut.frames_capture_tvalid.value)
    dut.wait.value, core.stalled = 0, True
    await rig.bench.cycles(2)
    assert int(dut.frames_capture_tvalid.value)
    await rig.send()
    core.stalled = False
    expected.append((17, await rig.send()))
    dut.streaming.value = 0
    await rig.send()
    dut.streaming.value = 1
    expected.append((18, await rig.send()))
    assert core.frames == expected and core.invalid == 4


@bench_test()
async def keeps_the_samples_in_its_fifo_when_the_pixel_clock_races(dut):
    """Each line ends in a burst, which runs on into the blanking until the FIFO overflows."""
    rig = await Rig.start(dut)
    await rig.set_up()
    cocotb.start_soon(rig.be_the_core())
    rig.pclk.stop()

    async def pulses(count, half_ns):
        for level in (1, 0) * count:
            dut.dvp_pclk.value = level
            await Timer(half_ns, "ns")

    async def race():
        line = rig.table.width * FORMATS[rig.table.format][0]
        while True:
            while not int(dut.dvp_href.value):
                await pulses(1, PCLK_NS // 2)
            await pulses(line - (burst := min(line, 10)), PCLK_NS // 2)
            await pulses(burst + 30, 1)
            await rig.bench.cycles(50)

    cocotb.start_soon(race())
    expected = [(number, await rig.send(gap=35)) for number in range(4)]
    assert rig.core.frames == expected


@bench_test()
async def a_long_stall_skips_no_more_numbers_than_it_can_count(dut):
    rig = await Rig.start(dut)
    await rig.set_up()
    dut.wait.value = 1
    for _ in range(MOST_MISSED + 3):
        await rig.send()
    core = cocotb.start_soon(rig.be_the_core())
    # The stall ends so late that the last numbers are skipped during the next exposure.
    line = rig.table.frame_clocks / (rig.table.height + camera.FRAME_GAP) * PCLK_NS / PERIOD_NS
    sending = cocotb.start_soon(rig.send())
    await rig.bench.cycles((camera.FRAME_GAP + rig.window.top) * line - 40)
    dut.wait.value = 0
    pixels = await sending
    assert rig.core.frames[1:] == [(MOST_MISSED + 1, pixels)]

    # A reset forgets a waiting frame, and the numbers to skip.
    core.cancel()
    await rig.send(), await rig.send()
    await rig.bench.reset()
    await rig.bench.cycles()
    assert not int(dut.frames_busy.value) and not int(dut.frames_skip.value)
    assert rig.status is CameraStatus.STARTING


@bench_test()
async def tells_the_faults_apart_and_comes_back(dut):
    rig = await Rig.start(dut)
    dut.frames_capture_tready.value = 1

    async def takes_no_frame_from_a_faulty_camera():
        while True:
            await RisingEdge(dut.frames_expose)
            assert rig.status is CameraStatus.OK

    def narrow(lines):
        return [line[1:] for line in lines]

    cocotb.start_soon(takes_no_frame_from_a_faulty_camera())
    await rig.set_up()
    for status, spoil, options in (
        (CameraStatus.NO_SYNC, lambda lines: lines, {"vsync": 0}),
        (CameraStatus.WRONG_WIDTH, narrow, {}),
        (CameraStatus.WRONG_HEIGHT, lambda lines: lines[1:], {}),
        (CameraStatus.WRONG_HEIGHT, lambda lines: [*lines, lines[0]], {}),
    ):
        await rig.send(narrow)  # An earlier fault is not blamed.
        assert await rig.until_restarted(spoil, **options) is status
        await rig.set_up()
        assert rig.status is status, "the cause stays until a good frame"

    unplugged, last_good = cocotb.start_soon(rig.send()), now()
    await RisingEdge(dut.scene_tvalid)
    unplugged.cancel(), rig.pclk.stop()
    rig.target.address = None
    await RisingEdge(dut.dvp_reset)
    assert rig.status is CameraStatus.NO_CLOCK
    assert 1 <= (now() - last_good) / XCLK_DIVISOR / rig.table.frame_clocks / WATCHDOG_FRAMES <= 2
    await RisingEdge(dut.dvp_reset)
    assert rig.status is CameraStatus.NO_ANSWER and not int(dut.frames_busy.value)
    rig.target.address = rig.table.i2c_address
    rig.pclk.start()
    await rig.set_up()
    cocotb.start_soon(rig.be_the_core())
    pixels = await rig.send()
    assert rig.core.frames == [(0, pixels)] and rig.status is CameraStatus.OK
