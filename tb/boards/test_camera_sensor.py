"""A board with a camera: commands come at any time between its frames, against the model."""

import random
from dataclasses import replace
from itertools import product

import cocotb
import pytest
from cocotb.clock import Clock

from golden import link, packets
from golden.dvp.registers import CameraStatus, own_registers
from golden.link.wire import Opcode, RoiSource
from golden.sensor import Sensor as Model
from golden.systolic.assembler import assemble
from hw.boards.camera_sensor import CameraSensor
from tb import stimulus
from tb.bench import Bench, bench_test
from tb.dvp import camera
from tb.dvp.test_source import CLOCK_HZ, PCLK_NS, parts
from tb.runner import run_bench

CONFIG = stimulus.small_config(12, 8, pixel_bits=8, weight_bytes=512, channels=32)
TABLE = replace(parts("GREY", CONFIG.width, CONFIG.height)[1], frame_clocks=2000)
OWN = {name: register.address for name, register in own_registers().items()}
BYTE_CYCLES = 10
BOOT = b"".join(stimulus.write(CONFIG, imaging=1, budget=40))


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
        self.model.feed(BOOT)
        self.host = bench.driver("rx")
        bench.monitor("tx", 0.3).add_callback(self._take)
        camera.Target(bench.dut, TABLE.i2c_address)
        Clock(bench.dut.dvp_pclk, PCLK_NS, "ns", impl="gpi").start()
        cocotb.start_soon(self._film())

    async def _film(self):
        while True:
            self.shown.append(self.bench.rng.integers(256, size=(8, 12), dtype="u1"))
            await camera.send(self.bench.dut, TABLE.format, self.shown[-1].tolist())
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
            expected = self.model.feed(stimulus.frame(self.shown[self.first + packet.frame]))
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


@bench_test(400_000)
async def each_frame_shows_exactly_the_commands_answered_before_it(dut):
    rig = Rig(bench := await Bench.start(dut, make))
    while not rig.frames:
        await bench.cycles(100)
    program = stimulus.box_program(bench.rng, CONFIG)
    await rig.ask(stimulus.command(Opcode.LOAD, assemble(program, CONFIG)))
    await rig.ask(*stimulus.write(CONFIG, imaging=0))

    def feedback():
        return stimulus.command(Opcode.FEEDBACK, bench.rng.bytes(CONFIG.cells))

    while len(rig.frames) < 60:
        write = stimulus.write(CONFIG, seed=random.getrandbits(32))[0]
        await rig.ask(random.choice([feedback(), write, stimulus.read(CONFIG, "seed")]))
    # New feedback must not push out the last one just as a frame is about to take it.
    await rig.ask(*stimulus.write(CONFIG, feedback_life=9))
    for pause in product((6, 7), range(1, 16)):
        await rig.ask(feedback(), pause=pause)
    # Frames do not wait for any other command that is slow to arrive.
    for opcode in sorted({Opcode.FEEDBACK ^ 1 << bit for bit in range(8)} - set(Opcode)):
        count = len(rig.frames)
        await rig.ask(stimulus.command(opcode, b"body"), pause=(9, 2500))
        assert len(rig.frames) > count + 2
    assert {RoiSource.NETWORK, RoiSource.WHOLE} <= {frame.source for frame in rig.frames}

    status = stimulus.command(Opcode.READ, [OWN["camera_status"]])
    assert await rig.ask(status, modelled=False) == CameraStatus.OK
    await rig.ask(link.write_command(OWN["streaming"], 0), modelled=False)
    count = len(rig.frames)
    await bench.cycles(3000)
    assert len(rig.frames) == count
    await rig.ask(link.write_command(OWN["test_pattern"], 1), modelled=False)
    assert await rig.ask(status, modelled=False) == CameraStatus.STARTING
