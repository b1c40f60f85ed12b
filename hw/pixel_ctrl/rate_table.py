"""The table from θ to sampling rate, the choice of θ from it, and its calibration."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.registers import THETAS, fair_rates
from hw.lib.layouts import THETA, pixel_layout, request, roi_layout, valid_only
from hw.lib.pipeline import registered
from hw.lib.ram import block_ram


def entry_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"theta": THETA, "rate": range(config.pixels + 1)})


def choice_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"roi": roi_layout(config), "budget": range(config.pixels + 1)})


class RateTable(wiring.Component):
    """Holds, for each θ, the samples in a whole frame, and finds the θ that fits a budget.

    For 16 cycles after reset it fills itself with the rates of fair cells, drops ``write`` and
    gives a ``rate`` of 0. Then, outside a request, ``rate`` is entry ``index`` two cycles later.

    A request on ``choose`` sets ``theta`` to the lowest θ with rate x area <= budget x pixels, or
    to 15. It works a bit at a time, with no multiplier, in (θ + 2) x (n + 4) cycles for an n-bit
    pixel count: 198 at 640x400 and θ = 7.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "write": In(valid_only(entry_layout(config))),
                "index": In(THETA),
                "rate": Out(range(config.pixels + 1)),
                "choose": In(request(choice_layout(config))),
                "theta": Out(THETA),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        roi, budget = self.choose.payload.roi, self.choose.payload.budget
        bits = len(self.rate)
        write, read = block_ram(m, "entries", bits, THETAS)
        m.d.comb += [
            write.addr.eq(self.write.payload.theta),
            write.data.eq(self.write.payload.rate),
            write.en.eq(self.write.valid),
            read.addr.eq(Mux(self.choose.valid, self.theta, self.index)),
        ]
        m.d.sync += self.rate.eq(read.data)

        # A product is summed from its lowest bit up, halving as it goes. First width x height,
        # whose bits shift into `area` as the width's shift out. Then for each θ, budget x pixels
        # less rate x area, of which only the sign matters.
        area = Signal(bits, reset_less=True)
        term = Signal(signed(bits + 1), reset_less=True)
        partial = Signal(signed(bits + 1), reset_less=True)
        step = Signal(range(bits + 4))
        measuring = Signal()
        total = partial + term
        pixels_bit = registered(m, Const(self.config.pixels << 1).bit_select(step, 1), "pixels_bit")
        height = registered(m, (roi.y1 - roi.y0 + 1)[: len(roi.y0) + 1], "height")

        with m.FSM():
            with m.State("FILL"):
                fair = Array(fair_rates(self.config))[self.theta]
                m.d.comb += [write.addr.eq(self.theta), write.data.eq(fair), write.en.eq(1)]
                m.d.sync += [self.theta.eq(self.theta + 1), self.rate.eq(0)]
                with m.If(self.theta.all()):
                    m.next = "IDLE"
            with m.State("IDLE"), m.If(self.choose.valid):
                m.d.sync += [self.theta.eq(0), measuring.eq(1), step.eq(1)]
                m.next = "WAIT"
            with m.State("WAIT"):  # For the table's entry.
                m.d.sync += [step.eq(step + 1), term.eq(0), partial.eq(0)]
                with m.If(measuring):
                    m.d.sync += area.eq(roi.x1 - roi.x0 + 1)
                with m.If(step[0]):
                    m.next = "MULTIPLY"
            with m.State("MULTIPLY"):  # `term` is a cycle ahead of `partial`.
                gain = Mux(measuring, Mux(area[0], height, 0), Mux(pixels_bit, budget, 0))
                loss = Mux(area[0] & ~measuring, self.rate, 0)
                m.d.sync += [term.eq(gain - loss), partial.eq(total >> 1), step.eq(step + 1)]
                with m.If(measuring | (step != bits + 2)):
                    m.d.sync += area.eq(Cat(area[1:], Mux(measuring, total[0], area[0])))
                with m.If(step == bits + 2):
                    m.next = "JUDGE"
            with m.State("JUDGE"):
                m.d.sync += [measuring.eq(0), step.eq(0)]
                m.next = "WAIT"
                with m.If(~measuring & (~partial[-1] | self.theta.all())):
                    m.d.comb += self.choose.ready.eq(1)
                    m.next = "IDLE"
                with m.Elif(~measuring):
                    m.d.sync += self.theta.eq(self.theta + 1)
        return m


class Calibrator(wiring.Component):
    """Measures the rate table: for each θ, one scan of the whole array, counting its samples.

    It uses the pixels' own popcount and skip gate, so calibration adds nothing to a pixel. A
    request on ``run`` takes 16 scans, and ``scan`` carries the θ of each. It never stalls
    ``pixels``.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(
            {
                "run": In(request()),
                "scan": Out(request(THETA)),
                "pixels": In(valid_only(pixel_layout(config.pixel_bits))),
                "entries": Out(valid_only(entry_layout(config))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        entry = self.entries.payload
        asked = Signal()
        counted = Signal()
        m.d.comb += [
            self.scan.valid.eq(self.run.valid & ~asked),
            self.scan.payload.eq(entry.theta),
            self.entries.valid.eq(asked & counted),
            self.run.ready.eq(self.entries.valid & entry.theta.all()),
        ]
        with m.If(self.scan.valid & self.scan.ready):
            m.d.sync += asked.eq(1)
        with m.If(self.run.valid & self.pixels.valid):
            m.d.sync += entry.rate.eq(entry.rate + self.pixels.payload.sampled)
            m.d.sync += counted.eq(self.pixels.payload.last)
        with m.If(self.entries.valid):
            m.d.sync += [asked.eq(0), counted.eq(0)]
            m.d.sync += [entry.theta.eq(entry.theta + 1), entry.rate.eq(0)]
        return m
