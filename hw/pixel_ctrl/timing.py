"""The timing generator: exposures, and the analog phases round them (the paper's Fig. 8)."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import cdc, data, wiring
from amaranth.lib.wiring import In, Out

from golden import timing
from golden.config import require_choice
from golden.timing import CONVERSION, GROUP, Phase
from hw.lib.layouts import request
from hw.lib.pipeline import registered

PHASES = data.StructLayout({phase.line: 1 for phase in Phase})
SETTINGS = data.StructLayout({name: bits for name, bits, _, _ in timing.settings()})
CLOCKED = (Phase.RISE, Phase.FALL, Phase.POWER_UP, Phase.DECIDE, Phase.RAMP)
"""The phases in which a pixel's flip-flops may change."""
_FAST_BITS = 10
"""The low bits of each timer, which count while the rest sleeps. They cover the longest gap."""


class TimingGenerator(wiring.Component):
    """Runs one phase at a time, each for its length and then its gap. In both, 0 acts as 1.

    ``phase``, ``count``, ``strobe``
        ``phase`` is the array's lines. ``count`` is the ramp's code, or in `decide` the number of
        the pixel whose turn it is. ``strobe`` is high during the exposure. All three are registers,
        a cycle behind the other outputs. ``hold`` stays high until another phase is due, and
        resumes after the `reset` phase.
    ``trigger``
        Asynchronous. A rise begins an exposure as soon as the last exposure or conversion is over.
    ``busy``, ``dropped``
        An exposure that ends while ``busy`` is high gets no transfer, and ``dropped`` strobes.
    ``transfer_pending``, ``exposed``, ``compared``
        ``transfer_pending`` is high while a transfer is committed, and ``exposed`` strobes as that
        begins. ``compared`` strobes when the pixels have their events.
    ``convert``
        A request for the phases from power-down to hold. If they would not end before a
        free-running reset is due, they wait until after that reset, which keeps the frame period
        exact. They wait for only one reset, and not for one that a long exposure has delayed.
    ``clock_enable``
        High around each phase of ``CLOCKED``. At all other times the pixels need no clock.
    ``working``, ``wake``
        Only the trigger's synchroniser and the timers' low bits are in the domain ``always_on``.
        The rest needs its clock while ``wake`` is high, and until two cycles after ``working``
        falls.
    """

    def __init__(self, *, pixel_bits: int, always_on: str = "sync") -> None:
        require_choice("pixel_bits", pixel_bits, (8, 10))
        self._always_on = always_on
        self._step, self._code = Signal(Phase, name="step"), Signal(pixel_bits, name="code")
        self._exposing, self._exposure_count = (
            Signal(name="exposing"),
            Signal(32, name="exposure_count"),
        )
        self._period_count = Signal(32, name="period_count")
        super().__init__(
            {
                "settings": In(SETTINGS),
                "trigger": In(1),
                "busy": In(1),
                "convert": In(request()),
                "phase": Out(PHASES),
                "count": Out(pixel_bits),
                "strobe": Out(1),
                "transfer_pending": Out(1),
                "exposed": Out(1),
                "compared": Out(1),
                "dropped": Out(1),
                "clock_enable": Out(1),
                "working": Out(1),
                "wake": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        settings, step, code = self.settings, self._step, self._code
        elapsed = Signal(16, init=1)
        holding = Signal()
        resetting = Signal()
        length, gap = (
            Array(settings[f"{p.line}_{k}"] for p in Phase)[step] for k in ("cycles", "gap")
        )
        self._count_down(m)
        wanted, next_step, near = self._schedule(m, resetting)

        def after(cycles: Value, also: Value | int = 1) -> Any:
            over = elapsed >= cycles
            m.d.sync += elapsed.eq(Mux(over, Mux(also, 1, elapsed), elapsed + 1))
            return m.If(over & also)

        with m.FSM() as fsm:
            with m.State("REST"), m.If(wanted):
                m.d.sync += step.eq(next_step)
                m.next = "LEAD"
            with m.State("LEAD"):  # The gap after hold, and then the wait for the exact cycle.
                is_reset, self_timed = (
                    step == Phase.RESET,
                    ~settings.free_run | (self._period_count <= 1),
                )
                m.d.comb += self.transfer_pending.eq(step == Phase.TRANSFER)
                with after(
                    settings.hold_gap,
                    Mux(is_reset, self_timed, ~self.transfer_pending | (self._exposure_count <= 1)),
                ):
                    m.d.comb += [resetting.eq(is_reset), self.exposed.eq(self.transfer_pending)]
                    m.next = "PULSE"
            with m.State("PULSE"), after(length):
                more = Mux(
                    step == Phase.RAMP, ~code.all(), (step == Phase.DECIDE) & (code < GROUP - 1)
                )
                m.d.sync += code.eq(Mux(more, code + 1, 0))
                with m.If(step == Phase.HOLD):
                    m.d.comb += self.convert.ready.eq(1)
                    m.d.sync += holding.eq(1)
                    m.next = "REST"
                with m.Elif(~more):
                    m.next = "GAP"
                with m.If(step == Phase.RESET):
                    m.d.sync += self._exposing.eq(1)
                    self._load(m, self._exposure_count, settings.exposure)
            with m.State("GAP"), after(gap):
                m.d.comb += self.compared.eq(step == Phase.FALL)
                with m.If(step.matches(Phase.RESET, Phase.FALL)):
                    m.next = "REST"
                with m.Else():
                    m.d.sync += step.eq(step + 1)
                    m.next = "PULSE"

        with m.If(self.exposed):
            m.d.sync += holding.eq(0)
        pulse = Mux(fsm.ongoing("PULSE"), 1 << step, (fsm.ongoing("REST") & holding) << Phase.HOLD)
        m.d.sync += [self.phase.eq(pulse), self.count.eq(code), self.strobe.eq(self._exposing)]
        resting = fsm.ongoing("REST")
        m.d.comb += self.clock_enable.eq(step.matches(*CLOCKED) & ~resting)
        m.d.comb += self.working.eq(near | ~resting | self.convert.valid)
        return m

    def _count_down(self, m: Module) -> None:
        """Both timers stop at 0. Their high bits are woken for the cycle of each borrow."""
        wakes = [self.working]
        for timer in (self._exposure_count, self._period_count):
            fast, slow = timer[:_FAST_BITS], timer[_FAST_BITS:]
            m.d[self._always_on] += fast.eq(fast - timer.any())
            m.d.sync += slow.eq(slow - (slow.any() & ~fast.any()))
            wakes.append(slow.any() & (fast == 1))
        m.d[self._always_on] += self.wake.eq(Cat(wakes).any())

    def _load(self, m: Module, timer: Signal, cycles: Value) -> None:
        m.d[self._always_on] += timer[:_FAST_BITS].eq(cycles[:_FAST_BITS])
        m.d.sync += timer[_FAST_BITS:].eq(cycles[_FAST_BITS:])

    def _schedule(self, m: Module, resetting: Signal) -> tuple[Value, Value, Value]:
        """Gives whether a phase is due, which, and whether a transfer or a reset is near."""
        settings, exposing, exposure_count, period_count = (
            self.settings,
            self._exposing,
            self._exposure_count,
            self._period_count,
        )
        level, triggered, lost, waited = (
            Signal(name=n) for n in ("level", "triggered", "lost", "waited")
        )
        was_high = Signal()
        m.submodules.trigger = cdc.FFSynchronizer(self.trigger, level, o_domain=self._always_on)
        m.d[self._always_on] += was_high.eq(level)
        with m.If(self.convert.ready):
            m.d.sync += waited.eq(0)
        with m.If(resetting):
            self._load(m, period_count, settings.period)
            m.d[self._always_on] += triggered.eq(0)
            m.d.sync += waited.eq(self.convert.valid)
        with m.If(rises := level & ~was_high & ~settings.free_run):
            m.d[self._always_on] += triggered.eq(1)

        lead = registered(m, settings.hold_gap + 2, "lead")
        closing = exposing & (exposure_count <= lead)
        with m.If(closing & self.busy & ~self.transfer_pending):
            m.d.sync += lost.eq(1)
        m.d.comb += self.dropped.eq(lost & (exposure_count <= 1))
        with m.If(self.exposed | self.dropped):
            m.d.sync += [exposing.eq(0), lost.eq(0)]

        transfer = closing & ~self.busy & ~lost
        overdue = period_count <= lead
        reset = ~exposing & ~waited & Mux(settings.free_run, overdue, triggered)
        in_time = period_count > self._conversion_cycles(m, lead)
        fits = ~settings.free_run | waited | overdue | in_time
        first = Mux(transfer, Phase.TRANSFER, Mux(reset, Phase.RESET, Phase.POWER_DOWN))
        begins = Mux(settings.free_run, ~period_count[_FAST_BITS:].any(), triggered | rises)
        near = Mux(exposing, ~exposure_count[_FAST_BITS:].any(), begins)
        return Cat(transfer, reset, self.convert.valid & fits).any(), first, near

    def _conversion_cycles(self, m: Module, lead: Value) -> Value:
        """An upper bound on a conversion's cycles, plus the lead time of a reset after it."""
        settings, total = self.settings, lead + 2 * len(CONVERSION) + 2
        for phase in CONVERSION:
            cycles = settings[f"{phase.line}_cycles"]
            if steps := {Phase.DECIDE: GROUP, Phase.RAMP: 1 << len(self.count)}.get(phase):
                cycles = Mux(cycles.any(), cycles, 1) * steps
            total = registered(
                m, (total + cycles + settings[f"{phase.line}_gap"])[:21], f"to_{phase.line}"
            )
        return total
