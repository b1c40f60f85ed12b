"""A board with a camera: commands come at any time between its frames, against the model."""

import random
from dataclasses import replace
from itertools import pairwise, product

import cocotb
import pytest
from cocotb.clock import Clock

from golden import link, packets
from golden.dvp.registers import CameraStatus, own_registers
from golden.link.wire import Opcode, RoiSource
from golden.registers import THETAS, register_table
from golden.sensor import Sensor as Model
from golden.systolic.assembler import assemble
from hw.boards.camera_sensor import CameraSensor
from tb import stimulus
from tb.bench import Bench, bench_test
from tb.dvp import camera
from tb.dvp.test_source import CLOCK_HZ, PCLK_NS, parts
from tb.runner import run_bench

CONFIG = stimulus.small_config(12, 8, pixel_bits=8, weight_bytes=512, channels=32)
STEPS = {"setup": (b"\x12\x80",), "test_pattern": (b"\xa5",)}
TABLE = replace(parts("GREY", CONFIG.width, CONFIG.height)[1], frame_clocks=680, **STEPS)
OWN = {name: register.address for name, register in own_registers().items()}
BYTE_CYCLES = 10
FIRST_FRAME = 2**32 - 40
BOOT = b"".join(stimulus.write(CONFIG, imaging=1, budget=40, frame=FIRST_FRAME))
DAMAGED_FRAME, DAMAGED_LOAD = (b"\0\7%cnoise\0" % code for code in (Opcode.FRAME8, Opcode.LOAD))


def make():
    boot = BOOT + link.write_command(OWN["streaming"], 1)
    return CameraSensor(CONFIG, TABLE, clock_hz=CLOCK_HZ, boot=boot)


@pytest.mark.signoff
def test_camera_sensor():
    run_bench(__name__)


class Rig:
    """Plays the camera and the host. Checks each packet against the commands answered before it."""

    def __init__(self, bench):
        self.bench, self.model, self.splitter = bench, Model(CONFIG), link.Splitter()
        self.shown, self.frames, self.first = [], [], None
        self.asked = self.reply = None
        self.cut = False
        """Has the next frame cut short."""
        self.model.feed(BOOT)
        self.host = bench.driver("rx")
        bench.monitor("tx", 0.3).add_callback(self._take)
        self.target = camera.Target(bench.dut, TABLE.i2c_address)
        Clock(bench.dut.dvp_pclk, PCLK_NS, "ns", impl="gpi").start()
        self.filming = cocotb.start_soon(self._film())

    async def _film(self):
        while True:
            self.shown.append(self.bench.rng.integers(256, size=(8, 12), dtype="u1"))
            lines = self.shown[-1].tolist()
            if self.cut:
                await self.bench.cycles(1000)  # The sensor is then idle, so it starts on this one.
                self.model.feed(DAMAGED_FRAME)
                lines, self.cut = lines[:4], False
            await camera.send(self.bench.dut, TABLE.format, lines)
            await self.bench.cycles(random.randrange(1, 300))

    def _take(self, byte):
        for coded in self.splitter.feed(bytes([byte])):
            packet = packets.parse(coded)
            if isinstance(packet, packets.Reply):
                assert self.asked is not None, "a reply to nothing"
                assert not self.asked or [coded] == link.Splitter().feed(
                    self.model.feed(self.asked)
                )
                self.asked, self.reply = None, packet
                continue
            if self.first is None:  # The boot ROM chose imaging, so this is the whole picture.
                self.first = [(one == packet.image()[0]).all() for one in self.shown].index(True)
            self.model.feed(*stimulus.write(CONFIG, frame=packet.frame))
            shown = self.shown[self.first + (packet.frame - FIRST_FRAME) % 2**32]
            expected = self.model.feed(stimulus.frame(shown))
            assert [coded] == link.Splitter().feed(expected)
            self.frames.append(packet)

    async def ask(self, command, modelled=True, pause=(None, 0)):
        """With a ``pause`` of (n, cycles), byte n comes that many cycles after a frame's end."""
        self.asked, dut = command if modelled else b"", self.bench.dut
        await self.bench.cycles(random.randrange(1, 400))
        assert self.asked is not None, "a reply before its command"
        for index, byte in enumerate(command):
            if index == pause[0]:
                await dut.dvp_vsync.rising_edge
                for _ in range(CONFIG.height):
                    await dut.dvp_href.falling_edge
            await self.bench.cycles(pause[1] if index == pause[0] else BYTE_CYCLES)
            await self.host.send(byte)
        while self.asked is not None:
            await self.bench.cycles()
        return self.reply.value

    async def write(self, **settings):
        for command in stimulus.write(CONFIG, **settings):
            await self.ask(command)

    async def next_frame(self):
        count = len(self.frames)
        while len(self.frames) == count:
            await self.bench.cycles(20)

    async def status(self):
        return await self.ask(stimulus.command(Opcode.READ, [OWN["camera_status"]]), modelled=False)


