"""The timing generator alone, with its settings at their extremes."""

from itertools import pairwise

import cocotb
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from cocotb.triggers import ReadOnly, Timer

from golden import timing
from golden.timing import CONVERSION, EVENTIFICATION, GROUP, Phase
from hw.pixel_ctrl.timing import TimingGenerator
from tb.bench import PERIOD_NS, Bench, bench_test, now
from tb.runner import run_bench
from tb.sequences import extreme, patterns

BITS = {name: bits for name, bits, _, _ in timing.settings()}
TIMES = [f"{phase.line}_{kind}" for phase in Phase for kind in ("cycles", "gap")]
STEPS = {Phase.DECIDE: GROUP, Phase.RAMP: 256}
LOW_BITS = 10
"""Of each timer. They count while the rest of the block sleeps."""


class Probed(wiring.Component):
    """With its two long timers brought out, since no bench can wait for them to run down."""

    def __init__(self):
        self.timing = TimingGenerator(pixel_bits=8)
        super().__init__(
            {**self.timing.signature.members, "exposure_count": Out(32), "period_count": Out(32)}
        )
        for name in self.timing.signature.members:
            setattr(self, name, getattr(self.timing, name))
        self.exposure_count = self.timing._exposure_count
        self.period_count = self.timing._period_count

    def elaborate(self, platform):
        return self.timing


make = Probed


def test_timing():
    run_bench(__name__)


class Scope:
    """Records the pulses on each line. Long waits cost nothing, as it wakes only on a change."""

    def __init__(self, bench):
        self.bench, self.pulses = bench, {phase: [] for phase in Phase}
        cocotb.start_soon(self._watch())

    async def _watch(self):
        line, before = self.bench.dut.phase, 0
        while True:
            await line.value_change
            for phase in Phase:
                if (before ^ int(line.value)) >> phase & 1:
                    self.pulses[phase].append(now())
            before = int(line.value)

    def follow(self, name):
        """Returns a dict that gains each new value of a port, under the cycle that it came in."""
        line, changes = self.bench.dut[name], {}

        async def watch():
            while True:
                before = int(line.value)
                await line.value_change
                await ReadOnly()
                if int(line.value) != before:
                    changes[now()] = int(line.value)

        cocotb.start_soon(watch())
        return changes

    async def restart(self, **settings):
        self.settings = dict.fromkeys(TIMES, 1) | settings
        self.bench.set(settings=self.settings | {"free_run": 0})
        self.bench.dut.convert_tvalid.value = 0
        await self.bench.reset()
        await self.bench.cycles(len(CONVERSION) + 2)
        self.bench.set(settings=self.settings)
        for edges in self.pulses.values():
            edges.clear()

    async def wait(self, cycles):
        await Timer(cycles * PERIOD_NS - 1, "ns")
        await self.bench.cycles()

    async def until(self, phase, edges):
        while len(self.pulses[phase]) < edges:
            await self.bench.dut.phase.value_change
            await self.bench.settle()

    async def trigger(self):
        self.bench.set(trigger=1)
        await self.bench.cycles(2)
        self.bench.set(trigger=0)

    async def convert(self):
        dut = self.bench.dut
        dut.convert_tvalid.value = 1
        await dut.convert_tready.rising_edge
        await self.bench.cycles()
        dut.convert_tvalid.value = 0

    def length(self, phase):
        return max(self.settings[f"{phase.line}_cycles"], 1) * STEPS.get(phase, 1)

    def gap(self, phase):
        return max(self.settings[f"{phase.line}_gap"], 1)


