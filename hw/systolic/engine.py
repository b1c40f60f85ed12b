"""The data path of the NPU, with the loops that drive it. It runs one layer.

A tap is one position of a kernel, and a tile is a group of as many channels as the array has
columns. A block is a group of up to 64 output pixels. A pass applies one weight matrix to a block.
`PassPlanner` lists the passes, and `PassWalker` reads each pass's inputs into the array.
`Accumulator` adds up the passes, and `Requantiser` scales the totals to 8 bits.

- Sums have only 16 to 19 bits in an 8x8 array. They grow to 32 bits in the accumulator's RAMs.
- A finished block is requantised while the next adds up, so few requantisers are needed. The link
  and camera tops have one for every four columns. The chip and the compact build have one.
- The first layer's two channels would use only two rows of the array. The link and camera tops
  therefore apply several neighbouring taps in one pass. The program's binary is the same.
- Pooling uses the same path, with an identity matrix. For a maximum, the accumulator compares
  instead of adding.
- A fully connected layer uses each weight once, so it runs at one row of weights per clock.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.systolic.isa import Operation
from hw.lib.layouts import request, valid_only
from hw.lib.pipeline import delayed
from hw.systolic.accumulator import Accumulator
from hw.systolic.array import array_for
from hw.systolic.buffers import channels_layout, map_address, results_layout
from hw.systolic.planner import PassPlanner, layer_layout
from hw.systolic.requantiser import Requantiser
from hw.systolic.sizing import for_speed, read_latency, results_at_once
from hw.systolic.walker import PassWalker


class LayerEngine(wiring.Component):
    """Computes the layer that a request describes, from memories that answer in ``read_latency``.

    ``outputs`` gives the results in storage order: by tile of channels, then pixel, then channel.
    The request ends after the last result. The addresses of weights and channel records start at 0
    after reset, and continue from layer to layer. It never stalls.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        vector = data.ArrayLayout(signed(8), config.array_size)
        super().__init__(
            {
                "layer": In(request(layer_layout(config))),
                "activation_address": Out(map_address(config)),
                "activations": In(vector),
                "weight_address": Out(range(config.weight_words)),
                "weights": In(vector),
                "channel_address": Out(range(config.channels // results_at_once(config))),
                "channel": In(channels_layout(config)),
                "outputs": Out(valid_only(results_layout(config))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        size, layer, fetch = self.config.array_size, self.layer.payload, read_latency(self.config)
        m.submodules.planner = planner = PassPlanner(self.config)
        m.submodules.walker = walker = PassWalker(self.config)
        m.submodules.array = array = array_for(self.config)
        m.submodules.accumulator = accumulator = Accumulator(
            size=size,
            latency=fetch,
            at_once=len(self.channel),
            slow_ram=for_speed(self.config),
            pooling=self.config.pooling,
        )
        wiring.connect(m, planner.passes, walker.passes)
        self._requantise(m, accumulator.totals)

        if self.config.pooling:
            m.d.sync += accumulator.maximum.eq(layer.operation == Operation.MAXIMUM)

        padding = delayed(m, walker.padding, fetch, "padding", reset=False)
        lanes = size // len(padding)
        for lane, value in enumerate(array.activations):
            m.d.comb += value.eq(
                Mux(padding[lane // lanes], layer.pad_value, self.activations[lane])
            )
        tag_delay = fetch + array.latency - accumulator.lead
        m.d.comb += [
            planner.layer.payload.eq(layer),
            walker.layer.eq(layer),
            walker.drained.eq(accumulator.drained),
            self.activation_address.eq(walker.address),
            self.weight_address.eq(walker.weights),
            array.weights.eq(self.weights),
            array.load.eq(delayed(m, walker.load, fetch, "load", reset=False)),
            accumulator.tag.eq(delayed(m, walker.tag, tag_delay, "tag")),
            accumulator.sums.eq(array.sums),
        ]

        # Says that the block now draining is its tile's last. Only one block drains at a time.
        tile_ends = Signal()
        coming = planner.passes
        with m.If(coming.valid & coming.ready & coming.payload.last):
            m.d.sync += tile_ends.eq(coming.payload.tile_ends)
        tile = Signal(range(self.config.channels // size))
        with m.If(accumulator.drained & tile_ends):
            m.d.sync += tile.eq(tile + 1)
        m.d.comb += self.channel_address.eq(Cat(accumulator.lane, tile))

        flush = Signal(range(fetch + Requantiser.LATENCY))
        with m.FSM():
            with m.State("PLAN"):
                m.d.comb += planner.layer.valid.eq(self.layer.valid)
                m.d.sync += flush.eq(fetch + Requantiser.LATENCY - 1)
                with m.If(planner.layer.ready):
                    m.next = "DRAIN"
            with m.State("DRAIN"), m.If(~walker.busy):
                m.d.sync += flush.eq(flush - 1)
                with m.If(flush == 0):
                    m.d.comb += self.layer.ready.eq(1)
                    m.next = "PLAN"
        return m

    def _requantise(self, m: Module, totals: stream.Interface) -> None:
        for index, channel in enumerate(self.channel):
            m.submodules[f"requantiser{index or ''}"] = requantiser = Requantiser()
            m.d.comb += [
                requantiser.zero_point.eq(self.layer.payload.zero_point),
                requantiser.relu.eq(self.layer.payload.relu),
                requantiser.i.valid.eq(totals.valid),
                requantiser.i.payload.total.eq(totals.payload.word_select(index, 32)),
                requantiser.i.payload.channel.eq(channel),
                self.outputs.payload[index].eq(requantiser.o.payload),
            ]
        m.d.comb += self.outputs.valid.eq(requantiser.o.valid)
