"""Reads a flat netlist of a kit's cells into the gates, flip-flops and RAMs of `gates.cpp`."""

import re
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from itertools import count
from typing import NamedTuple

from blisscam.errors import BlisscamError
from blisscam.flows.asic.kit import Kit
from blisscam.flows.energy.cells import STATE, Functions, cell_functions, truth_table, variables

Pins = dict[str, list[int]]
"""The nets on each pin, from bit 0 up."""

_NET = r"\\\S+ (?:\[\d+\])?|[\w'$]+(?:\[\d+\])?"
_BLACK_BOX = {"clk": "clk", "write_enable": "mask", "write_data": "in", "read_data": "out"}
_BLACK_BOX |= {"write_address": "write_word", "read_address": "read_word", "read_enable": "read"}
"""As a kit file gives the pins of its macros."""


class Macro(NamedTuple):
    words: int
    bits: int
    counter: int
    """A dummy net that toggles once for each read or write."""


class Netlist:
    """A flat netlist. Nets are numbered, and the nets of a port have consecutive numbers."""

    def __init__(self, verilog: str, kit: Kit) -> None:
        numbers = count()
        self._nets: dict[str, int] = defaultdict(lambda: next(numbers))
        self._gates: dict[int, tuple[str, list[int]]] = {}
        self._flip_flops: list[list[int]] = []
        self._ram_ports: list[list[int]] = []
        self.cells: dict[str, Pins] = {}
        self.macros: dict[str, Macro] = {}
        self.ports: dict[str, range] = {}
        for top, name in re.findall(r"^\s*(?:input|output) (?:\[(\d+):0\] )?(\w+)", verilog, re.M):
            bits = [f"{name}[{bit}]" for bit in range(int(top) + 1)] if top else [name]
            nets = [self._nets[bit] for bit in bits]
            self.ports[name] = range(nets[0], nets[-1] + 1)
        for level in "01":
            for name in (f"1'b{level}", f"1'h{level}", ("tie_low", "tie_high")[int(level)]):
                self._gates[self._nets[name]] = level, []
        for target, source in re.findall(rf"assign ({_NET})\s*= ({_NET})", verilog):
            self._gates[self._nets[target]] = "A", [self._nets[source]]

        functions = cell_functions(kit)
        for kind, name, body in re.findall(r"^\s*(\w+) \\?(\S+)\s+\(\s*(\.[^;]*);", verilog, re.M):
            self.cells[name] = pins = {
                pin: [self._nets[net] for net in reversed(re.findall(_NET, nets))]
                for pin, nets in re.findall(r"\.(\w+)\(([^)]+)\)", body)
            }
            if kind in functions:
                self._add_cell(name, functions[kind], {pin: net for pin, (net,) in pins.items()})
            else:
                self._add_macro(name, pins, *_macro(kind, kit))

    def __len__(self) -> int:
        return len(self._nets)

    def _add_cell(self, name: str, functions: Functions, nets: dict[str, int]) -> None:
        def net_of(function: str) -> int:
            if function in nets or function == "0":
                return nets.get(function, self._nets["1'b0"])
            return self._gate(function, [nets[pin] for pin in _variables(function)])

        if any(STATE in function for function in functions.values()):
            nets[STATE] = self._nets[f"{name} {STATE}"]
        for pin, function in functions.items():
            if pin in nets:
                self._gates[nets[pin]] = function, [nets[pin] for pin in _variables(function)]
        if "clocked_on" in functions:
            inputs = (functions[key] for key in ("clocked_on", "next_state", "clear", "preset"))
            self._flip_flops.append([*map(net_of, inputs), nets[STATE]])

    def _gate(self, function: str, inputs: list[int]) -> int:
        """Adds a gate that is internal to a cell, and returns its output net."""
        self._gates[net := self._nets[f"{function} {inputs}"]] = function, inputs
        return net

    def _add_macro(self, name: str, pins: Pins, words: int, roles: dict[str, str]) -> None:
        nets: Pins = defaultdict(list)
        for pin, role in roles.items():  # The first port writes, and the last one reads.
            nets[role] = pins.get(pin, []) if role != "clk" else nets[role] + pins[pin]
        bits, one = len(nets["in"]), [self._nets["1'b1"]]
        masks = [(lanes := nets["mask"] or one)[n * len(lanes) // bits] for n in range(bits)]
        enables = [self._gate("A&B", [mask, *(nets["write"] or one)]) for mask in masks]
        index, counter = len(self.macros), self._nets[f"{name} accesses"]
        self.macros[name] = Macro(words, bits, counter)
        for clock, writes, *lists in (
            (0, 1, nets["write_word"], enables, nets["in"]),
            (-1, 0, nets["read_word"] or nets["write_word"], nets["read"] * bits, nets["out"]),
        ):
            port = [nets["clk"][clock], index, writes, counter]
            self._ram_ports.append(port + [n for each in lists for n in (len(each), *each)])

    def clock_tree(self) -> set[str]:
        """The cells between `clk` and the registers."""
        clocks = set(self.ports["clk"])
        for net in self._in_order():
            if clocks.intersection(self._gates[net][1]):
                clocks.add(net)
        return {  # A register has only one pin on a clock.
            name
            for name, pins in self.cells.items()
            if sum(nets[0] in clocks for nets in pins.values()) > 1 and name not in self.macros
        }

    def _in_order(self) -> list[int]:
        drivers = {net: set(inputs) - {net} for net, (_, inputs) in self._gates.items()}
        return [net for net in TopologicalSorter(drivers).static_order() if net in drivers]

    def table(self) -> tuple[list[int], bytes]:
        """The netlist as `create` in `gates.cpp` reads it, and the gates' truth tables."""
        starts, truths = {}, b""
        for function in {function for function, _ in self._gates.values()}:
            starts[function] = len(truths)
            truths += truth_table(function)
        table = [len(self), self.ports["clk"][0], len(self._gates)]
        for net in self._in_order():
            function, inputs = self._gates[net]
            table += [net, starts[function], len(inputs), *inputs]
        for records in (self._flip_flops, self._ram_ports):
            table += [len(records), *(number for record in records for number in record)]
        return table, truths


_variables = cache(variables)


def _macro(kind: str, kit: Kit) -> tuple[int, dict[str, str]]:
    """A macro's number of words, and the role of each pin."""
    if size := re.match(r"assumed_ram_(\d+)", kind):
        return int(size[1]), _BLACK_BOX
    for family in kit.sram.families if kit.sram else []:
        if size := re.fullmatch(family.names, kind):
            return int(size["words"]), family.pins
    raise BlisscamError(f"the Liberty of {kit.name} has no cell {kind}; check the kit file")
