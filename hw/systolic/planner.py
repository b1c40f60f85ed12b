"""The outer loops of a layer: which pass comes next."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_MAP_SIDE, Config
from golden.systolic import isa
from hw.lib.layouts import request
from hw.systolic.buffers import map_address
from hw.systolic.sizing import taps_at_once

COORDINATE = range(128)
"""A column or row of a layer's input. On the padding it wraps below zero, to beyond any map."""


def layer_layout(config: Config) -> data.StructLayout:
    """The fields of a descriptor that the loops need, no wider than this build can use.

    ``packed`` is not among them. It says that a word holds neighbouring taps of the input.
    """
    address, tiles = map_address(config), range(config.channels // config.array_size + 1)
    side, padding = range(MAX_MAP_SIDE + 1), range(isa.MAX_PADDING + 1)
    return data.StructLayout(
        dict.fromkeys(("origin", "plane", "row_step", "block_step"), address)
        | dict.fromkeys(("in_tiles", "out_tiles"), tiles)
        | dict.fromkeys(("in_width", "in_height", "out_width", "out_height", "block_rows"), side)
        | dict.fromkeys(("kernel_width", "kernel_height", "block_drop"), COORDINATE)
        | dict.fromkeys(("pad_left", "pad_top"), padding)
        | {"stride": range(isa.MAX_STRIDE + 1), "pad_value": 8, "zero_point": signed(8), "relu": 1}
        | {"packed": 1, "operation": 2 * config.pooling}
    )


def pass_layout(config: Config) -> data.StructLayout:
    """One weight matrix applied to ``taps`` kernel taps of every output pixel of a block."""
    return data.StructLayout(
        {
            "weights": range(config.weight_words),
            "address": map_address(config),  # Of the first pixel's tap.
            "x": COORDINATE,
            "y": COORDINATE,
            "rows": range(isa.BLOCK_PIXELS + 1),
            "taps": range(taps_at_once(config) + 1),
            "first": 1,
            "last": 1,
            "tile_ends": 1,  # This is the last block of its output channels.
        }
    )


class PassPlanner(wiring.Component):
    """Lists a layer's passes: by output tile, block of rows, input tile, kernel row and column.

    It has the next pass ready three cycles after one is taken (five at a new tile), while the
    walker is still busy. The request ends when the last is taken. The weight address runs on from
    layer to layer, from 0 after reset.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "layer": In(request(layer_layout(config))),
                "passes": Out(stream.Signature(pass_layout(config))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        layer, now = self.layer.payload, self.passes.payload
        out_tiles = Signal.like(layer.out_tiles)
        in_tiles = Signal.like(layer.in_tiles)
        kernel_rows = Signal(COORDINATE)
        kernel_columns = Signal(COORDINATE)
        rows_left = Signal(COORDINATE)
        block_y = Signal(COORDINATE)
        block_address = Signal.like(now.address)
        tile_address = Signal.like(now.address)
        row_address = Signal.like(now.address)
        tile_weights = Signal.like(now.weights)
        row_ends = Signal()
        origin = Signal.like(now.address)
        pools = layer.operation >= isa.Operation.SUM  # One matrix serves the whole layer.
        most_taps = Mux(layer.packed & ~pools, taps_at_once(self.config), 1)

        def start_row(address: Any) -> None:
            m.d.sync += [row_address.eq(address), now.address.eq(address)]
            m.d.sync += [kernel_columns.eq(layer.kernel_width), now.x.eq(-layer.pad_left)]

        def start_kernel(address: Any) -> None:
            m.d.sync += [tile_address.eq(address), now.y.eq(block_y)]
            m.d.sync += kernel_rows.eq(layer.kernel_height)
            start_row(address)

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [out_tiles.eq(layer.out_tiles), origin.eq(layer.origin)]
                with m.If(self.layer.valid):
                    m.next = "TILE"
            with m.State("TILE"):
                m.d.sync += [tile_weights.eq(now.weights), rows_left.eq(layer.out_height)]
                m.d.sync += [
                    block_address.eq(origin if self.config.pooling else layer.origin),
                    block_y.eq(-layer.pad_top),
                ]
                m.next = "BLOCK"
            with m.State("BLOCK"):
                tile_ends = rows_left <= layer.block_rows
                m.d.sync += [
                    now.weights.eq(tile_weights),
                    now.rows.eq(Mux(tile_ends, rows_left, layer.block_rows)),
                    now.tile_ends.eq(tile_ends),
                    now.first.eq(1),
                    in_tiles.eq(layer.in_tiles),
                ]
                start_kernel(block_address)
                m.next = "CHECK"
            with m.State("CHECK"):
                rest = kernel_columns <= most_taps
                m.d.sync += [row_ends.eq(rest), now.taps.eq(Mux(rest, kernel_columns, most_taps))]
                m.d.sync += now.last.eq(rest & (kernel_rows == 1) & (in_tiles == 1))
                m.next = "OFFER"
            with m.State("OFFER"):
                m.d.comb += self.passes.valid.eq(1)
                with m.If(self.passes.ready):
                    m.next = "STEP"
            with m.State("STEP"):
                taps = now.taps if taps_at_once(self.config) > 1 else 1
                with m.If(~pools | now.last & now.tile_ends & (out_tiles == 1)):
                    m.d.sync += now.weights.eq(now.weights + taps * self.config.array_size)
                m.d.sync += now.first.eq(0)
                m.next = "CHECK"
                with m.If(~row_ends):
                    m.d.sync += kernel_columns.eq(kernel_columns - taps)
                    m.d.sync += [now.x.eq(now.x + taps), now.address.eq(now.address + taps)]
                with m.Elif(kernel_rows != 1):
                    m.d.sync += [kernel_rows.eq(kernel_rows - 1), now.y.eq(now.y + 1)]
                    start_row(row_address + layer.in_width)
                with m.Elif(~now.last):
                    m.d.sync += in_tiles.eq(in_tiles - 1)
                    start_kernel(tile_address + layer.plane)
                with m.Elif(~now.tile_ends):
                    m.d.sync += [
                        rows_left.eq(rows_left - layer.block_rows),
                        block_address.eq(block_address + layer.block_step),
                        block_y.eq(block_y + layer.block_drop),
                    ]
                    m.next = "BLOCK"
                with m.Elif(out_tiles != 1):
                    m.d.sync += out_tiles.eq(out_tiles - 1)
                    with m.If(layer.operation != isa.Operation.CONVOLVE):
                        m.d.sync += origin.eq(origin + layer.plane)
                    m.next = "TILE"
                with m.Else():
                    m.next = "DONE"
            with m.State("DONE"):
                m.d.comb += self.layer.ready.eq(1)
                m.next = "IDLE"
        return m
