"""All the modes that are built, behind one port."""

from importlib import import_module
from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.modes.table import built
from hw.lib.arbiter import share_sink, share_source
from hw.lib.layouts import view
from hw.modes.base import Mode, broadcast_signature, mode_members


class ModeSwitch(wiring.Component):
    """Has the ports of one mode, and routes each request to the right mode. It is combinational.

    If ``commanded`` is high, the request goes to the mode that owns the command. Otherwise it goes
    to the mode that the ``mode`` register selects. ``wanted`` says that the selected mode is built,
    and ``samples`` says that it needs an ROI and θ.
    """

    def __init__(self, config: Config, line_pixels: int = 0) -> None:
        self.config, self.line_pixels = config, line_pixels
        own = {"commanded": In(1), "wanted": Out(1), "samples": Out(1)}
        super().__init__(mode_members(config, line_pixels) | own)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        broadcast, claims = broadcast_signature(self.config), list[tuple[Value, Mode]]()
        for name, interface in built(self.config).items():
            make = import_module(f"hw.modes.{name}.mode").MODE
            m.submodules[name] = mode = make(self.config, self.line_pixels)
            connect(m, flipped(view(self, broadcast)), view(mode, broadcast))
            owns = self.command.opcode.matches(*interface.bodies(self.config))
            named = 0 if interface.number is None else self.settings.mode == interface.number
            claims.append((claim := Mux(self.commanded, owns, named), mode))
            with m.If(named):
                m.d.comb += [self.wanted.eq(1), self.samples.eq(interface.samples)]
            with m.If(owns):
                m.d.comb += self.status.eq(mode.status)
            with m.If(claim):
                m.d.comb += self.outcome.eq(mode.outcome)

        for name in ("run", "pixels", "lines"):
            share_source(m, vars(self)[name], *((c, vars(mode)[name]) for c, mode in claims))
        for name in ("scan", "sweep", "message"):
            share_sink(m, vars(self)[name], *((c, vars(mode)[name]) for c, mode in claims))
        share_sink(m, self.feedback, *((mode.feedback.valid, mode.feedback) for _, mode in claims))
        return m
