"""Takes frames from a camera's stream, which cannot be stalled."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from hw.lib.layouts import request, valid_only
from hw.lib.pipeline import delayed

LATENCY = 12
"""Longer than the front end and the event pool take to finish with a frame that is cut short."""


def video_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"value": config.pixel_bits, "first": 1, "line_ends": 1})


class VideoInput(wiring.Component):
    """Passes a frame to ``scene``, ``LATENCY`` cycles later, and requests ``whole`` after it.

    The stream has no mark for a frame's end. A frame is whole once it has all its lines, and no
    other has come for ``end_cycles`` longer than the longest gap between them.

    ``early``
        A strobe: a frame began before that request was over. None of it is passed on.
    ``malformed``
        A strobe: a line is too long or too short, or there are too many or too few. The rest of
        the frame is passed over.
    ``busy``
        From a frame's first pixel to the end of the request.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "video": In(valid_only(video_layout(config))),
                "end_cycles": In(16),
                "expose": Out(1),
                "scene": Out(valid_only(config.pixel_bits)),
                "whole": Out(request()),
                "early": Out(1),
                "malformed": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, valid, pixel = self.config, self.video.valid, self.video.payload
        x, y = Signal(range(config.width)), Signal(range(config.height))
        silence, longest, left = Signal(20), Signal(20), Signal(21)
        begins, taken, wrong = Signal(), Signal(), Signal()
        m.d.sync += [silence.eq(silence + ~silence[-1]), self.early.eq(0), self.malformed.eq(wrong)]
        with m.If(valid):
            m.d.sync += silence.eq(0)

        # A frame that begins takes what is left of a malformed one out of the delay line.
        passing = Signal(LATENCY)
        m.d.sync += passing.eq(Cat(taken, Mux(begins, 0, passing)))
        m.d.comb += [
            self.expose.eq(delayed(m, begins, LATENCY - 1, "begins")),
            self.scene.valid.eq(passing[-1]),
            self.scene.payload.eq(delayed(m, pixel.value, LATENCY, "value", reset=False)),
        ]

        def begin() -> None:
            """A line has two pixels at least, so the first cannot end one."""
            with m.If(pixel.line_ends):
                m.d.comb += wrong.eq(1)
                m.next = "IDLE"
            with m.Else():
                m.d.comb += [begins.eq(1), taken.eq(1)]
                m.d.sync += [x.eq(1), y.eq(0), longest.eq(0)]
                m.next = "LINES"

        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(valid & pixel.first):
                begin()
            with m.State("LINES"):
                m.d.sync += left.eq(longest + self.end_cycles)
                with m.If(valid & pixel.first):
                    m.d.comb += wrong.eq(1)
                    begin()
                with m.Elif(valid & (pixel.line_ends != (x == config.width - 1))):
                    m.d.comb += wrong.eq(1)
                    m.next = "IDLE"
                with m.Elif(valid):
                    m.d.comb += taken.eq(1)
                    m.d.sync += x.eq(x + 1)
                    with m.If((x == 0) & (silence > longest)):
                        m.d.sync += longest.eq(silence)
                    with m.If(pixel.line_ends):
                        m.d.sync += [x.eq(0), y.eq(y + 1)]
                        with m.If(y == config.height - 1):
                            m.next = "END"
            with m.State("END"):
                m.d.sync += left.eq(left - 1)
                with m.If(valid & ~pixel.first):
                    m.d.comb += wrong.eq(1)
                    m.next = "IDLE"
                with m.Elif(valid | (left == 0)):
                    m.d.sync += self.early.eq(valid)
                    m.next = "WHOLE"
            with m.State("WHOLE"):
                m.d.sync += self.early.eq(valid & pixel.first)
                # The request waits until the last pixel has left the delay line.
                m.d.comb += self.whole.valid.eq(~passing.any())
                with m.If(self.whole.valid & self.whole.ready):
                    m.next = "IDLE"
        m.d.comb += self.busy.eq(~fsm.ongoing("IDLE"))
        return m
