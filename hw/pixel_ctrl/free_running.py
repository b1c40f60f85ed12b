"""The chip's front end: it times a real pixel array, and starts the frames itself."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.timing import GROUP
from hw.lib.layouts import requesting, view
from hw.pixel_ctrl.array_readout import ArrayReadout, array_signature
from hw.pixel_ctrl.front_end import FRAMES
from hw.pixel_ctrl.timing import PHASES, SETTINGS, TimingGenerator

PIXEL_SLEEP = wiring.Signature({"pixel_clock_enable": Out(1), "pixel_supply_enable": Out(1)})
"""While these are low, the pixels' digital halves need no clock, and no supply."""


def timed_signature(config: Config) -> wiring.Signature:
    """The timing generator's pins."""
    lines = {"phase": Out(PHASES), "count": Out(config.pixel_bits)}
    return wiring.Signature(lines | {"trigger": In(1), "strobe": Out(1)})


class FreeRunningFrontEnd(wiring.Component):
    """A front end that is also the source of its ``frames``, one for each exposure.

    A frame is dropped if its exposure ends while the previous frame is in progress, or while the
    core is ``blocked`` or ``sending``. ``dropped`` counts it. Between frames, ``skip`` then strobes
    to use up its frame number.

    If an ``always_on`` domain is given, this block's own clock may stop. ``wake`` and ``working``
    say when that clock must run, as in :class:`TimingGenerator`. The output buffer then has a clock
    gate.
    """

    def __init__(self, config: Config, *, always_on: str = "sync") -> None:
        self.config = config
        self.timing = TimingGenerator(pixel_bits=config.pixel_bits, always_on=always_on)
        self.readout = ArrayReadout(config, gate_clock=always_on != "sync")
        super().__init__(
            {
                "core": Out(self.readout.core.signature),
                "array": Out(array_signature(config)),
                "timed": Out(timed_signature(config)),
                "settings": In(SETTINGS),
                "frames": Out(FRAMES),
                "dropped": Out(32),
                "sleep": Out(PIXEL_SLEEP),
                "wake": Out(1),
                "working": Out(1),
                "test_enable": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, frames = Module(), self.frames
        m.submodules.timing = timing = self.timing
        m.submodules.readout = readout = self.readout
        connect(m, readout.core, flipped(self.core))
        connect(m, readout.array, flipped(self.array))
        connect(m, readout.convert, timing.convert)
        connect(m, view(timing, timed_signature(self.config)), flipped(self.timed))

        # Frames that were dropped after this one's exposure take their numbers after it.
        numbered, to_number = Signal(32, name="numbered"), Signal(32, name="to_number")
        m.d.sync += self.dropped.eq(self.dropped + timing.dropped)
        m.d.sync += numbered.eq(numbered + frames.skip)
        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.sync += to_number.eq(self.dropped)
                with m.If(timing.exposed):
                    m.next = "COMPARE"
            with m.State("COMPARE"), m.If(timing.compared):
                m.next = "WAIT"
            with m.State("WAIT"), m.If(~frames.wait & ~frames.skip):
                m.next = "EVENTS"
            requesting(m, "EVENTS", readout.read_events, "CAPTURE")
            requesting(m, "CAPTURE", frames.capture, "IDLE")

        m.d.comb += [
            frames.skip.eq(numbered != to_number),
            frames.expose.eq(timing.exposed),
            frames.busy.eq(timing.transfer_pending | ~fsm.ongoing("IDLE")),
            timing.busy.eq(frames.blocked | frames.sending | ~fsm.ongoing("IDLE")),
            timing.settings.eq(self.settings),
            readout.select_cycles.eq(self.settings.select_cycles),
            readout.turns.eq(
                Mux(timing.phase.decide, 1 << timing.count[: GROUP.bit_length() - 1], -1)
            ),
            readout.test_enable.eq(self.test_enable),
            self.wake.eq(timing.wake),
            self.working.eq(timing.working | timing.busy | frames.skip | frames.wait),
            self.sleep.pixel_clock_enable.eq(timing.clock_enable),
        ]
        m.d.sync += self.sleep.pixel_supply_enable.eq(frames.busy | frames.blocked)
        return m
