"""Drivers, monitors and a scoreboard for any block. This half runs in the simulator.

Everything is driven just after a rising edge and sampled at the next one. Payloads are integers,
or dicts and lists of them, as the block's own signature lays them out.
"""

import json
import os
import random
from collections import deque
from types import SimpleNamespace

import cocotb
import numpy as np
from amaranth import Shape, ShapeCastable
from amaranth.lib import data
from cocotb.clock import Clock
from cocotb.triggers import Event, RisingEdge, Timer
from cocotb_bus.drivers import BusDriver
from cocotb_bus.monitors import BusMonitor
from cocotb_bus.scoreboard import Scoreboard

from blisscam.flows.verilog import ports
from tb.corners import note

PERIOD_NS = 10
STALLS = [(0.0, 0.0), (0.4, 0.0), (0.0, 0.6), (0.3, 0.3)]
"""Pairs of probabilities: a gap on the input, and a stall on the output. Stream tests use all."""


def bench_test(cycles=200_000, **options):
    """A cocotb test that fails if it has not ended within the given number of clock cycles."""
    return cocotb.test(timeout_time=cycles * PERIOD_NS, timeout_unit="ns", **options)


def to_bits(shape, value):
    if isinstance(shape, data.Layout):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return sum(to_bits(shape[key].shape, item) << shape[key].offset for key, item in items)
    return int(value) & (1 << Shape.cast(shape).width) - 1


def from_bits(shape, bits):
    if isinstance(shape, data.Layout):
        fields = {key: from_bits(field.shape, bits >> field.offset) for key, field in shape}
        return list(fields.values()) if isinstance(shape, data.ArrayLayout) else fields
    shape = Shape.cast(shape)
    bits &= (1 << shape.width) - 1
    return bits - (1 << shape.width) if shape.signed and bits >> shape.width - 1 else bits


class StreamDriver(BusDriver):
    """Sends payloads, leaving gaps at random. Between payloads the data lines carry noise."""

    _signals = ("tvalid",)
    _optional_signals = ("tready", "tdata")

    def __init__(self, dut, name, shape, gaps):
        super().__init__(dut, name, dut.clk, case_insensitive=False)
        self.shape, self.gaps = shape, gaps
        self.stalls = 0
        """Cycles in which a payload had to wait."""
        self.latest = deque(maxlen=3)

    async def _driver_send(self, payload, sync=True):
        bus, edge = self.bus, RisingEdge(self.clock)
        while random.random() < self.gaps:
            self._rest()
            await edge
        bus.tvalid.value = 1
        self.latest.append(payload)
        if hasattr(bus, "tdata"):
            bus.tdata.value = to_bits(self.shape, payload)
        await edge
        while hasattr(bus, "tready") and not int(bus.tready.value):
            self.stalls += 1
            await edge
        self._rest()

    def _rest(self):
        self.bus.tvalid.value = 0
        if hasattr(self.bus, "tdata"):
            self.bus.tdata.value = random.getrandbits(len(self.bus.tdata))

    async def send_all(self, payloads):
        for payload in payloads:
            await self.send(payload)


class StreamMonitor(BusMonitor):
    """Takes payloads, stalling at random, and checks that a stalled payload does not change.

    A monitor that stalls sometimes waits for `valid` before it raises `ready`, as AXI4-Stream
    allows.
    """

    _signals = ("tvalid", "tdata")
    _optional_signals = ("tready",)

    def __init__(self, dut, name, shape, stalls):
        self.shape, self.stalls = shape, stalls
        self.times = []
        """The cycle of each transfer."""
        super().__init__(dut, name, dut.clk, case_insensitive=False)

    async def _monitor_recv(self):
        bus, edge, held, waited = self.bus, RisingEdge(self.clock), None, 0
        shy, can_stall = bool(self.stalls), hasattr(bus, "tready")
        while True:
            stalled = random.random() < self.stalls or (shy and self.stalls and held is None)
            ready = not (can_stall and stalled)
            if can_stall:
                bus.tready.value = ready
            await edge
            offered = int(bus.tdata.value) if int(bus.tvalid.value) else None
            if offered is None and held is None:
                if ready and not self.stalls:  # Idle cycles then cost no time in Python.
                    await bus.tvalid.value_change
                continue
            if int(self.entity.rst.value):
                offered = held = None
            assert held is None or offered == held, f"{self.name} changed while it was stalled"
            held = None if ready else offered
            if held is not None:
                waited += 1
            elif offered is not None:
                self.times.append(now())
                if waited:
                    note("stream", "stalled for 1,000 cycles" if waited >= 1000 else "stalled")
                elif self.times[-2:-1] == [self.times[-1] - 1]:
                    note("stream", "back to back")
                waited, shy = 0, random.random() < self.stalls / 2
                self._recv(from_bits(self.shape, offered))


