"""Simulates a block for a few cycles, and gives what its ports did as WaveJSON."""

from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from blisscam.flows.verilog import ports

Values = dict[str, int]
Row = Callable[[Values], bool | str | None]
"""From the ports in one cycle: a level, the text on a bus, or None while that does not matter."""

LONGEST = 20_000


class Pins:
    """A block's ports by their Verilog names, with a record of every cycle."""

    def __init__(self, context: Any, block: wiring.Component) -> None:
        self._context = context
        self._ports = {name: port for name, (port, _) in ports(block).items()}
        self.cycles: list[Values] = []

    def __getitem__(self, name: str) -> int:
        return int(self._context.get(self._ports[name]))

    def set(self, **inputs: int) -> None:
        for name, value in inputs.items():
            self._context.set(self._ports[name], int(value))

    async def step(self, cycles: int = 1, **inputs: int) -> None:
        self.set(**inputs)
        for _ in range(cycles):
            self.cycles.append({name: self[name] for name in self._ports})
            assert len(self.cycles) < LONGEST, "the example does not end"
            await self._context.tick()

    async def until(self, name: str, level: int = 1) -> None:
        while self[name] != level:
            await self.step()

    async def send(self, stream: str, payloads: Iterable[int], *, marks_last: bool = False) -> None:
        left = list(payloads)
        while left:
            self.set(**{f"{stream}_tvalid": 1, f"{stream}_tdata": left.pop(0)})
            if marks_last:
                self.set(**{f"{stream}_tlast": not left})
            await self.until(f"{stream}_tready")
            await self.step()
        self.set(**{f"{stream}_tvalid": 0} | ({f"{stream}_tlast": 0} if marks_last else {}))


def level(name: str, bit: int = 0) -> Row:
    return lambda values: bool(values[name] >> bit & 1)


def bus(name: str, form: str = "02X", valid: str = "") -> Row:
    return lambda values: format(values[name], form) if not valid or values[valid] else None


def levels(*names: str) -> dict[str, Row]:
    return {name: level(name) for name in names}


def stream(name: str, *lines: str, data: Row | None = None) -> dict[str, Row]:
    shown = data or bus(f"{name}_tdata")
    rows = levels(f"{name}_tvalid", *(f"{name}_t{line}" for line in lines))
    return rows | {f"{name}_tdata": lambda v: shown(v) if v[f"{name}_tvalid"] else None}


@dataclass(frozen=True)
class Example:
    block: wiring.Component
    play: Callable[[Pins], Awaitable[None]]
    rows: dict[str, Row]
    context: int | None = None
    """Only so many cycles on each side of a change of level are drawn; with 0, only the change."""

    def waves(self) -> dict[str, Any]:
        cycles = self._simulated()
        table = {label: [row(values) for values in cycles] for label, row in self.rows.items()}
        columns = self._columns(list(table.values()), len(cycles))
        signals = [_signal("cycle", list(map(str, range(len(cycles)))), columns, "=")]
        if self.context != 0:
            clock = "".join("|" if cycle is None else "." for cycle in columns[1:])
            signals.append({"name": "clk", "wave": f"p{clock}"})
        return {"signal": signals + [_signal(*row, columns, "5") for row in table.items()]}

    def _simulated(self) -> list[Values]:
        m, cycles = Module(), []
        m.domains.sync = ClockDomain()
        m.submodules.block = self.block

        async def bench(context: Any) -> None:
            await self.play(pins := Pins(context, self.block))
            cycles.extend(pins.cycles)

        simulator = Simulator(m)
        simulator.add_clock(1e-8)
        simulator.add_testbench(bench)
        simulator.run()
        return cycles

    def _columns(self, rows: list[list[Any]], count: int) -> list[int | None]:
        """The cycle of each column, or None for a break."""
        if self.context is None:
            return list(range(count))
        lines = [row for row in rows if isinstance(row[0], bool)]
        changes = [n for n in range(1, count) if any(row[n] != row[n - 1] for row in lines)]
        if not self.context:
            return [0, *changes]
        near = {n + step for n in (0, *changes) for step in range(-1, self.context)}
        near |= {n for n in range(count) if {n - 1, n + 1} <= near}
        return [n if n in near else None for n in range(count) if near & {n, n - 1}]


def _signal(name: str, row: Sequence[Any], columns: list[int | None], fill: str) -> dict[str, Any]:
    wave, texts, before = "", [], object()
    for cycle in columns:
        if cycle is None:
            wave += "|"
        elif (value := row[cycle]) == before:
            wave += "."
        else:
            wave += fill if isinstance(value, str) else {None: "x", False: "0", True: "1"}[value]
            texts += [value] * isinstance(value, str)
            before = value
    return {"name": name, "wave": wave} | ({"data": texts} if texts else {})
