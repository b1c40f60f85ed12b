"""The front end for simulation at full size and for FPGAs: one RAM, and one pixel's logic."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from hw.layouts import strobed
from hw.pipeline import SkidBuffer, delay_line, delayed, staged
from hw.pixel_ctrl.front_end import front_end_members
from hw.pixel_ctrl.power_up import PowerUpHash
from hw.pixel_ctrl.sampling import Popcount, SkipGate
from hw.ram import block_ram


class FrameMemoryFrontEnd(wiring.Component):
    """Keeps the frame in a RAM and shares one popcount and one skip gate among all pixels.

    After ``expose``, ``scene`` brings the frame row by row, up to a pixel per clock (every other
    clock in a compact build). Each pixel's old code is read, its new one is written, and its
    event leaves five cycles later; in a build with the event readout, with ``rose`` for its sign.

    A scan gives its first pixel after nine cycles and then one a clock, with no gap between
    columns. A stall on ``pixels`` freezes it. ``seed`` and ``frame`` select the power-up bits and
    must hold still meanwhile.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        own = {"scene": In(strobed(config.pixel_bits)), "seed": In(32), "frame": In(32)}
        own |= {"rose": Out(1)} if config.events else {}
        super().__init__(front_end_members(config) | own)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, roi = self.config, self.scan.payload.roi
        write, read = block_ram(m, "frame_ram", config.pixel_bits, config.pixels)
        m.submodules.output = output = SkidBuffer(self.pixels.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.pixels))

        # Both jobs share the address and the read pipeline. `advance` is low only in a scan.
        advance = Signal()
        m.d.comb += advance.eq(output.i.ready | ~output.i.valid)
        paced = Module()
        m.submodules.pipeline = EnableInserter(advance)(paced)
        address = Signal(range(config.pixels))
        paced.d.sync += read.addr.eq(address)
        stored = staged(paced, read.data, "stored")

        # Exposure. The write follows the read by a cycle, so the two never meet at one word.
        arrived = delay_line(m, self.scene.valid, 4, "arrived")
        codes = delay_line(m, self.scene.payload, 3, "code", reset=False)
        m.d.comb += [write.data.eq(codes[2]), write.en.eq(arrived[2])]
        if config.compact:  # Pixels come two cycles apart, and the address stays for both.
            m.d.comb += [write.addr.eq(read.addr), read.en.eq(advance & ~write.en)]
        else:
            m.d.sync += write.addr.eq(read.addr)
            m.d.comb += read.en.eq(advance)
        change = staged(m, codes[3] - stored, "change")
        is_event = (change > self.sigma) | (change < -self.sigma)
        m.d.sync += [
            self.events.valid.eq(arrived[4]),
            self.events.payload.eq(arrived[4] & is_event),
        ]
        if config.events:
            m.d.sync += self.rose.eq(arrived[4] & ~change[-1])
        with paced.If(self.expose):
            paced.d.sync += address.eq(0)
        with paced.Elif(arrived[config.compact]):
            paced.d.sync += address.eq(address + 1)

        # Scan: walk the ROI column by column.
        x = Signal.like(roi.x0)
        y = Signal.like(roi.y0)
        next_top = Signal.like(address)
        walking = Signal()
        last = Signal()
        with paced.FSM():
            with paced.State("IDLE"):
                # y0 * width, as the few shifts and adds that the constant needs.
                shifts = (
                    bit for bit in range(config.width.bit_length()) if config.width >> bit & 1
                )
                paced.d.sync += next_top.eq(sum(roi.y0 << bit for bit in shifts) + roi.x0)
                with paced.If(self.scan.valid):
                    paced.next = "START"
            with paced.State("START"):
                paced.d.sync += [x.eq(roi.x0), y.eq(roi.y0)]
                paced.d.sync += [address.eq(next_top), next_top.eq(next_top + 1)]
                paced.next = "WALK"
            with paced.State("WALK"):
                paced.d.comb += [walking.eq(1), last.eq((x == roi.x1) & (y == roi.y1))]
                paced.d.sync += [y.eq(y + 1), address.eq(address + config.width)]
                with paced.If(y == roi.y1):
                    paced.d.sync += [x.eq(x + 1), y.eq(roi.y0)]
                    paced.d.sync += [address.eq(next_top), next_top.eq(next_top + 1)]
                with paced.If(last):
                    paced.next = "FLUSH"
            with paced.State("FLUSH"), paced.If(self.scan.ready):
                paced.next = "IDLE"

        paced.submodules.power_up = power_up = PowerUpHash()
        paced.submodules.popcount = popcount = Popcount()
        paced.submodules.skip = skip = SkipGate()
        latency = PowerUpHash.LATENCY + 1
        value = delayed(paced, stored, latency - 3, "value", reset=False)
        pixel = output.i.payload
        m.d.comb += [
            power_up.seed.eq(self.seed),
            power_up.frame.eq(self.frame),
            power_up.x.eq(x),
            power_up.y.eq(y),
            popcount.bits.eq(power_up.bits),
            skip.ones.eq(staged(paced, popcount.ones, "ones")),
            skip.theta.eq(self.scan.payload.theta),
            skip.convert_all.eq(self.scan.payload.convert_all),
            skip.row.eq(1),  # The walk visits only the ROI, so it does the decoders' job.
            skip.column.eq(1),
            Cat(output.i.valid, pixel.last).eq(delayed(paced, Cat(walking, last), latency, "tag")),
            pixel.sampled.eq(skip.convert),
            pixel.value.eq(Mux(skip.convert, value, 0)),
            self.scan.ready.eq(pixel.last & output.i.ready),
        ]
        return m