def now():
    return int(cocotb.utils.get_sim_time("ns")) // PERIOD_NS


class Bench:
    """The block under test, with its clock running and its reset done."""

    def __init__(self, dut, make):
        self.dut = dut
        parameters = json.loads(os.environ["BENCH_PARAMETERS"])
        self.parameters = SimpleNamespace(**parameters)
        self.block = make(**parameters)
        self.block._MustUse__silence = self.block._MustUse__used = (
            True  # Only its ports are wanted.
        )
        self.rng = np.random.default_rng(random.getrandbits(64))
        self._scoreboard = Scoreboard(dut)
        self._drivers = []

    @classmethod
    async def start(cls, dut, make):
        """With every input at 0, reset the block, and check that no output is then X."""
        bench = cls(dut, make)
        inputs = {name: way.value == "input" for name, (_, way) in ports(bench.block).items()}
        for name in filter(inputs.get, inputs):
            dut[name].value = 0
        if mutant := os.environ.get("BENCH_MUTANT"):
            dut.mutant.value = int(mutant)
        if hasattr(dut, "clk"):
            if mutant:  # It starts with noise, and a simulated asynchronous reset needs an edge.
                dut.rst.value = 0
                await bench.settle()
            dut.rst.value = 1  # Before the clock falls, which is when a clock gate reads it.
            await bench.settle()
            bench._clock = Clock(dut.clk, PERIOD_NS, "ns", impl="gpi")
            bench._clock.start(start_high=False)
            await bench.reset()
            await bench.cycles(2)
        else:
            await bench.settle()
        unknown = [name for name in inputs if not dut[name].value.is_resolvable]
        assert not unknown, f"X after reset on {unknown}"
        cocotb.start_soon(bench._log_inputs_at_the_end(list(filter(inputs.get, inputs))))
        return bench

    async def _log_inputs_at_the_end(self, names):
        """Logs the inputs for `tb/failure.py` when a test's first mismatch cancels this task."""
        start = now()
        try:
            await Event().wait()
        finally:
            values = {name: self.dut[name].value for name in names if name != "clk"}
            shown = (f"{k}={int(v):#x}" for k, v in values.items() if v.is_resolvable)
            cocotb.log.info(f"Inputs: {', '.join(shown)}, {now() - start} cycles after reset")
            if sent := [f"{d.name} …{list(d.latest)}" for d in self._drivers if d.latest]:
                cocotb.log.info(f"Sent: {'; '.join(sent)}")

    async def reset(self):
        self.dut.rst.value = 1
        await self.cycles(1)
        self.dut.rst.value = 0

    async def cycles(self, count=1):
        await (self.dut.clk.rising_edge if count == 1 else self._clock.cycles(int(count)))

    async def settle(self):
        await Timer(1, "ns")

    def _shape(self, name):
        port = getattr(self.block, name)
        shape = getattr(port, "payload", port).shape()
        return shape if isinstance(shape, ShapeCastable) else Shape.cast(shape)

    def set(self, **values):
        for name, value in values.items():
            self.dut[name].value = to_bits(self._shape(name), value)

    def get(self, name):
        return from_bits(self._shape(name), int(self.dut[name].value))

    def driver(self, name, gaps=0.0):
        self._drivers.append(StreamDriver(self.dut, name, self._shape(name), gaps))
        return self._drivers[-1]

    def monitor(self, name, stalls=0.0):
        return StreamMonitor(self.dut, name, self._shape(name), stalls)

    def expect(self, name, payloads, stalls=0.0):
        """Checks a stream against a list, which may grow later. Returns the stream's monitor."""
        monitor = self.monitor(name, stalls)
        self._scoreboard.add_interface(monitor, payloads)
        return monitor

    async def finish(self, quiet=40):
        """Waits for every expected payload, and then a while longer to catch unexpected ones."""
        while any(self._scoreboard.expected.values()):
            await self.cycles()
        await self.cycles(quiet)
        assert self._scoreboard.errors == 0
