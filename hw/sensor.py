"""The link top: a sensor whose frames, like its commands, arrive as bytes."""

from collections.abc import Callable
from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.control.command_port import CommandPort
from hw.control.holdoff import CommandHoldoff
from hw.core import Core
from hw.lib.layouts import view
from hw.lib.pipeline import every_other_clock
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd
from hw.pixel_ctrl.front_end import FrontEnd


class Sensor(wiring.Component):
    """Takes commands on ``rx``, and answers each with a packet on ``tx``. See docs/wire-format.md.

    Within a command, ``rx`` takes a byte per clock, or every other clock in a compact build. It
    then stalls until the answer is queued, so no setting can change in the middle of a frame. There
    may be gaps within a packet. A stall on ``tx`` holds the sensor once the buffers are full, and
    nothing is dropped.

    The ``front_end``'s analog pins, if it has any, are ports too. ``gate_clock`` goes to the core.
    """

    def __init__(
        self,
        config: Config,
        *,
        gate_clock: bool = False,
        front_end: Callable[[Config], FrontEnd] = FrameMemoryFrontEnd,
    ) -> None:
        self.config, self.gate_clock, self._front_end = config, gate_clock, front_end(config)
        link = {"rx": In(stream.Signature(8)), "tx": Out(stream.Signature(8))}
        super().__init__(link | self._front_end.pins)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self.config
        m.submodules.port = port = CommandPort(config, frames=True)
        m.submodules.front_end = front_end = self._front_end
        m.submodules.core = core = Core(
            config, front_end.core.signature, CommandHoldoff(config), gate_clock=self.gate_clock
        )
        # A compact frame RAM has one port, which each pixel needs twice.
        connect(m, every_other_clock(m, self.rx) if config.compact else flipped(self.rx), port.rx)
        connect(m, port.control, core.control)
        connect(m, port.reply, core.reply)
        connect(m, port.frames, core.frames)
        connect(m, port.scene, front_end.scene)
        connect(m, front_end.core, core.front_end)
        connect(m, core.tx, flipped(self.tx))
        m.d.comb += front_end.expose.eq(port.frames.expose)
        pins = wiring.Signature(front_end.pins)
        connect(m, view(front_end, pins), flipped(view(self, pins)))
        return m
