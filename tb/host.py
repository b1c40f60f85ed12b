"""A host for the benches of the whole sensor."""

import numpy as np

from golden import link, packets
from golden.link.wire import Opcode
from golden.packets import FramePacket, Reply
from golden.sensor import Sensor as Model
from golden.systolic.assembler import assemble, cycle_bound
from tb import stimulus
from tb.corners import note
from tb.stimulus import command


def noted(coded):
    packet = packets.parse(coded)
    if isinstance(packet, Reply):
        note("reply", packet.status.name)
    elif isinstance(packet, FramePacket):
        roi, whole = packet.roi, packet.roi.area == packet.width * packet.height
        note("θ", packet.theta)
        note("ROI source", packet.source.name)
        note("ROI", {"one pixel": roi.area == 1, "whole": whole})
        note(
            "ROI",
            {"one row": roi.height == 1 < roi.width, "one column": roi.width == 1 < roi.height},
        )
        note("samples", "all" if packet.mask.all() else "some" if packet.mask.any() else "none")
        note("wrap", {"frame number": packet.frame == 2**32 - 1})
    return packet


class Host:
    """Sends the same bytes to the RTL and to the model, and returns the packets that both gave."""

    def __init__(self, bench, gaps=0.0, stalls=0.0):
        self.bench, self.config, self.rng = bench, bench.block.config, bench.rng
        self.model, self.expected = Model(self.config), []
        self.source, self.sink = bench.driver("rx", gaps), bench.expect("tx", self.expected, stalls)
        self.image = np.zeros((self.config.height, self.config.width), np.uint16)

    async def send(self, *commands):
        answers = self.model.feed(b"".join(commands))
        self.expected += answers
        await self.source.send_all(b"".join(commands))
        return [noted(coded) for coded in link.Splitter().feed(answers)]

    async def ask_rtl_alone(self, coded):
        """Asks only the RTL, for what the model cannot know: cycle counts and time-outs."""
        await self.bench.finish(quiet=2)
        self.sink._callbacks, checking = [(got := bytearray()).append], self.sink._callbacks
        await self.source.send_all(coded)
        while got.count(0) < 2:
            await self.bench.cycles()
        self.sink._callbacks = checking
        return noted(bytes(got))

    async def write(self, **settings):
        await self.send(*stimulus.write(self.config, **settings))

    def next_frame(self):
        bits = self.config.pixel_bits
        self.image = stimulus.next_scene(self.rng, self.image, 15 << bits - 8, bits)
        if self.rng.random() < 0.3:
            return stimulus.frame((self.image >> bits - 8).astype(np.uint8))
        return stimulus.frame(self.image | 0x8400)  # Bits above the code are ignored.

    async def capture(self):
        return (await self.send(self.next_frame()))[0]

    def program(self):
        while (
            cycle_bound(
                program := stimulus.random_program(self.rng, self.config, 1, 3), self.config
            )
            > 2000
        ):
            pass
        return command(Opcode.LOAD, assemble(program, self.config))

    def damaged(self, coded):
        at = self.rng.integers(3, len(coded) - 1)
        return coded[:at] + coded[at + 1 :]

    def feedback(self):
        return command(Opcode.FEEDBACK, self.rng.bytes(self.config.cells))