async def registers_and_calibration(rig):
    """This fits in the time that the camera takes to wake."""
    await rig.host.send(0)
    assert rig.host.stalls, "the host waits for the boot ROM"
    for seed in (drawn := random.getrandbits(32), drawn ^ 0xFFFF_FFFF):
        await rig.write(seed=seed)
        await rig.ask(stimulus.read(CONFIG, "seed"))
    await rig.write(sigma=1 << 31)
    await rig.ask(stimulus.command(Opcode.READ, [register_table(CONFIG)["seed"].address | 0x40]))
    await rig.ask(stimulus.command(Opcode.READ))
    await rig.ask(stimulus.command(Opcode.CALIBRATE))
    for theta in range(THETAS):
        await rig.ask(stimulus.read(CONFIG, f"rate_{theta}"))


async def fixed_settings_and_lost_frames(rig):
    await rig.write(fixed_theta=1, theta=0, fixed_roi=1, roi_x1=0, roi_y1=0)
    await rig.write(sigma=0x55, roi_y1=7, roi_x1=7, roi_x0=7)
    await rig.write(sigma=0xAA, roi_y0=7, roi_x1=11, roi_x0=8)
    await rig.write(fixed_roi=0)
    # A calibration drops the frames that come during it.
    await rig.ask(stimulus.command(Opcode.CALIBRATE))
    await rig.next_frame()
    assert any(b.frame - a.frame > 1 for a, b in pairwise(rig.frames[-3:]))
    # After either kind of spoiled frame, the next has no events.
    await rig.ask(DAMAGED_FRAME, pause=(len(DAMAGED_FRAME) - 1, 30))
    await rig.next_frame()
    rig.cut = True
    while rig.cut:
        await rig.bench.cycles(20)
    await rig.next_frame()


async def camera_faults(rig):
    dut = rig.bench.dut
    await rig.ask(link.write_command(OWN["test_pattern"], 1), modelled=False)
    assert await rig.status() == CameraStatus.STARTING and int(dut.dvp_reset.value)
    rig.filming.cancel()
    await dut.dvp_reset.rising_edge
    assert await rig.status() == CameraStatus.NO_SYNC
    assert [data for *_, data in rig.target.writes] == [*TABLE.setup * 2, *TABLE.test_pattern]
    rig.target.address = None
    await dut.dvp_reset.rising_edge
    assert await rig.status() == CameraStatus.NO_ANSWER
    for _ in range(4):
        xclk = int(dut.dvp_xclk.value)
        await rig.bench.cycles()
        assert int(dut.dvp_xclk.value) != xclk


@bench_test(400_000)
async def each_frame_shows_exactly_the_commands_answered_before_it(dut):
    rig = Rig(bench := await Bench.start(dut, make))
    await registers_and_calibration(rig)
    while not rig.frames:
        await bench.cycles(100)
    program = stimulus.box_program(bench.rng, CONFIG)
    await rig.ask(stimulus.command(Opcode.LOAD, assemble(program, CONFIG)))
    await rig.ask(*stimulus.write(CONFIG, imaging=0))

    def feedback():
        return stimulus.command(Opcode.FEEDBACK, bench.rng.bytes(CONFIG.cells))

    while len(rig.frames) < 60:
        writes = stimulus.write(CONFIG, seed=random.getrandbits(32), sigma=random.getrandbits(7))
        await rig.ask(random.choice([feedback(), *writes, stimulus.read(CONFIG, "seed")]))
    # New feedback must not push out the last one just as a frame is about to take it.
    await rig.ask(*stimulus.write(CONFIG, feedback_life=9))
    for pause in product((6, 7), range(1, 16)):
        await rig.ask(feedback(), pause=pause)
    await rig.ask(stimulus.command(Opcode.FEEDBACK), pause=(6, 30))
    # Frames do not wait for any other command that is slow to arrive.
    for opcode in sorted({Opcode.FEEDBACK ^ 1 << bit for bit in range(8)} - set(Opcode)):
        count = len(rig.frames)
        await rig.ask(stimulus.command(opcode, b"body"), pause=(9, 2500))
        assert len(rig.frames) > count + 2
    assert {RoiSource.NETWORK, RoiSource.WHOLE} <= {frame.source for frame in rig.frames}
    await rig.ask(DAMAGED_LOAD)
    assert not await rig.ask(stimulus.read(CONFIG, "has_program"))
    await fixed_settings_and_lost_frames(rig)

    assert await rig.status() == CameraStatus.OK
    await rig.ask(link.write_command(OWN["streaming"], 0), modelled=False)
    count = len(rig.frames)
    await bench.cycles(3000)
    assert len(rig.frames) == count
    await camera_faults(rig)
