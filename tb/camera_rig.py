"""The camera top driven by cocotbext-axi alone, with the model kept in step."""

import itertools
import random

import numpy as np
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

from golden import camera, packets
from golden.camera import Command
from golden.link.stamp import unstamped
from golden.link.wire import Opcode
from golden.sensor import Sensor as Model
from golden.systolic.assembler import assemble
from tb import stimulus

COUNTERS = ("early", "malformed")


def pauses(chance):
    return (random.random() < chance for _ in itertools.count())


class Rig:
    def __init__(self, bench, gaps=0.0, stalls=0.0):
        self.bench, self.config, dut = bench, bench.block.config, bench.dut
        self.model, self.table = Model(self.config), camera.camera_registers(self.config)
        self._waiting = b""
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "axi"), dut.clk, dut.rst)
        self.video = None
        if hasattr(dut, "video_tvalid"):  # Otherwise the design has a source of its own.
            video = AxiStreamBus.from_prefix(dut, "video")
            self.video = AxiStreamSource(video, dut.clk, dut.rst, byte_lanes=1)
        self.tx = AxiStreamSink(AxiStreamBus.from_prefix(dut, "tx"), dut.clk, dut.rst)
        writes, reads = self.bus.write_if, self.bus.read_if
        for part in filter(None, (self.video, self.tx, writes, reads)):
            part.log.setLevel("WARNING")
        for chance, ports in (
            (gaps, (self.video, writes.aw_channel, writes.w_channel, reads.ar_channel)),
            (stalls, (self.tx, writes.b_channel, reads.r_channel)),
        ):
            for port in ports if chance else ():
                port.set_pause_generator(pauses(chance))

    async def put(self, address, data):
        """Writes to the bus, and returns whether the write was accepted."""
        data = data if isinstance(data, bytes) else int(data).to_bytes(4, "little")
        return (await self.bus.write(address, data)).resp == AxiResp.OKAY

    async def write(self, **settings):
        for name, value in settings.items():
            assert await self.put(4 * self.table[name].address, value), name
            if name not in camera.OWN_REGISTERS:
                self.model.feed(*stimulus.write(self.config, **{name: value}))

    async def read(self, name):
        answer = await self.bus.read(4 * self.table[name].address, 4)
        assert answer.resp == AxiResp.OKAY, name
        start = getattr(self.bench.parameters, "counted", 0) * (name in COUNTERS)
        return (int.from_bytes(answer.data, "little") - start) % 2**32

    async def fill(self, base, data, piece=None):
        """Writes all of ``data`` at once, or ``piece`` bytes at a time in a random order."""
        starts = range(0, len(data), piece := piece or len(data))
        for start in random.sample(starts, len(starts)):
            assert await self.put(base + start, data[start : start + piece])

    async def load(self, program, piece=None):
        binary = assemble(program, self.config)
        await self.fill(camera.PROGRAM_BASE, binary, piece)
        await self.write(command=Command.PROGRAM_WRITTEN)
        self.model.feed(stimulus.command(Opcode.LOAD, binary))

    async def feed_back(self, cells, piece=None):
        """Sends feedback, or withdraws it if ``cells`` is empty.

        The model receives it with the next complete frame.
        """
        if cells:
            await self.fill(camera.FEEDBACK_BASE, cells, piece)
        await self.write(command=Command.FEEDBACK_WRITTEN if cells else Command.FEEDBACK_WITHDRAWN)
        self._waiting = stimulus.command(Opcode.FEEDBACK, cells)

    async def calibrate(self):
        await self.write(calibrate=1)
        while await self.read("calibrating"):
            pass
        self.model.feed(stimulus.command(Opcode.CALIBRATE))

    def image(self):
        shape = self.config.height, self.config.width
        return self.bench.rng.integers(1 << self.config.pixel_bits, size=shape, dtype=np.uint16)

    def show(self, lines, marked=True):
        for y, line in enumerate(lines):
            first = [int(marked and y == 0)] + [0] * (len(line) - 1)
            self.video.send_nowait(AxiStreamFrame([int(value) for value in line], tuser=first))

    def spoil(self):
        """Tells the model that a malformed frame has arrived."""
        self.model.feed(stimulus.command(Opcode.FRAME8))

    async def check(self, image):
        """The next packet must be the model's for this picture."""
        got = bytes(await self.tx.recv())
        self.model.feed(self._waiting)
        self._waiting = b""
        assert (unstamped(got) if self.config.stamps else got) == self.model.feed(
            stimulus.frame(image)
        )
        return packets.parse(got)

    async def frame(self):
        self.show(image := self.image())
        return await self.check(image)
