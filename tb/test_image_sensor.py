"""The imager top against the model, on pixels that see a changing scene."""

import cocotb
import numpy as np
import pytest
from amaranth import Signal
from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamSink

from golden.config import Config
from golden.image_sensor import imager_registers
from golden.modes.image.readout import Shutter, convert, frame_starts, picture
from golden.modes.image.timing import line_cycles
from hw.image_sensor import ImageSensor
from tb.bench import Bench, bench_test, now
from tb.camera_rig import pauses
from tb.modes.image.pixels import Compared, Pixels, changing
from tb.presets import NEAR_THE_END, preset
from tb.runner import run_bench
from tb.spi_registers import Registers

ROWS = 7


def make(width=11, pixel_bits=8, counted=NEAR_THE_END):
    sensor = ImageSensor(Config(width=width, height=ROWS, pixel_bits=pixel_bits))
    preset(sensor, ("frames_sent", "stall_cycles"), counted)
    return Compared(sensor, **scanners_times(sensor.readout))


def scanners_times(readout):
    """Registers that are added to the row scanner, and show what reaches it."""
    exposure, blanking, elaborate = Signal(16), Signal(16), readout.elaborate

    def probed(platform):
        scanner = (m := elaborate(platform)).submodules.scanner
        inside = scanner.elaborate(platform)
        inside.d.sync += [
            exposure.eq(scanner.frame.payload.exposure),
            blanking.eq(scanner.blanking),
        ]
        scanner.elaborate = lambda _: inside
        return m

    readout.elaborate = probed
    return {"exposure": exposure, "blanking": blanking}


@pytest.mark.parametrize(
    ("width", "pixel_bits"),
    [(11, 8), *(pytest.param(*s, marks=pytest.mark.signoff) for s in ((389, 8), (16, 10)))],
)
def test_image_sensor(width, pixel_bits):
    run_bench(__name__, width=width, pixel_bits=pixel_bits)


class Rig:
    def __init__(self, bench, scene, stalls=0.0):
        self.bench, self.config, dut = bench, bench.block.config, bench.dut
        self.registers = Registers(dut, imager_registers(self.config))
        self.pixels = Pixels(bench, changing(scene))
        self.video = AxiStreamSink(AxiStreamBus.from_prefix(dut, "video"), dut.clk, byte_lanes=1)
        self.video.log.setLevel("WARNING")
        if stalls:
            self.video.set_pause_generator(pauses(stalls))

    async def run(self, frames):
        """A frame takes its settings some lines after the one before it has opened."""
        for index, frame in enumerate(frames):
            await self.registers.write(exposure_lines=frame[0], global_shutter=frame[1])
            if not index:
                await self.registers.write(running=1)
            while len(self.pixels.opened) <= index:
                await RisingEdge(self.bench.dut.pulse)
                await self.bench.cycles()
        await self.registers.write(running=0)

    async def picture(self):
        lines = [await self.video.recv(compact=False) for _ in range(ROWS)]
        assert np.flatnonzero([line.tuser for line in lines]).tolist() == [0]
        return np.array([line.tdata for line in lines])

    async def count(self, name):
        return (await self.registers.read(name) - NEAR_THE_END) % 2**32


def random_scene(bench, lines):
    config = bench.block.config
    return bench.rng.integers(40 << config.pixel_bits - 8, size=(lines, ROWS, config.width))


ROLLING = [Shutter(lines) for lines in (3, 3, 0, 6, 7, 9, 9, 2)]
MIXED = [Shutter(2), Shutter(5, True), Shutter(0, True), Shutter(8), Shutter(1, True)]


@bench_test()
@cocotb.parametrize((("mixed", "blanking"), [(False, 0), (False, 3), (True, 0), (True, 4)]))
async def gives_the_models_pictures(dut, mixed, blanking):
    bench, frames = await Bench.start(dut, make), MIXED if mixed else ROLLING
    rig = Rig(bench, scene := random_scene(bench, 120))
    await rig.registers.write(blanking_lines=blanking)
    await rig.run(frames)
    starts, pedestal = list(frame_starts(frames, ROWS, blanking)), rig.registers.table["pedestal"]
    for frame, start in zip(frames, starts, strict=True):
        expected = picture(scene[start:], frame, pedestal.reset, rig.config.pixel_bits)
        assert np.array_equal(await rig.picture(), expected)
    assert await rig.count("frames_sent") == len(frames) and await rig.count("stall_cycles") == 0
    await bench.cycles(3 * line_cycles(rig.config.pixel_bits))
    assert rig.pixels.opened == starts and rig.video.empty()
    if not mixed:  # The second frame opens while three rows of the first are still to be read.
        assert starts[1] == ROWS + blanking


@bench_test()
async def a_stall_loses_no_pixel_and_is_counted(dut):
    bench = await Bench.start(dut, make)
    rig = Rig(bench, scene := random_scene(bench, 1).repeat(80, 0), stalls=0.5)
    line, frame = line_cycles(rig.config.pixel_bits), (3, 1)
    rig.video.queue_occupancy_limit_frames = 1
    await rig.registers.write(pedestal=0x15)
    await rig.run([frame])
    await bench.cycles(15 * line)
    await rig.registers.write(pedestal=0x2A)  # The frame keeps that of its first row.
    last_row = cocotb.start_soon(_last_row_ends(bench))
    expected = picture(scene, Shutter(*frame), 0x15, rig.config.pixel_bits)
    assert np.array_equal(await rig.picture(), expected)
    late = await last_row - rig.pixels.first - (3 + ROWS) * line
    stalled = await rig.count("stall_cycles")
    assert stalled > 5 * line and -line < late - stalled < 0

    rig.pixels.opened.clear()
    await rig.run([frame])
    expected = picture(scene, Shutter(*frame), 0x2A, rig.config.pixel_bits)
    assert np.array_equal(await rig.picture(), expected)
    assert await rig.count("frames_sent") == 2


@bench_test()
async def clips_every_column_to_black_and_to_white(dut):
    bench = await Bench.start(dut, make)
    bits, scene = bench.block.config.pixel_bits, 6 * random_scene(bench, 1)
    scene[:, 1:5] = np.array([-4 << bits, 4 << bits, -2, 1 << bits])[:, None]
    rig = Rig(bench, scene.repeat(20, 0))
    await rig.registers.write(pedestal=1)
    await rig.run([Shutter(1)])
    got = await rig.picture()
    assert np.array_equal(got, convert(*rig.pixels.samples, 1, bits))
    assert not got[1].any() and got[2].min() == (1 << bits) - 1


async def _last_row_ends(bench):
    while bench.get("row_select"):
        await bench.dut.row_select.value_change
        await bench.settle()
    return now()


@bench_test()
async def has_its_registers_and_hands_long_times_to_the_scanner(dut):
    """The scanner's own bench checks those long times, using shorter lines."""
    bench = await Bench.start(dut, make)
    registers = Registers(dut, imager_registers(bench.block.config))
    await registers.check_all(NEAR_THE_END)
    for lines in (0x5555, 0xAAAA):
        await registers.write(exposure_lines=lines, blanking_lines=lines ^ 0xFFFF)
        assert await registers.read("exposure_lines") == bench.get("exposure") == lines
        assert await registers.read("blanking_lines") == bench.get("blanking") == lines ^ 0xFFFF
