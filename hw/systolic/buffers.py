"""The NPU's memories."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.systolic import isa
from hw.lib.layouts import from_record, strobed
from hw.lib.pipeline import delayed
from hw.lib.ram import block_ram
from hw.pixel_ctrl.event_pool import cell_layout


def read_latency(config: Config) -> int:
    """A register on each side of a RAM keeps its long wires out of every other path."""
    return 1 if config.compact else 3


def program_byte_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"offset": range(isa.load_sizes(config)[-1]), "value": 8})


def map_address(config: Config) -> range:
    """A word of the input or of the activations."""
    return range(max(config.cells, config.activation_words))


def _word_ram(
    m: Module,
    config: Config,
    name: str,
    depth: int,
    address: Any,
    bytes_in: Any,
    write_address: Any = None,
) -> Any:
    """A RAM that is read by words and written by bytes. Returns the word at ``address``.

    ``bytes_in`` is the word to write and its enable for each byte. With no ``write_address`` of
    its own a write goes to ``address``, and a single-port RAM will do.
    """

    def registered(value: Any, role: str) -> Any:
        return delayed(m, value, read_latency(config) // 2, f"{name}_{role}", reset=False)

    word, enables = bytes_in
    write, read = block_ram(m, f"{name}_ram", len(word), depth, granularity=8)
    m.d.comb += [
        read.addr.eq(registered(address[: len(read.addr)], "address")),
        write.data.eq(registered(word, "data")),
        write.en.eq(registered(enables, "enables")),
    ]
    if write_address is None:
        m.d.comb += [write.addr.eq(read.addr), read.en.eq(~write.en.any())]
    else:
        m.d.comb += write.addr.eq(registered(write_address, "write_address"))
    return registered(read.data, "word")


def _one_byte(valid: Any, lane: Any, value: Any) -> tuple[Any, Any]:
    lanes = 1 << len(lane)
    return value.replicate(lanes), Cat(valid & (lane == index) for index in range(lanes))


class ProgramMemory(wiring.Component):
    """A program binary in three single-port RAMs: descriptors, channel records and weights.

    ``load`` writes a byte per clock. Each read takes ``read_latency`` cycles.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "load": In(strobed(program_byte_layout(config))),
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
        config, byte = self.config, self.load.payload
        page = byte.offset >> 8  # Each part starts on a multiple of 256 bytes.
        starts = (0, isa.CHANNELS_OFFSET >> 8, isa.weights_offset(config) >> 8)
        for index, (name, address, output, depth) in enumerate(
            (
                ("descriptors", self.descriptor_address, self.descriptor, isa.CHANNELS_OFFSET),
                ("channels", self.channel_address, self.channel.as_value(), config.channels),
                ("weights", self.weight_address, self.weights.as_value(), config.weight_words),
            )
        ):
            mine = self.load.valid & (page >= starts[index]) if index else self.load.valid
            if index + 1 < len(starts):
                mine &= page < starts[index + 1]
            within = Cat(byte.offset[:8], page - starts[index])
            lane_bits = (len(output) // 8).bit_length() - 1
            shared = Mux(self.load.valid, within[lane_bits:], address)
            written = _one_byte(mine, within[:lane_bits], byte.value)
            m.d.comb += output.eq(_word_ram(m, config, name, depth, shared, written))
        return m


class MapMemory(wiring.Component):
    """The network's input and its feature maps: a word for each pixel and tile of channels.

    ``feedback`` and then ``events`` fill the input, one of them at a time. Feedback clears its
    cell's events, so the cells beyond the sensor's edge, which get none, read as quiet. ``store``
    writes one byte of the feature maps. A read takes ``read_latency`` cycles, and gives the input
    while ``first_layer`` is high.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        byte = data.StructLayout({"offset": range(config.activation_bytes), "value": 8})
        super().__init__(
            {
                "events": In(strobed(cell_layout(config))),
                "feedback": In(strobed(cell_layout(config))),
                "store": In(strobed(byte)),
                "first_layer": In(1),
                "address": In(map_address(config)),
                "word": Out(data.ArrayLayout(signed(8), config.array_size)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, events, feedback = self.config, self.events, self.feedback
        cell = Signal(range(config.cells))
        m.d.comb += cell.eq(self.address)
        for source in (events, feedback):
            with m.If(source.valid):
                m.d.comb += cell.eq(source.payload.cell)
        pair = Cat(Mux(feedback.valid, 0, events.payload.value), feedback.payload.value)
        enables = Cat(events.valid | feedback.valid, feedback.valid)
        inputs = _word_ram(m, config, "input", config.cells, cell, (pair, enables))

        lane_bits, byte = config.array_size.bit_length() - 1, self.store.payload
        written = _one_byte(self.store.valid, byte.offset[:lane_bits], byte.value)
        maps = _word_ram(
            m,
            config,
            "activations",
            config.activation_words,
            self.address,
            written,
            byte.offset[lane_bits:],
        )
        m.d.comb += self.word.eq(Mux(self.first_layer, inputs, maps))
        return m
