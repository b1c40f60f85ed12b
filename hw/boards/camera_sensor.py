"""The sensor of a board that has a camera on its pins. See docs/board-camera.md.

There is one frame RAM, so the NPU and the readout must finish between the last row of one crop and
the first row of the next. An OV7670 at 30 frames/s leaves 7.2 ms for that. The ULX3S therefore runs
at 48 MHz, and reads out into a buffer that the UART empties during the next frame. XCLK is half of
the board's clock: 24 MHz on a ULX3S, and 12 MHz on an iCEBreaker.

A frame that begins before the previous one has been read out is dropped, and its number is skipped.
By default, `live` therefore picks a budget whose packets fit the link at the camera's rate.

The board has five more registers from 0xB0 on, which `golden/dvp/registers.py` lists. While
`streaming` is 1, frame packets come unasked between the replies. There is no buffer for commands,
so a host must wait for each reply before it sends the next command.
"""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.dvp.registers import dvp_registers
from golden.dvp.table import CameraTable
from golden.link.wire import Opcode
from hw.control.boot import BootRom
from hw.control.command_port import CommandPort
from hw.control.holdoff import CommandHoldoff, Feedback
from hw.core import Core
from hw.dvp.control import XCLK_DIVISOR
from hw.dvp.source import DVP, DvpSource
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd


def camera_fps(table: CameraTable, clock_hz: int) -> float:
    return clock_hz / XCLK_DIVISOR / table.frame_clocks


class CameraSensor(wiring.Component):
    """Takes frames on ``dvp`` and commands on ``rx``, and sends packets and replies on ``tx``.

    A command may come at any time, and ``rx`` then stalls until it is answered. A frame's packet
    shows the effect of exactly those commands whose replies came before it, provided that bytes
    come at least ten cycles apart, as from a UART. A stall on ``tx`` holds the current packet, and
    later frames are dropped.

    ``boot`` holds commands that run from a ROM after reset. They get no replies.
    """

    def __init__(
        self,
        config: Config,
        table: CameraTable,
        *,
        clock_hz: int,
        boot: bytes = b"",
        gate_clock: bool = False,
    ) -> None:
        if others := set(config.options) - {"centroid"}:
            raise ValueError(
                f"with a camera, its one mode is the centroid; leave {min(others)} out"
            )
        self.config, self.boot, self.gate_clock = config, boot, gate_clock
        self._source = DvpSource(config, table, clock_hz=clock_hz)
        fps = max(round(camera_fps(table, clock_hz)), 1)
        self._registers = dvp_registers(config, fps, bool(table.test_pattern))
        octets = stream.Signature(8)
        super().__init__({"rx": In(octets), "tx": Out(octets), "dvp": Out(DVP)})

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.source = source = self._source
        m.submodules.port = port = CommandPort(config, frames=False)
        m.submodules.front_end = front_end = FrameMemoryFrontEnd(config)
        m.submodules.core = core = Core(
            config,
            front_end.core.signature,
            CommandHoldoff(config, feedback=Feedback.AFTER_EVENTS),
            registers=self._registers,
            gate_clock=self.gate_clock,
        )
        connect(m, source.dvp, flipped(self.dvp))
        connect(m, source.frames, core.frames)
        connect(m, source.scene, front_end.scene)
        connect(m, port.control, core.control)
        connect(m, front_end.core, core.front_end)
        connect(m, core.tx, flipped(self.tx))
        m.d.comb += [
            front_end.expose.eq(source.frames.expose),
            source.streaming.eq(core.settings.streaming),
            source.test_pattern.eq(core.settings.test_pattern),
            core.statuses.camera_status.eq(source.status),
            source.wait.eq(self._take_turns(m, port, core, self._add_boot(m, port))),
        ]
        return m

    def _add_boot(self, m: Module, port: CommandPort) -> Value | int:
        """Returns a signal that is high while the current command is one from the ROM."""
        if not self.boot:
            connect(m, flipped(self.rx), port.rx)
            return 0
        m.submodules.boot = boot = BootRom(self.boot)
        connect(m, flipped(self.rx), boot.i)
        connect(m, boot.o, port.rx)
        from_rom = Signal(init=1)
        with m.If(port.reply.valid & ~boot.booting):  # This answers the ROM's last command.
            m.d.sync += from_rom.eq(0)
        return from_rom

    def _take_turns(self, m: Module, port: CommandPort, core: Core, quiet: Value | int) -> Value:
        """Keeps replies and captures apart. Returns a signal that tells a capture to wait.

        A capture waits for a pending reply. It also waits for feedback that is still arriving,
        because that overwrites the previous feedback. The wait begins at the opcode, so a capture
        that has already begun has a byte's time to take the previous feedback.
        """
        receiving = port.parser.command.payload.opcode == Opcode.FEEDBACK
        m.d.comb += core.reply.payload.eq(port.reply.payload)
        with m.If(quiet):
            m.d.comb += port.reply.ready.eq(1)
        with m.Elif(~core.frames.capture.valid):
            m.d.comb += core.reply.valid.eq(port.reply.valid)
            m.d.comb += port.reply.ready.eq(core.reply.ready)
        return receiving | port.reply.valid