@bench_test()
async def begins_a_conversion_only_if_it_ends_before_the_next_reset(dut):
    """To the cycle: it needs its phases, their gaps as they are set, and the hold's gap and 14."""
    scope = Scope(bench := await Bench.start(dut, make))
    for trial in range(120):
        times = {name: extreme(bench.rng, BITS[name]) for name in TIMES[2 * CONVERSION[0] :]}
        if (bit := trial // 3) < 16:
            times |= {"decide_cycles": 1 << bit, "ramp_cycles": 1 << bit % 8}
        needed = times["hold_gap"] + 14 + sum(times.values())
        for phase, steps in STEPS.items():
            cycles = times[f"{phase.line}_cycles"]
            needed += max(cycles, 1) * steps - cycles
        spare = (0, 1, 1 << bit % 32)[trial % 3]
        await scope.restart(free_run=1, period=needed + 6 + spare, exposure=2**31, **times)
        await scope.until(Phase.RESET, 1)
        await bench.cycles(5)
        dut.convert_tvalid.value = 1
        await scope.wait(times["hold_gap"] + 5)
        assert bool(scope.pulses[Phase.POWER_DOWN]) == bool(spare), (times, spare)


@bench_test()
async def puts_a_conversion_off_for_one_punctual_reset_at_most(dut):
    """A conversion is always wanted, and is longer than any of these periods."""
    scope = Scope(await Bench.start(dut, make))
    letters = {Phase.RESET: "R", Phase.TRANSFER: "T", Phase.POWER_DOWN: "C"}
    for free_run, period, exposure, order in (
        (1, 200, 20, "RTRCTRCT"),
        (1, 3, 1, "RTRTCRTC"),
        (1, 100, 500, "RCCTRC"),
        (0, 200, 20, "RCTCC"),
    ):
        await scope.restart(free_run=free_run, period=period, exposure=exposure)
        await scope.trigger()
        await scope.until(Phase.RESET, 1)
        dut.convert_tvalid.value = 1
        await scope.wait(900)
        starts = sorted((t, letters[p]) for p in letters for t in scope.pulses[p][::2])
        assert "".join(letter for _, letter in starts).startswith(order)


@bench_test()
async def takes_one_frame_for_each_rise_of_the_trigger(dut):
    scope = Scope(bench := await Bench.start(dut, make))
    await scope.restart(free_run=1, period=1000, exposure=30)
    triggered = {"settings": scope.settings | {"free_run": 0}}
    for steps, exposures, transfers in (
        ([{}, {"trigger": 1}, triggered], 1, 1),  # A rise does not count while it runs free.
        ([{"trigger": 0}], 1, 1),
        ([{"trigger": 1}], 2, 2),
        ([{"trigger": 0, "busy": 1}, {"trigger": 1}], 3, 2),
        ([{"trigger": 0, "busy": 0}, {"trigger": 1}] * 2, 5, 4),  # One rise is in an exposure.
    ):
        for inputs in steps:
            bench.set(**inputs)
            await bench.cycles(8)
        await scope.wait(100)
        assert len(scope.pulses[Phase.RESET]) == 2 * exposures
        assert len(scope.pulses[Phase.TRANSFER]) == 2 * transfers


@bench_test()
async def asks_for_each_clock_only_while_it_is_needed(dut):
    scope = Scope(bench := await Bench.start(dut, make))
    await scope.restart(exposure=1500, **{name: int(bench.rng.integers(1, 9)) for name in TIMES})
    working, wake, enable = map(scope.follow, ("working", "wake", "clock_enable"))
    triggered = now()
    await scope.trigger()
    await scope.until(Phase.FALL, 2)
    await scope.wait(20)
    await bench.cycles()
    asked = now()
    await scope.convert()
    await scope.wait(20)
    begins = {phase: edges[0] - 1 for phase, edges in scope.pulses.items()}  # Lines are registered.
    ends = {p: begins[p] + scope.length(p) + scope.gap(p) * (p != Phase.HOLD) for p in Phase}
    borrow = begins[Phase.TRANSFER] - 2**LOW_BITS
    edges = [triggered + 2, ends[Phase.RESET], borrow + 1, ends[Phase.FALL], asked]
    assert list(working) == [*edges, ends[Phase.HOLD]]
    assert list(wake) == sorted([borrow, borrow + 1, *(edge + 1 for edge in working)])
    clocked = begins[Phase.RISE], ends[Phase.FALL], begins[Phase.POWER_UP], ends[Phase.RAMP]
    assert tuple(enable) == clocked

    await scope.trigger()
    await scope.until(Phase.FALL, 4)
    await scope.wait(20)
    assert not int(dut.phase.value)  # The transfer has ended the hold.


@bench_test()
async def uses_every_bit_of_the_period_and_the_exposure(dut):
    """Short ones are timed. Long ones must not end when their low bits alone have run out."""
    scope = Scope(await Bench.start(dut, make))
    resets, transfers = scope.pulses[Phase.RESET], scope.pulses[Phase.TRANSFER]
    for bit in range(32):
        timed, cycles = bit < 13, 2**bit + 40
        await scope.restart(free_run=1, period=cycles, exposure=10)
        await scope.wait(30)
        assert dut.working.value == (bit < LOW_BITS)
        await scope.wait(2 * cycles - 20 if timed else 170)
        assert [b - a for a, b in pairwise(resets[::2])] == [cycles] * 2 * timed
        await scope.restart(exposure=cycles)
        await scope.trigger()
        await scope.wait(20)
        assert dut.working.value == (bit < LOW_BITS)
        await scope.wait(cycles if timed else 180)
        assert transfers[:1] == [resets[1] + cycles] * timed and dut.strobe.value != timed
        assert not dut.transfer_pending.value


@bench_test()
async def counts_down_by_one_from_any_time_and_rests_at_zero(dut):
    scope = Scope(bench := await Bench.start(dut, make))
    for start in [2**bit + 4 for bit in range(32)] + patterns(bench.rng, 32)[:-1]:
        await scope.restart(free_run=1, period=start, exposure=start)
        await scope.until(Phase.RESET, 1)
        bench.set(settings=scope.settings | {"free_run": 0})
        for elapsed in range(12):
            timers = [max(start - elapsed, 0), max(start - elapsed - 1, 0)]
            assert [bench.get("exposure_count"), bench.get("period_count")] == timers
            wakes = bench.get("working") or any(t > 1 and t % 2**LOW_BITS == 1 for t in timers)
            await bench.cycles()
            await bench.settle()
            assert bench.get("wake") == wakes


@bench_test()
async def holds_a_frame_until_a_gap_and_a_cycle_before_the_next_reset(dut):
    scope = Scope(bench := await Bench.start(dut, make))
    resets, holds = scope.pulses[Phase.RESET], scope.pulses[Phase.HOLD]
    for bit in range(32):
        timed, period, gap = bit < 14, 2**bit + 1300, extreme(bench.rng, 8)
        await scope.restart(free_run=1, period=period, exposure=gap + 10, hold_gap=gap)
        await scope.until(Phase.FALL, 2)
        await scope.convert()
        await scope.wait(period - (now() - resets[0]) + 2 if timed else 1300)
        assert holds[1:2] == [resets[0] + period - gap - 1] * timed


@bench_test()
async def drops_an_exposure_that_ends_while_it_is_busy(dut):
    scope = Scope(bench := await Bench.start(dut, make))
    for hold_gap in (1, 6, 128, 255):
        exposure = hold_gap + 20
        for busy_at in range(14, 24):  # It commits to the transfer a gap and two cycles before it.
            await scope.restart(exposure=exposure, hold_gap=hold_gap)
            await scope.trigger()
            await scope.until(Phase.RESET, 1)
            seen = {"dropped": [], "exposed": [], "transfer_pending": [], "compared": []}
            for cycle in range(exposure + 12):
                bench.set(busy=cycle == busy_at)
                await bench.cycles()
                for name, cycles in seen.items():
                    cycles += [cycle] * bench.get(name)
            if busy_at == 18:
                assert seen == dict.fromkeys(seen, []) | {"dropped": [exposure - 1]}  # noqa: RUF024
            else:
                assert seen["transfer_pending"] == list(range(19, exposure)) and not seen["dropped"]
                assert (seen["exposed"], seen["compared"]) == ([exposure - 1], [exposure + 7])
            assert not dut.strobe.value and bool(scope.pulses[Phase.FALL]) != (busy_at == 18)


@bench_test(2_000_000)
@cocotb.parametrize(pattern=[0, 0x5555, 0xAAAA, None])
async def gives_each_phase_its_length_and_its_gap(dut, pattern):
    scope = Scope(await Bench.start(dut, make))
    distinct = scope.bench.rng.permutation(len(TIMES)).tolist()
    times = {
        name: drawn if pattern is None else pattern % (1 << BITS[name])
        for name, drawn in zip(TIMES, distinct, strict=True)
    }
    await scope.restart(exposure=1000, period=2**31, **times)
    count, strobe, ready = map(scope.follow, ("count", "strobe", "convert_tready"))
    await scope.trigger()
    await scope.until(Phase.FALL, 2)
    await scope.convert()
    pulses = scope.pulses
    await scope.bench.cycles()
    assert now() - pulses[Phase.HOLD][0] == scope.length(Phase.HOLD)
    for phase in list(Phase)[:-1]:
        assert pulses[phase][1] - pulses[phase][0] == scope.length(phase), phase
    for phase, following in (*pairwise(EVENTIFICATION), *pairwise(CONVERSION)):
        assert pulses[following][0] - pulses[phase][1] == scope.gap(phase), phase
    assert list(strobe) == [pulses[Phase.RESET][1], pulses[Phase.TRANSFER][0]]
    assert list(ready) == [now() - 2, now() - 1]
    assert count == {
        pulses[phase][0] + step * scope.length(phase) // steps: step % steps
        for phase, steps in STEPS.items()
        for step in range(1, steps + 1)
    }
    await scope.trigger()
    await scope.until(Phase.TRANSFER, 3)
    assert pulses[Phase.RESET][2] - pulses[Phase.HOLD][1] == scope.gap(Phase.HOLD)
    assert pulses[Phase.HOLD][2] - pulses[Phase.RESET][3] == scope.gap(Phase.RESET)
