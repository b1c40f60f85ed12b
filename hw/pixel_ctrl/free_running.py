"""The chip's front end: it times a real pixel array, and starts the frames itself."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.timing import GROUP
from hw.lib.layouts import request, requesting, view
from hw.pixel_ctrl.array_readout import ArrayReadout, array_signature
from hw.pixel_ctrl.front_end import front_end_signature
from hw.pixel_ctrl.timing import PHASES, SETTINGS, TimingGenerator


def timed_signature(config: Config) -> wiring.Signature:
    """The timing generator's pins."""
    lines = {"phase": Out(PHASES), "count": Out(config.pixel_bits)}
    return wiring.Signature(lines | {"trigger": In(1), "strobe": Out(1)})


class FreeRunningFrontEnd(wiring.Component):
    """Strobes ``expose`` at the end of each exposure, and then requests ``capture``.

    ``in_frame``
        High from just before that until the request ends.
    ``blocked``, ``dropped``, ``skip``
        A frame is dropped whole, and counted, if its exposure ends while ``blocked`` or
        ``in_frame`` is high. Between frames, ``skip`` then strobes to use up its number.
    ``wait``
        Keeps the events in the array a little longer.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.timing = TimingGenerator(pixel_bits=config.pixel_bits)
        self.readout = ArrayReadout(config)
        super().__init__(
            {
                "core": Out(front_end_signature(config)),
                "array": Out(array_signature(config)),
                "timed": Out(timed_signature(config)),
                "settings": In(SETTINGS),
                "expose": Out(1),
                "capture": Out(request()),
                "in_frame": Out(1),
                "blocked": In(1),
                "wait": In(1),
                "dropped": Out(32),
                "skip": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.timing = timing = self.timing
        m.submodules.readout = readout = self.readout
        connect(m, readout.core, flipped(self.core))
        connect(m, readout.array, flipped(self.array))
        connect(m, readout.convert, timing.convert)
        connect(m, view(timing, timed_signature(self.config)), flipped(self.timed))

        skipped = Signal.like(self.dropped)
        m.d.sync += [
            self.dropped.eq(self.dropped + timing.dropped),
            skipped.eq(skipped + self.skip),
        ]
        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(timing.exposed):
                m.next = "COMPARE"
            with m.State("COMPARE"), m.If(timing.compared):
                m.next = "WAIT"
            with m.State("WAIT"), m.If(~self.wait & ~self.skip):
                m.next = "EVENTS"
            requesting(m, "EVENTS", readout.read_events, "CAPTURE")
            requesting(m, "CAPTURE", self.capture, "IDLE")

        # Frames that were dropped after this one's exposure take their numbers after it.
        owed = Signal.like(self.dropped)
        with m.If(fsm.ongoing("IDLE")):
            m.d.sync += owed.eq(self.dropped)
        m.d.comb += [
            self.skip.eq(skipped != owed),
            self.expose.eq(timing.exposed),
            self.in_frame.eq(timing.transfer_pending | ~fsm.ongoing("IDLE")),
            timing.busy.eq(self.blocked | ~fsm.ongoing("IDLE")),
            timing.settings.eq(self.settings),
            readout.select_cycles.eq(self.settings.select_cycles),
            readout.turns.eq(
                Mux(timing.phase.decide, 1 << timing.count[: GROUP.bit_length() - 1], -1)
            ),
        ]
        return m
