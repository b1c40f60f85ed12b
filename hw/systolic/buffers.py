"""The NPU's memories."""

from typing import Any

from amaranth import Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.systolic import isa
from hw.layouts import from_record, strobed
from hw.pipeline import staged
from hw.ram import block_ram


def image_byte_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"offset": range(isa.image_sizes(config)[-1]), "value": 8})


def _byte_ram(m: Module, name: str, word_bytes: int, depth: int) -> tuple[Any, Any]:
    """A RAM that is read by words and written by bytes."""
    return block_ram(m, name, 8 * word_bytes, depth, granularity=8)


class ProgramMemory(wiring.Component):
    """A program image in three RAMs: descriptors, channel records and weights.

    ``image`` writes a byte per clock, in order from offset 0. Each read takes ``LATENCY`` cycles:
    a register on each side of the RAM keeps its long wires out of every other path.
    """

    LATENCY = 3

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "image": In(strobed(image_byte_layout(config))),
                "descriptor_address": In(range(isa.CHANNELS_OFFSET)),
                "descriptor": Out(8),
                "channel_address": In(range(config.channels)),
                "channel": Out(from_record(isa.CHANNEL)),
                "weight_address": In(range(config.weight_words)),
                "weights": Out(data.ArrayLayout(signed(8), config.array_size)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, offset = self.config, self.image.payload.offset
        value = staged(m, self.image.payload.value, "value")
        start = 0
        for name, address, output, depth in (
            ("descriptors", self.descriptor_address, self.descriptor, isa.CHANNELS_OFFSET),
            ("channels", self.channel_address, self.channel.as_value(), config.channels),
            ("weights", self.weight_address, self.weights.as_value(), config.weight_words),
        ):
            word_bytes = len(output) // 8
            lane_bits = word_bytes.bit_length() - 1
            write, read = _byte_ram(m, f"{name}_ram", word_bytes, depth)
            # Loading and running never overlap, so one address serves: a single-port RAM will do.
            shared = Signal.like(address, name=f"{name}_address", reset_less=True)
            m.d.sync += [shared.eq(address), write.en.eq(0)]
            with m.If(self.image.valid & (offset >= start) & (offset < start + depth * word_bytes)):
                m.d.sync += shared.eq((offset - start) >> lane_bits)
                m.d.sync += write.en.eq(1 << offset[:lane_bits])
            m.d.comb += [
                write.addr.eq(shared),
                write.data.eq(value.replicate(word_bytes)),
                read.addr.eq(shared),
                read.en.eq(~write.en.any()),
                output.eq(staged(m, read.data, f"{name}_word")),
            ]
            start += depth * word_bytes
        return m


class ActivationMemory(wiring.Component):
    """The feature maps: a word for each pixel and tile of channels.

    ``write`` stores ``value`` in one lane of a word; with ``clear`` it zeroes the other lanes.
    A read takes ``ProgramMemory.LATENCY`` cycles.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        address = range(config.activation_words)
        byte = {"address": address, "lane": range(config.array_size), "value": 8, "clear": 1}
        super().__init__(
            {
                "write": In(strobed(data.StructLayout(byte))),
                "address": In(address),
                "word": Out(data.ArrayLayout(signed(8), config.array_size)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size, byte = self.config.array_size, self.write.payload
        write, read = _byte_ram(m, "activations", size, self.config.activation_words)
        m.d.sync += write.addr.eq(byte.address)
        for lane in range(size):
            chosen = byte.lane == lane
            m.d.sync += write.en[lane].eq(self.write.valid & (chosen | byte.clear))
            m.d.sync += write.data.word_select(lane, 8).eq(byte.value & chosen.replicate(8))
        m.d.comb += read.addr.eq(staged(m, self.address, "address"))
        m.d.comb += self.word.eq(staged(m, read.data, "word"))
        return m
