from amaranth import Cat, Mux, Signal

from golden.timing import CONVERSION, Phase
from hw.pixel_ctrl.cell import PHASE
from hw.pixel_ctrl.cell_array import GroupArray
from hw.pixel_ctrl.free_running import FreeRunningFrontEnd
from hw.pixel_ctrl.timing import TimingGenerator
from tb.formal.prover import Proof
from tb.stimulus import small_config


def known_states(proof, block, part=None):
    """The generator's state and step, with what induction must know of them."""
    state, step = proof.states(block, part=part), proof.inner(block, "step")
    proof.check(step <= Phase.HOLD)
    proof.check(step != Phase.HOLD, when=state["GAP"])
    proof.check(step.matches(Phase.RESET, Phase.TRANSFER, Phase.POWER_DOWN), when=state["LEAD"])
    return state, step


def test_phases_never_overlap():
    """Whatever the settings and however they change: one line at most, and a gap between two."""
    proof = Proof(timing := TimingGenerator(pixel_bits=8))
    lines = timing.phase.as_value()
    known_states(proof, timing)
    proof.check(lines & (lines - 1) == 0)
    proof.check(lines == proof.past(lines), when=lines.any() & proof.past(lines).any())
    proof.cover(timing.phase.fall)
    proof.cover(timing.phase.ramp)
    proof.run(4, cover_depth=30)


def test_the_timing_generator_never_sticks():
    """Away from rest, a number that cannot go below 0 falls in every cycle.

    At rest it takes up whatever is due, and the two counters that make things due run down.
    """
    proof = Proof(timing := TimingGenerator(pixel_bits=8))
    state, step = known_states(proof, timing)
    elapsed, code, left, until, exposing, waited, triggered = (
        proof.inner(timing, name)
        for name in (
            "elapsed",
            "code",
            "exposure_count",
            "period_count",
            "exposing",
            "waited",
            "triggered",
        )
    )
    stage = Mux(state["LEAD"], 2, state["PULSE"])
    counters = Mux(state["LEAD"], left + until, 0)
    rank = Cat(~elapsed, counters, ~code, stage, ~step)
    working = ~state["REST"]
    proof.check(code == 0, when=~(state["PULSE"] & step.matches(Phase.DECIDE, Phase.RAMP)))
    proof.check(rank < proof.past(rank), when=working & proof.past(working))
    for counter, reloaded in ((left, state["PULSE"]), (until, state["LEAD"])):
        running = proof.past(counter.any() & ~(reloaded & (step == Phase.RESET)))
        proof.check(counter == proof.past(counter) - 1, when=running)

    free, over = timing.settings.free_run, exposing & (left == 0) & state["REST"]
    begins = ~exposing & (triggered | free & (until == 0))
    converts = timing.convert.valid & (waited | ~free)
    proof.check(working, when=proof.past(state["REST"] & (begins | converts)))
    proof.check(working | ~exposing, when=proof.past(proof.past(over) & over))
    proof.check(
        waited,
        when=proof.past(timing.convert.valid & state["LEAD"] & (step == Phase.RESET))
        & state["PULSE"],
    )
    proof.cover(timing.dropped)
    proof.cover(waited & timing.phase.power_down)
    proof.run(4, cover_depth=30)


def test_no_pixel_outside_the_roi_converts_in_the_chip():
    config = small_config(4, 3, pixel_bits=8, chip=True)
    proof = Proof(end := FreeRunningFrontEnd(config), cells := GroupArray(config))
    array, core, m = end.array, end.core, proof.m
    m.d.comb += [cells.phase[name].eq(end.timed.phase[name]) for name, _ in PHASE]
    m.d.comb += [cells.rows.eq(array.rows), cells.columns.eq(array.columns)]
    m.d.comb += [cells.theta.eq(array.theta), cells.convert_all.eq(array.convert_all)]

    # The ROI of the last request that the readout took up.
    reading, roi = proof.states(end, part=end.readout), Signal.like(core.sample.payload.roi)
    with m.If(reading["IDLE"]):
        m.d.sync += roi.eq(core.sample.payload.roi)
    inside = Cat(
        (roi.x0 <= x) & (x <= roi.x1) & (roi.y0 <= y) & (y <= roi.y1)
        for y in range(config.height)
        for x in range(config.width)
    )
    state, step = known_states(proof, end, part=end.timing)
    converting = ~state["REST"] & (step >= CONVERSION[0])
    proof.check(reading["CONVERT"], when=converting)
    proof.check(proof.inner(end, "selected") == roi.as_value(), when=reading["CONVERT"])
    decided = converting & ((step > Phase.POWER_UP) | (step == Phase.POWER_UP) & state["GAP"])
    sampled = Cat(proof.every(cells, "flag"))
    proof.check(sampled & ~inside == 0, when=decided & proof.past(decided))
    proof.check(cells.converting & ~inside == 0)
    proof.cover((cells.converting == inside) & inside.any() & ~inside.all())
    proof.run(5, cover_depth=28)
