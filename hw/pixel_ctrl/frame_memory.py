"""The front end for simulation at full size and for FPGAs: one RAM, and one pixel's logic."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring

from golden.config import Config
from hw.lib.pipeline import SkidBuffer, delay_line, delayed, registered
from hw.lib.ram import banked_ram, block_ram
from hw.pixel_ctrl.front_end import FrontEnd
from hw.pixel_ctrl.power_up import PowerUpHash
from hw.pixel_ctrl.sampling import Popcount, SkipGate


class FrameMemoryFrontEnd(FrontEnd):
    """Keeps the frame in a RAM and shares one popcount and one skip gate among all pixels.

    After ``expose``, ``scene`` brings the frame row by row, up to a pixel per clock (every other
    clock in a compact build). Each pixel's old code is read, its new one is written, and its
    event leaves five cycles later.

    A scan gives its first pixel after nine cycles and then one a clock, with no gap between
    columns. A stall on ``pixels`` freezes it.

    A frame of more than ``bank_words`` is kept in banks of that size, for a faster clock. Its
    events then leave a cycle later.
    """

    def __init__(self, config: Config, *, bank_words: int | None = None) -> None:
        if bank_words is not None and (config.compact or bank_words.bit_count() != 1):
            raise ValueError("bank_words must be a power of two, in a build that is not compact")
        self._bank_words = bank_words if bank_words and bank_words < config.pixels else 0
        self._late = int(self._bank_words > 0)
        super().__init__(config)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self.config
        m.submodules.output = output = SkidBuffer(self.pixels.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.pixels))

        # Both jobs share the address and the read pipeline. `advance` is low only in a scan.
        advance = Signal()
        m.d.comb += advance.eq(output.i.ready | ~output.i.valid)
        enabled = Module()
        m.submodules.pipeline = EnableInserter(advance)(enabled)
        shape = "frame_ram", config.pixel_bits, config.pixels
        write, read = (
            banked_ram(m, enabled, *shape, self._bank_words) if self._late else block_ram(m, *shape)
        )
        address = Signal(range(config.pixels))
        enabled.d.sync += read.addr.eq(address)
        stored = registered(enabled, read.data, "stored")

        arrived = self._expose(m, write, read, stored, advance)
        with enabled.If(self.expose):
            enabled.d.sync += address.eq(0)
        with enabled.Elif(arrived):
            enabled.d.sync += address.eq(address + 1)
        self._sample(enabled, *self._walk(enabled, address), stored, output.i)
        return m

    def _expose(
        self,
        m: Module,
        write: memory.WritePort,
        read: memory.ReadPort,
        stored: Signal,
        advance: Signal,
    ) -> Signal:
        """Gives the strobe that steps the address.

        The write follows the read by a cycle, so the two never meet at one word.
        """
        arrived = delay_line(m, self.scene.valid, 4 + self._late, "arrived")
        codes = delay_line(m, self.scene.payload, 3 + self._late, "code", reset=False)
        m.d.comb += [write.data.eq(codes[2]), write.en.eq(arrived[2])]
        if self.config.compact:  # Pixels come two cycles apart, and the address stays for both.
            m.d.comb += [write.addr.eq(read.addr), read.en.eq(advance & ~write.en)]
        else:
            m.d.sync += write.addr.eq(read.addr)
            m.d.comb += read.en.eq(advance)
        change = registered(m, codes[-1] - stored, "change")
        is_event = (change > self.sigma) | (change < -self.sigma)
        m.d.sync += [
            self.events.valid.eq(arrived[-1]),
            self.events.payload.eq(arrived[-1] & is_event),
        ]
        m.d.sync += self.rose.eq(arrived[-1] & ~change[-1])
        return arrived[self.config.compact]

    def _walk(self, enabled: Module, address: Signal) -> tuple[Signal, Signal, Value]:
        """Goes through the ROI column by column. Gives x, y, and the flags "walking" and "last"."""
        config, roi = self.config, self.scan.payload.roi
        x = Signal.like(roi.x0)
        y = Signal.like(roi.y0)
        next_top = Signal.like(address)
        walking = Signal()
        last = Signal()
        with enabled.FSM():
            with enabled.State("IDLE"):
                # y0 * width, as the few shifts and adds that the constant needs.
                shifts = (
                    bit for bit in range(config.width.bit_length()) if config.width >> bit & 1
                )
                enabled.d.sync += next_top.eq(sum(roi.y0 << bit for bit in shifts) + roi.x0)
                with enabled.If(self.scan.valid):
                    enabled.next = "START"
            with enabled.State("START"):
                enabled.d.sync += [x.eq(roi.x0), y.eq(roi.y0)]
                enabled.d.sync += [address.eq(next_top), next_top.eq(next_top + 1)]
                enabled.next = "WALK"
            with enabled.State("WALK"):
                enabled.d.comb += [walking.eq(1), last.eq((x == roi.x1) & (y == roi.y1))]
                enabled.d.sync += [y.eq(y + 1), address.eq(address + config.width)]
                with enabled.If(y == roi.y1):
                    enabled.d.sync += [x.eq(x + 1), y.eq(roi.y0)]
                    enabled.d.sync += [address.eq(next_top), next_top.eq(next_top + 1)]
                with enabled.If(last):
                    enabled.next = "FLUSH"
            with enabled.State("FLUSH"), enabled.If(self.scan.ready):
                enabled.next = "IDLE"
        return x, y, Cat(walking, last)

    def _sample(
        self,
        enabled: Module,
        x: Signal,
        y: Signal,
        tag: Value,
        stored: Signal,
        out: stream.Interface,
    ) -> None:
        enabled.submodules.power_up = power_up = PowerUpHash()
        enabled.submodules.popcount = popcount = Popcount()
        enabled.submodules.skip = skip = SkipGate()
        latency = PowerUpHash.LATENCY + 1
        value = delayed(enabled, stored, latency - 3 - self._late, "value", reset=False)
        pixel = out.payload
        enabled.d.comb += [
            power_up.seed.eq(self.seed),
            power_up.frame.eq(self.frame),
            power_up.x.eq(x),
            power_up.y.eq(y),
            popcount.bits.eq(power_up.bits),
            skip.ones.eq(registered(enabled, popcount.ones, "ones")),
            skip.theta.eq(self.scan.payload.theta),
            skip.convert_all.eq(self.scan.payload.convert_all),
            skip.row.eq(1),  # The walk visits only the ROI, so it does the decoders' job.
            skip.column.eq(1),
            Cat(out.valid, pixel.last).eq(delayed(enabled, tag, latency, "tag")),
            pixel.sampled.eq(skip.convert),
            pixel.value.eq(Mux(skip.convert, value, 0)),
            self.scan.ready.eq(pixel.last & out.ready),
        ]
