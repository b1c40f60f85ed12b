"""Sends each command's body to where it belongs, and then says what arrived."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden import wire
from golden.coded import formats as coded
from golden.config import Config
from golden.isp import formats as isp
from golden.systolic import isa
from golden.wire import Opcode, Status
from hw.layouts import call, strobed
from hw.link.receiver import MESSAGE
from hw.pixel_ctrl.event_pool import cell_layout
from hw.systolic.buffers import image_byte_layout

COMMAND = data.StructLayout({"opcode": 8, "status": 3, "has_body": 1, "address": 8, "value": 32})


def mode_bodies(config: Config) -> dict[Opcode, range]:
    return isp.bodies(config) | coded.bodies(config)


def body_layout(config: Config) -> data.StructLayout:
    longest = max(lengths[-1] for lengths in mode_bodies(config).values())
    return data.StructLayout({"offset": range(longest + 1), "value": 8})


class CommandParser(wiring.Component):
    """Streams frames, programs and feedback out as they arrive, before their CRC is known.

    It takes a byte per clock, and each leaves a cycle later; bytes beyond the longest body of
    their opcode go nowhere. ``expose`` comes ahead of a frame's first pixel. At the end of every
    message, good or bad, it calls ``command``, and ``message`` waits until the call ends.
    A mode's own commands go to ``body``, and during the call ``length`` is their number of bytes.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        modes = {}
        if mode_bodies(config):
            body = body_layout(config)
            modes = {"body": Out(strobed(body)), "length": Out(body["offset"].shape)}
        super().__init__(
            modes
            | {
                "message": In(stream.Signature(MESSAGE)),
                "expose": Out(1),
                "scene": Out(strobed(config.pixel_bits)),
                "image": Out(strobed(image_byte_layout(config))),
                "feedback": Out(strobed(cell_layout(config))),
                "command": Out(call(COMMAND)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, incoming, command = self.config, self.message.payload, self.command.payload
        longest = {
            Opcode.WRITE: wire.WRITE_BODY.itemsize,
            Opcode.READ: 1,
            Opcode.LOAD: isa.image_sizes(config)[-1],
            Opcode.FEEDBACK: config.cells,
            Opcode.FRAME8: config.pixels,
            Opcode.FRAME16: 2 * config.pixels,
            Opcode.CALIBRATE: 0,
        } | {opcode: lengths[-1] for opcode, lengths in mode_bodies(config).items()}
        offset = Signal(range(max(longest.values()) + 1))
        is_a = {opcode: Signal(name=f"is_{opcode.name.lower()}") for opcode in longest}
        in_body = Signal()
        full = Signal()
        overlong = Signal()

        m.d.comb += self.message.ready.eq(~self.command.valid)
        strobes = (self.expose, self.scene.valid, self.image.valid, self.feedback.valid)
        m.d.sync += [strobe.eq(0) for strobe in strobes]

        with m.If(self.command.valid):
            with m.If(self.command.ready):
                m.d.sync += [self.command.valid.eq(0), command.opcode.eq(0), command.has_body.eq(0)]
                m.d.sync += [in_body.eq(0), overlong.eq(0), offset.eq(0)]

        with m.Elif(self.message.valid & incoming.end):
            may_end = (
                full
                | is_a[Opcode.FEEDBACK] & ~command.has_body
                | is_a[Opcode.LOAD] & (offset >= isa.image_sizes(config)[0])
            )
            for opcode, lengths in mode_bodies(config).items():
                may_end = may_end | is_a[opcode] if 0 in lengths else may_end
            m.d.sync += [self.command.valid.eq(1), command.status.eq(Status.OK)]
            with m.If(~incoming.intact):
                m.d.sync += command.status.eq(Status.DAMAGED)
            with m.Elif(~Cat(is_a.values()).any()):
                m.d.sync += command.status.eq(Status.BAD_OPCODE)
            with m.Elif(overlong | ~may_end):
                m.d.sync += command.status.eq(Status.BAD_LENGTH)

        with m.Elif(self.message.valid & ~in_body):
            m.d.sync += [flag.eq(incoming.byte == opcode) for opcode, flag in is_a.items()]
            m.d.sync += [
                command.opcode.eq(incoming.byte),
                in_body.eq(1),
                full.eq(incoming.byte == Opcode.CALIBRATE),
                self.expose.eq(incoming.byte.matches(Opcode.FRAME8, Opcode.FRAME16)),
            ]
            if config.coded:
                with m.If(incoming.byte == Opcode.OPEN):
                    m.d.sync += full.eq(1)

        with m.Elif(self.message.valid & full):
            m.d.sync += overlong.eq(1)

        with m.Elif(self.message.valid):
            byte = incoming.byte
            m.d.sync += [
                offset.eq(offset + 1),
                full.eq(Cat(is_a[op] & (offset == n - 1) for op, n in longest.items() if n).any()),
                command.has_body.eq(1),
                command.value.eq(Cat(command.value[8:], byte)),
                self.image.valid.eq(is_a[Opcode.LOAD]),
                self.feedback.valid.eq(is_a[Opcode.FEEDBACK]),
                self.image.payload.offset.eq(offset),
                self.scene.valid.eq(is_a[Opcode.FRAME8] | is_a[Opcode.FRAME16] & offset[0]),
            ]
            with m.If(~command.has_body):
                m.d.sync += command.address.eq(byte)

        # `value` shifts in from the top, so it always holds the last bytes of the body.
        m.d.comb += [
            self.image.payload.value.eq(command.value[24:]),
            self.feedback.payload.value.eq(command.value[24:]),
            self.feedback.payload.cell.eq(self.image.payload.offset),
            self.scene.payload.eq(command.value[16:]),
        ]
        with m.If(is_a[Opcode.FRAME8]):
            m.d.comb += self.scene.payload.eq(command.value[24:] << config.pixel_bits - 8)
        if mode_bodies(config):
            ours = Cat(is_a[opcode] for opcode in mode_bodies(config)).any()
            taken = self.message.valid & self.message.ready & ~incoming.end & in_body & ~full
            m.d.sync += [self.body.valid.eq(ours & taken), self.body.payload.offset.eq(offset)]
            m.d.comb += [self.body.payload.value.eq(command.value[24:]), self.length.eq(offset)]
        return m
