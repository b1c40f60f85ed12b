"""Simulates a netlist, and counts its switching activity separately for each kind of cycle."""

import ctypes
import weakref
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from blisscam.flows import tools
from blisscam.flows.energy.netlist import Netlist
from blisscam.flows.verilator import find_compiler

SOURCE = Path(__file__).with_name("gates.cpp")
SAMPLE_EVERY = 61
"""The nets' levels are sampled once in this many cycles. Every toggle is counted."""


@dataclass
class Activity:
    """Each array has an entry for each net."""

    toggles: np.ndarray
    high: np.ndarray
    samples: int = 0
    cycles: int = 0

    def __add__(self, other: "Activity") -> "Activity":
        return Activity(*(vars(self)[name] + value for name, value in vars(other).items()))


@cache
def _library() -> ctypes.CDLL:
    command = [*find_compiler(), "-O2", "-shared", "-fPIC", str(SOURCE), "-o", "gates.so"]
    key = [SOURCE.read_bytes(), find_compiler()]
    made = tools.cached("gates", key, lambda folder: tools.run("compiler", command, folder))
    library, pointer, number = ctypes.CDLL(str(made / "gates.so")), ctypes.c_void_p, ctypes.c_int
    library.create.argtypes, library.create.restype = [pointer] * 4, pointer
    library.destroy.argtypes = [pointer]
    library.set.argtypes = [pointer, number, number, ctypes.c_char_p]
    library.tick.argtypes = [pointer, pointer, pointer, number]
    return library


class Simulator:
    """A port's value is a byte for each bit, from bit 0 up. All registers and RAMs begin at 0."""

    def __init__(self, netlist: Netlist) -> None:
        self.netlist, self._library, size = netlist, _library(), len(netlist)
        self.activity: dict[str, Activity] = defaultdict(
            lambda: Activity(np.zeros(size, np.uint64), np.zeros(size, np.uint64))
        )
        table, self._truths = netlist.table()
        self._values, numbers = bytearray(size), np.array(table, np.int32)
        self._gates = self._library.create(
            numbers.ctypes.data,
            self._truths,
            np.frombuffer(self._values, np.uint8).ctypes.data,
            self.activity[""].toggles.ctypes.data,
        )
        weakref.finalize(self, self._library.destroy, self._gates)

    def counted(self) -> dict[str, Activity]:
        """The activity so far, by kind of cycle."""
        return {kind: activity for kind, activity in self.activity.items() if kind}

    def bits(self, port: str) -> bytearray:
        nets = self.netlist.ports[port]
        return self._values[nets.start : nets.stop]

    def __getitem__(self, port: str) -> int:
        return sum(bit << place for place, bit in enumerate(self.bits(port)))

    def set(self, **ports: int | np.ndarray) -> None:
        """Sets each named port to a number, or to an array of its bits."""
        for port, value in ports.items():
            nets = self.netlist.ports[port]
            if isinstance(value, np.ndarray):
                bits = value.astype(np.uint8).tobytes()
            else:
                bits = bytes([value >> place & 1 for place in range(len(nets))])
            assert len(bits) == len(nets), port
            self._library.set(self._gates, nets.start, len(nets), bits)

    def tick(self, kind: str = "", cycles: int = 1) -> None:
        """Runs clock cycles. Cycles without a ``kind`` set up a state, and are not counted."""
        activity = self.activity[kind]
        while cycles > 0:
            since = activity.cycles % SAMPLE_EVERY
            run = min(cycles, SAMPLE_EVERY - since)
            high = None if since else activity.high.ctypes.data
            self._library.tick(self._gates, activity.toggles.ctypes.data, high, run)
            activity.samples += 2 * (not since)
            activity.cycles, cycles = activity.cycles + run, cycles - run


def saif(netlist: Netlist, activity: Activity, period_ps: int) -> tuple[str, int]:
    """The activity as SAIF (Switching Activity Interchange Format), and the number of pins."""
    duration = activity.cycles * period_ps
    times = np.rint(activity.high / activity.samples * duration).astype(np.int64).tolist()
    nets = [
        f"(T0 {duration - high}) (T1 {high}) (TC {toggles})"
        for high, toggles in zip(times, activity.toggles.tolist(), strict=True)
    ]

    def listed(pins: dict) -> list[str]:
        return [
            f"({pin} {nets[net]})" if len(bus) == 1 else f"({pin}\\[{bit}\\] {nets[net]})"
            for pin, bus in pins.items()
            for bit, net in enumerate(bus)
        ]

    # Escape only the brackets. OpenSTA cannot find a name that has other escapes.
    escapes = {ord(mark): f"\\{mark}" for mark in "[]"}
    lines = ['(SAIFILE (SAIFVERSION "2.0") (DIRECTION "backward") (DIVIDER / ) (TIMESCALE 1 ps)']
    lines += [f"(DURATION {duration})", f"(INSTANCE top (NET {' '.join(listed(netlist.ports))})"]
    count = sum(map(len, netlist.ports.values()))
    for name, pins in netlist.cells.items():
        count += len(entries := listed(pins))
        lines.append(f"(INSTANCE {name.translate(escapes)} (NET {' '.join(entries)}))")
    return "\n".join([*lines, "))\n"]), count
