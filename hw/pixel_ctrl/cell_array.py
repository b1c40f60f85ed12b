"""Pixel cells, tiled and joined to the array's lines."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config, require_range
from golden.registers import POWER_UP_BITS
from golden.timing import GROUP
from hw.lib.layouts import THETA
from hw.pixel_ctrl.cell import PHASE, PixelCell
from hw.pixel_ctrl.front_end import sample_bus
from hw.pixel_ctrl.group import PixelGroup

MAX_TILE_PIXELS = 4096


def analog_signature(config: Config) -> wiring.Signature:
    """Between each cell and the analog half of its pixel. Pixel (x, y) is entry y * width + x."""
    words = data.ArrayLayout(POWER_UP_BITS, config.pixels)
    bit_each = {"converting": Out(config.pixels), "comparators": In(config.pixels)}
    return wiring.Signature(bit_each | {"power_up": In(words)})


def group_analog_signature(config: Config) -> wiring.Signature:
    """The chip's pixels each have one more line, which switches their hold on."""
    return wiring.Signature(dict(analog_signature(config).members, holding=Out(config.pixels)))


class CellArray(wiring.Component):
    """Wires the cells into an array. Each line of a bus is the OR of the cells along it."""

    def __init__(self, config: Config, **more: wiring.Member) -> None:
        require_range("a tile's width x height", config.pixels, 4, MAX_TILE_PIXELS)
        self.config = config
        lines = {
            "phase": In(PHASE),
            "count": In(config.pixel_bits),
            "theta": In(THETA),
            "convert_all": In(1),
            "rows": In(config.height),
            "columns": In(config.width),
            "events": Out(config.width),
            "samples": Out(sample_bus(config, config.height)),
        }
        super().__init__(lines | dict(analog_signature(config).members) | more)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, width = self.config, self.config.width
        cells = [PixelCell(pixel_bits=config.pixel_bits) for _ in range(config.pixels)]
        for index, cell in enumerate(cells):
            y, x = divmod(index, width)
            m.submodules[f"cell_{x}_{y}"] = cell
            m.d.comb += [
                cell.phase.eq(self.phase),
                cell.count.eq(self.count),
                cell.theta.eq(self.theta),
                cell.convert_all.eq(self.convert_all),
                cell.row.eq(self.rows[y]),
                cell.column.eq(self.columns[x]),
                cell.comparator.eq(self.comparators[index]),
                cell.power_up.eq(self.power_up[index]),
                self.converting[index].eq(cell.converting),
            ]
        for x, line in enumerate(self.events):
            m.d.comb += line.eq(reduce(or_, (cell.event for cell in cells[x::width])))
        for y, line in enumerate(self.samples):
            m.d.comb += line.eq(reduce(or_, (cell.sample for cell in cells[y * width :][:width])))
        return m


class GroupArray(CellArray):
    """An array of the chip's pixel groups. A row's last group may have fewer pixels."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, hold_off=In(2), **group_analog_signature(config).members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, events = self.config, []
        for y, line in enumerate(self.samples):
            groups = []
            for x in range(0, config.width, GROUP):
                count, first = min(GROUP, config.width - x), y * config.width + x
                mine = slice(first, first + count)
                group = PixelGroup(pixel_bits=config.pixel_bits, pixels=count)
                m.submodules[f"group_{x}_{y}"] = group
                groups.append(group)
                m.d.comb += [
                    group.phase.eq(self.phase),
                    group.count.eq(self.count),
                    group.theta.eq(self.theta),
                    group.convert_all.eq(self.convert_all),
                    group.row.eq(self.rows[y]),
                    group.columns.eq(self.columns[x : x + count]),
                    group.comparators.eq(self.comparators[mine]),
                    group.power_up.eq(self.power_up[mine]),
                    self.converting[mine].eq(group.converting),
                    group.hold_off.eq(self.hold_off),
                    group.row_off.eq((self.hold_off & y).any()),
                    self.holding[mine].eq(group.holding),
                ]
            m.d.comb += line.eq(reduce(or_, (group.sample for group in groups)))
            events.append(Cat(group.events for group in groups))
        m.d.comb += self.events.eq(reduce(or_, events))
        return m

    def join(self, m: Module, chip: Any) -> None:
        """Wire it to the chip top's lines and buses."""
        m.d.comb += [self.phase[name].eq(chip.phase[name]) for name, _ in PHASE]
        lines = ("count", "theta", "convert_all", "rows", "columns", "hold_off")
        m.d.comb += [getattr(self, name).eq(getattr(chip, name)) for name in lines]
        m.d.comb += [chip.events.eq(self.events), chip.samples.eq(self.samples)]
