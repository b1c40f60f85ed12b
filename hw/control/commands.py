"""Routes each command's payload to its destination, and then reports the command."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link import wire
from golden.link.wire import Opcode, Status
from golden.modes.table import mode_bodies
from golden.systolic import isa
from hw.control.interface import COMMAND, payload_signature
from hw.lib.layouts import request, valid_only
from hw.link.receiver import MESSAGE


class CommandParser(wiring.Component):
    """Streams frames, programs and feedback out as they arrive, before their CRC is known.

    It takes a byte per clock, and each leaves a cycle later. Bytes beyond the opcode's longest
    payload are dropped, and so are the bits of a FRAME16 pixel above its code. ``expose`` strobes
    before a frame's first pixel.

    At the end of every message, good or bad, it makes a request on ``command``. ``message`` stalls
    until that request ends, and also while ``hold`` is high. Without ``frames``, a frame of any
    length is refused. With ``registers_only``, it knows no opcodes but READ and WRITE.
    """

    def __init__(
        self, config: Config, *, frames: bool = True, registers_only: bool = False
    ) -> None:
        self.config, self._frames = config, frames
        self._longest = {
            Opcode.WRITE: wire.WRITE_BODY.itemsize,
            Opcode.READ: 1,
            Opcode.LOAD: isa.load_sizes(config)[-1],
            Opcode.FEEDBACK: config.cells,
            Opcode.FRAME8: frames * config.pixels,
            Opcode.FRAME16: frames * 2 * config.pixels,
            Opcode.CALIBRATE: 0,
        } | {opcode: lengths[-1] for opcode, lengths in mode_bodies(config).items()}
        self._is_a = {op: Signal(name=f"is_{op.name.lower()}") for op in self._longest}
        if registers_only:
            self._longest = {op: self._longest[op] for op in (Opcode.WRITE, Opcode.READ)}
            self._is_a |= {op: Const(0) for op in self._is_a if op not in self._longest}
        self._offset = Signal(range(max(self._longest.values()) + 1), name="offset")
        self._full, self._overlong = Signal(name="full"), Signal(name="overlong")
        super().__init__(
            {
                "message": In(stream.Signature(MESSAGE)),
                "hold": In(1),
                "expose": Out(1),
                "scene": Out(valid_only(config.pixel_bits)),
                "payload": Out(payload_signature(config)),
                "command": Out(request(COMMAND)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        incoming, command, payload = self.message.payload, self.command.payload, self.payload
        in_body, arrives = Signal(), self.message.valid & ~self.hold
        m.d.comb += self.message.ready.eq(~self.command.valid & ~self.hold)
        streams = (self.scene, payload.program, payload.feedback, payload.body)
        m.d.sync += [self.expose.eq(0), *(port.valid.eq(0) for port in streams)]

        with m.If(self.command.valid):
            with m.If(self.command.ready):
                m.d.sync += [self.command.valid.eq(0), command.opcode.eq(0), command.has_body.eq(0)]
                m.d.sync += [in_body.eq(0), self._overlong.eq(0), self._offset.eq(0)]
        with m.Elif(arrives & incoming.end):
            self._judge(m)
        with m.Elif(arrives & ~in_body):
            m.d.sync += [self._is_a[op].eq(incoming.byte == op) for op in self._longest]
            m.d.sync += [
                command.opcode.eq(incoming.byte),
                in_body.eq(1),
                self._full.eq(
                    incoming.byte.matches(*(k for k, n in self._longest.items() if not n))
                ),
                self.expose.eq(incoming.byte.matches(Opcode.FRAME8, Opcode.FRAME16)),
            ]
        with m.Elif(arrives & self._full):
            m.d.sync += self._overlong.eq(1)
        with m.Elif(arrives):
            self._take_byte(m)

        # `value` shifts in from the top, so it always holds the last bytes of the body.
        byte = command.value[24:]
        m.d.comb += [port.payload.value.eq(byte) for port in streams[1:]]
        m.d.comb += [
            payload.feedback.payload.cell.eq(payload.program.payload.offset),
            payload.length.eq(self._offset),
            self.scene.payload.eq(
                Mux(
                    self._is_a[Opcode.FRAME8],
                    byte << self.config.pixel_bits - 8,
                    command.value[16:],
                )
            ),
        ]
        return m

    def _take_byte(self, m: Module) -> None:
        is_a, offset, payload = self._is_a, self._offset, self.payload
        byte, command = self.message.payload.byte, self.command.payload
        at_end = (is_a[op] & (offset == n - 1) for op, n in self._longest.items() if n)
        m.d.sync += [
            offset.eq(offset + 1),
            self._full.eq(Cat(at_end).any()),
            command.has_body.eq(1),
            command.value.eq(Cat(command.value[8:], byte)),
            self.scene.valid.eq(is_a[Opcode.FRAME8] | is_a[Opcode.FRAME16] & offset[0]),
            payload.feedback.valid.eq(is_a[Opcode.FEEDBACK]),
            payload.program.valid.eq(is_a[Opcode.LOAD]),
            payload.program.payload.offset.eq(offset),
            payload.body.valid.eq(Cat(is_a[opcode] for opcode in mode_bodies(self.config)).any()),
            payload.body.payload.offset.eq(offset),
        ]
        with m.If(~command.has_body):
            m.d.sync += command.address.eq(byte)

    def _judge(self, m: Module) -> None:
        """Works out the command's status at the end of its message."""
        is_a, command = self._is_a, self.command.payload
        frame = is_a[Opcode.FRAME8] | is_a[Opcode.FRAME16]
        may_end = Cat(
            self._full if self._frames else self._full & ~frame,
            is_a[Opcode.FEEDBACK] & ~command.has_body,
            is_a[Opcode.LOAD] & (self._offset >= isa.load_sizes(self.config)[0]),
            *(is_a[op] for op, lengths in mode_bodies(self.config).items() if 0 in lengths),
        ).any()
        m.d.sync += [self.command.valid.eq(1), command.status.eq(Status.OK)]
        with m.If(~self.message.payload.intact):
            m.d.sync += command.status.eq(Status.DAMAGED)
        with m.Elif(~Cat(is_a.values()).any()):
            m.d.sync += command.status.eq(Status.BAD_OPCODE)
        with m.Elif(self._overlong | ~may_end):
            m.d.sync += command.status.eq(Status.BAD_LENGTH)
