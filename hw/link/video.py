"""Takes frames from a camera's stream, which cannot be stalled."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.camera import OWN_REGISTERS
from golden.config import MAX_SIDE, Config
from hw.lib.layouts import valid_only
from hw.lib.pipeline import delayed, registered
from hw.pixel_ctrl.front_end import FRAMES

LATENCY = 12
"""Longer than the front end and the event pool take to finish with a frame that is cut short."""
SETTINGS = data.StructLayout({n: OWN_REGISTERS[n].bits for n in ("end_cycles", "timeout_cycles")})


def video_signature(config: Config) -> wiring.Signature:
    """AXI4-Stream video, with directions as seen from the sink."""
    pixel = {"tdata": In(8 * -(-config.pixel_bits // 8)), "tready": Out(1, init=1)}
    return wiring.Signature(pixel | {"tvalid": In(1), "tuser": In(1), "tlast": In(1)})


class VideoInput(wiring.Component):
    """A source of ``frames``. It passes each from ``video`` to ``scene``, ``LATENCY`` cycles later.

    The stream has no mark for a frame's end. A frame is therefore complete once it has all its
    lines and the video has then been idle for a while. That time is ``end_cycles`` plus the longest
    gap between the frame's lines. A dropped frame strobes ``dropped``, and is counted in one of
    these:

    ``early``
        It began before the previous frame had been read out, or during a calibration.
    ``malformed``
        A line is too long or too short, there are too many or too few lines, the video stops for
        ``timeout_cycles``, or the frame has no TUSER.

    In a build with stamps, ``missed`` counts the dropped frames that had a TUSER mark and came
    before the current frame.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "video": Out(video_signature(config)),
                "settings": In(SETTINGS),
                "frames": Out(FRAMES),
                "scene": Out(valid_only(config.pixel_bits)),
                "early": Out(32),
                "malformed": Out(32),
                "dropped": Out(1),
                "missed": Out(32 * config.stamps),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, video, frames = self.config, self.video, self.frames
        if config.compact:  # Its frame RAM has one port, which each pixel needs twice.
            m.d.sync += video.tready.eq(~(video.tvalid & video.tready))
        valid = delayed(m, video.tvalid & video.tready, 1, "valid")
        first, line_ends = registered(m, video.tuser, "first"), registered(m, video.tlast, "last")
        x, y = Signal(range(config.width)), Signal(range(config.height))
        silence, longest, end_count = Signal(25), Signal(25), Signal(26)
        begins, taken, complete, wrong, too_soon = Signal(), Signal(), Signal(), Signal(), Signal()
        limit, timed_out = self.settings.timeout_cycles, Signal()
        m.d.sync += silence.eq(Mux(valid, 0, silence + ~silence[-1]))
        m.d.sync += timed_out.eq(~valid & limit.any() & (silence >= limit))

        # A new frame flushes the rest of a malformed frame from the delay line.
        passing, value = Signal(LATENCY), video.tdata[: config.pixel_bits]
        m.d.sync += passing.eq(Cat(taken, Mux(begins, 0, passing)))
        m.d.comb += [
            frames.expose.eq(delayed(m, begins, LATENCY - 1, "begins")),
            self.scene.valid.eq(passing[-1]),
            self.scene.payload.eq(delayed(m, value, LATENCY + 1, "value", reset=False)),
        ]

        def begin() -> None:
            """A line has two pixels at least, so the first cannot end one."""
            m.next = "IDLE"
            with m.If(frames.blocked):
                m.d.comb += too_soon.eq(1)
            with m.Elif(line_ends):
                m.d.comb += wrong.eq(1)
            with m.Else():
                m.d.comb += [begins.eq(1), taken.eq(1)]
                m.d.sync += [x.eq(1), y.eq(0), longest.eq(0)]
                m.next = "LINES"

        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(valid & first):
                begin()
            with m.State("LINES"):
                m.d.sync += end_count.eq(longest + self.settings.end_cycles)
                with m.If(valid & first):
                    m.d.comb += wrong.eq(1)
                    begin()
                with m.Elif(Mux(valid, line_ends != (x == config.width - 1), timed_out)):
                    m.d.comb += wrong.eq(1)
                    m.next = "IDLE"
                with m.Elif(valid):
                    m.d.comb += taken.eq(1)
                    m.d.sync += x.eq(x + 1)
                    with m.If((x == 0) & (silence > longest)):
                        m.d.sync += longest.eq(silence)
                    with m.If(line_ends):
                        m.d.sync += [x.eq(0), y.eq(y + 1)]
                        with m.If(y == config.height - 1):
                            m.d.comb += complete.eq(1)
                            m.next = "END"
            with m.State("END"):
                m.d.sync += end_count.eq(end_count - 1)
                with m.If(valid & ~first):
                    m.d.comb += wrong.eq(1)
                    m.next = "IDLE"
                with m.Elif(valid | (end_count == 0)):
                    m.d.comb += too_soon.eq(valid)
                    m.next = "CAPTURE"
            with m.State("CAPTURE"):
                m.d.comb += too_soon.eq(valid & first)
                m.d.comb += frames.capture.valid.eq(~passing.any())  # The delay line is empty.
                with m.If(frames.capture.ready):
                    m.next = "IDLE"

        if config.stamps:
            unsent, sent = Signal(32), frames.capture.valid & frames.capture.ready
            m.d.sync += unsent.eq(unsent + (valid & first) - sent)
            with m.If(begins):
                m.d.sync += self.missed.eq(unsent)

        unmarked = self._find_unmarked(m, valid, first, clear=complete | timed_out & ~valid)
        early = delayed(m, too_soon, 1, "too_soon")
        malformed = delayed(m, wrong | unmarked, 1, "wrong")
        m.d.sync += [self.early.eq(self.early + early), frames.invalidate.eq(wrong)]
        m.d.sync += self.malformed.eq(self.malformed + malformed)
        m.d.comb += self.dropped.eq(early | malformed)
        # Held writes get a turn even if each frame is cut short by the next.
        m.d.comb += frames.busy.eq(~fsm.ongoing("IDLE") & ~frames.invalidate)
        return m

    def _find_unmarked(self, m: Module, valid: Value, first: Value, clear: Value) -> Value:
        """Gives a strobe for each frame's worth of pixels that follow no TUSER of their own.

        Pixels belong to the last TUSER, however many they are, until ``clear`` ends its frame.
        """
        accounted = Signal(range(MAX_SIDE**2 + 1))
        unmarked = valid & ~first & ~accounted.any()
        with m.If(valid & first):
            m.d.sync += accounted.eq(MAX_SIDE**2)
        with m.Elif(unmarked):
            m.d.sync += accounted.eq(self.config.pixels - 1)
        with m.Elif(clear):
            m.d.sync += accounted.eq(0)
        with m.Elif(valid):
            m.d.sync += accounted.eq(accounted - 1)
        return unmarked
