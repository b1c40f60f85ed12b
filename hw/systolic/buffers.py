"""The NPU's memories."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.systolic import isa
from hw.lib.layouts import from_record, valid_only
from hw.lib.pipeline import delayed, raster
from hw.lib.ram import block_ram
from hw.pixel_ctrl.event_pool import cell_layout
from hw.systolic.sizing import read_latency, results_at_once, taps_at_once


def program_byte_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"offset": range(isa.load_sizes(config)[-1]), "value": 8})


def channels_layout(config: Config) -> data.ArrayLayout:
    """A record for each requantiser."""
    return data.ArrayLayout(from_record(isa.CHANNEL), results_at_once(config))


def results_layout(config: Config) -> data.ArrayLayout:
    return data.ArrayLayout(signed(8), results_at_once(config))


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


def _one_lane(valid: Any, lane: Any, value: Any) -> tuple[Any, Any]:
    """A word and its byte enables, to write ``value`` into one part of it."""
    lanes, size = 1 << len(lane), len(value) // 8
    enables = Cat((valid & (lane == index)).replicate(size) for index in range(lanes))
    return value.replicate(lanes), enables


class ProgramMemory(wiring.Component):
    """A program binary in three single-port RAMs: descriptors, channel records and weights.

    ``load`` writes a byte per clock. Each read takes ``read_latency`` cycles.
    """

    def __init__(self, config: Config) -> None:
        self.config, self._records = config, config.channels // results_at_once(config)
        super().__init__(
            {
                "load": In(valid_only(program_byte_layout(config))),
                "descriptor_address": In(range(isa.CHANNELS_OFFSET)),
                "descriptor": Out(8),
                "channel_address": In(range(self._records)),
                "channel": Out(channels_layout(config)),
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
                ("channels", self.channel_address, self.channel.as_value(), self._records),
                ("weights", self.weight_address, self.weights.as_value(), config.weight_words),
            )
        ):
            mine = self.load.valid & (page >= starts[index]) if index else self.load.valid
            if index + 1 < len(starts):
                mine &= page < starts[index + 1]
            within = Cat(byte.offset[:8], page - starts[index])
            lane_bits = (len(output) // 8).bit_length() - 1
            shared = Mux(self.load.valid, within[lane_bits:], address)
            written = _one_lane(mine, within[:lane_bits], byte.value)
            m.d.comb += output.eq(_word_ram(m, config, name, depth, shared, written))
        return m


class MapMemory(wiring.Component):
    """The network's input and its feature maps: a word for each pixel and tile of channels.

    ``feedback`` and then ``events`` fill the input, one of them at a time. Feedback clears its
    cell's events, so the cells beyond the sensor's edge, which get none, read as quiet. ``store``
    writes the requantisers' results into the feature maps. A read takes ``read_latency`` cycles.
    While ``first_layer`` is high it gives the input: ``taps_at_once`` cells from ``address`` on.

    With ``late_feedback`` it may come after the events, and then clears only the cells beyond the
    edge. It must bring all the cells, in order.
    """

    def __init__(self, config: Config, *, late_feedback: bool = False) -> None:
        self.config, self.late_feedback = config, late_feedback
        places = range(config.activation_bytes // results_at_once(config))
        results = data.StructLayout({"offset": places, "value": results_layout(config)})
        super().__init__(
            {
                "events": In(valid_only(cell_layout(config))),
                "feedback": In(valid_only(cell_layout(config))),
                "store": In(valid_only(results)),
                "first_layer": In(1),
                "address": In(map_address(config)),
                "word": Out(data.ArrayLayout(signed(8), config.array_size)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, store = self.config, self.store.payload
        lane_bits = (config.array_size // results_at_once(config)).bit_length() - 1
        written = _one_lane(self.store.valid, store.offset[:lane_bits], store.value.as_value())
        words, place = config.activation_words, store.offset[lane_bits:]
        maps = _word_ram(m, config, "activations", words, self.address, written, place)
        m.d.comb += self.word.eq(Mux(self.first_layer, self._input(m), maps))
        return m

    def _clears(self, m: Module) -> Any:
        if not self.late_feedback:
            return 1
        config = self.config
        x, y = raster(m, config.grid_width, config.grid_height, self.feedback.valid)
        across, down = (-(-side // config.cell_size) for side in (config.width, config.height))
        return (x >= across) | (y >= down)

    def _input(self, m: Module) -> Any:
        """Cells take turns among the banks, so any run of neighbours has one in each."""
        config, events, feedback = self.config, self.events, self.feedback
        banks = taps_at_once(config)
        bank_bits, depth = banks.bit_length() - 1, -(-config.cells // banks)
        cell = Signal(max(len(events.payload.cell), bank_bits))
        m.d.comb += cell.eq(self.address)
        for source in (events, feedback):
            with m.If(source.valid):
                m.d.comb += cell.eq(source.payload.cell)
        pair = Cat(Mux(feedback.valid, 0, events.payload.value), feedback.payload.value)
        enables = Cat(events.valid | feedback.valid & self._clears(m), feedback.valid)
        if banks == 1:
            return _word_ram(m, config, "input", depth, cell, (pair, enables))
        first, pairs = cell[:bank_bits], []
        for bank in range(banks):
            address = cell[bank_bits:] + (first > bank if bank < banks - 1 else 0)
            written = pair, Mux(first == bank, enables, 0)
            pairs.append(_word_ram(m, config, f"input{bank}", depth, address, written))
        turns = Array(Cat(pairs[bank:], pairs[:bank]) for bank in range(banks))
        return turns[delayed(m, first, read_latency(config), "first_bank", reset=False)]
