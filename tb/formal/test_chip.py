import pytest
from amaranth import Cat, Const, Mux, Signal

from golden.timing import CONVERSION, EVENTIFICATION, Phase
from hw.pixel_ctrl.cell import PHASE
from hw.pixel_ctrl.cell_array import GroupArray
from hw.pixel_ctrl.free_running import FreeRunningFrontEnd
from hw.pixel_ctrl.timing import TimingGenerator
from tb.formal.prover import Proof
from tb.stimulus import small_config


def known_states(proof, block, part=None):
    """The timing generator's state and step, with the invariants that induction needs."""
    state, step = proof.states(block, part=part), proof.inner(block, "step")
    proof.check(step <= Phase.HOLD)
    proof.check(step != Phase.HOLD, when=state["GAP"])
    proof.check(step.matches(Phase.RESET, Phase.TRANSFER, Phase.POWER_DOWN), when=state["LEAD"])
    return state, step


def test_phases_never_overlap():
    """With any changing settings, at most one phase is high, and a gap separates phases."""
    proof = Proof(timing := TimingGenerator(pixel_bits=8))
    lines = timing.phase.as_value()
    known_states(proof, timing)
    proof.check(lines & (lines - 1) == 0)
    proof.check(lines == proof.past(lines), when=lines.any() & proof.past(lines).any())
    proof.cover(timing.phase.fall)
    proof.cover(timing.phase.ramp)
    proof.run(4, cover_depth=30)


def progress(proof, block, part=None):
    """The generator's state and step, and a rank that decreases in every busy cycle."""
    state, step = known_states(proof, block, part)
    elapsed, code = proof.inner(block, "elapsed"), proof.inner(block, "code")
    counts = proof.inner(block, "exposure_count") + proof.inner(block, "period_count")
    stage = Mux(state["LEAD"], 2, state["PULSE"])
    proof.check(code == 0, when=~(state["PULSE"] & step.matches(Phase.DECIDE, Phase.RAMP)))
    return state, step, Cat(~elapsed, Mux(state["LEAD"], counts, 0), ~code, stage, ~step)


def place(*stages):
    """The index of the first true stage. A rank lists its stages from the last to the first."""
    index = Const(len(stages))
    for number, holds in reversed(list(enumerate(stages))):
        index = Mux(holds, number, index)
    return index


@pytest.mark.parametrize("what", ["conversion", "exposure", "wait for an exposure"])
def test_with_any_settings_there_is_an_end_to_each(what):
    """The settings may even change in every cycle. The front end is busy while it converts."""
    proof = Proof(timing := TimingGenerator(pixel_bits=8))
    state, step, working = progress(proof, timing)
    exposure, period, exposing, waited, lost = (
        proof.inner(timing, name)
        for name in ("exposure_count", "period_count", "exposing", "waited", "lost")
    )
    rest, asked = state["REST"], timing.convert.valid
    converting = ~rest & (step >= CONVERSION[0])
    resetting = (state["LEAD"] | state["PULSE"]) & (step == Phase.RESET)
    proof.handshakes(timing)
    proof.assume(timing.busy, when=asked)
    proof.check(asked, when=waited)
    proof.check(~exposing, when=resetting)
    if what == "conversion":
        stage = place(converting, rest & waited, waited, resetting & state["LEAD"], rest)
        proof.ends(asked & ~timing.convert.ready, Cat(Mux(rest, period, working), stage))
        proof.cover(waited & timing.phase.power_down)
    elif what == "exposure":
        stage = place(lost, timing.transfer_pending, rest)
        proof.ends(exposing, Cat(working, stage, exposure))
        proof.cover(timing.dropped)
        ended = proof.past(exposing) & ~exposing
        proof.check(proof.past(timing.exposed | timing.dropped), when=ended)
    else:
        stage = place(resetting, rest & ~waited, converting, rest)
        rank = Cat(working, stage, Mux(resetting, 0, period))
        proof.ends(~exposing & timing.settings.free_run, rank)
        proof.cover(timing.strobe)
    proof.run(4, cover_depth=30)


def test_a_frame_that_is_taken_reaches_the_core_and_commands_then_have_a_turn():
    """The core may stall its events, and uses the array only while it has the frame."""
    proof = Proof(end := FreeRunningFrontEnd(small_config(4, 3, pixel_bits=8, chip=True)))
    core, frames, reading = end.core, end.frames, proof.states(end, part=end.readout)
    timed, step, working = progress(proof, end, part=end.timing)
    state = proof.states(end)
    proof.assume(~(core.sample.valid | core.scan.valid | core.sweep.valid) | state["CAPTURE"])
    proof.assume(reading["IDLE"] & ~core.sample.valid, when=frames.capture.ready)
    proof.assume(~core.scan.valid & ~core.sweep.valid, when=frames.capture.ready)

    row = Signal.like(core.scan.payload.roi)
    proof.m.d.comb += row.eq(proof.inner(end, "selected"))
    eventifying = ~timed["REST"] & step.matches(*EVENTIFICATION)
    proof.check(Cat(state.values()).any())
    proof.check(state["COMPARE"] == (eventifying & ~timed["LEAD"]))
    proof.check(state["IDLE"], when=end.timing.transfer_pending)
    proof.check(reading["IDLE"] | reading["EVENTS"] & state["EVENTS"], when=~state["CAPTURE"])
    proof.check(row.y0 <= end.config.height - 1, when=reading["EVENTS"])
    skips = (proof.inner(end, "to_number") - proof.inner(end, "numbered"))[:32]
    rows = Cat(proof.inner(end, "settling"), ~row.y0, reading["IDLE"])
    within = Mux(state["COMPARE"], working, Mux(state["WAIT"], skips, rows))
    proof.ends(
        ~state["IDLE"] & ~frames.capture.valid,
        Cat(within, place(state["EVENTS"], state["WAIT"])),
        stalled=frames.wait | ~core.events.ready,
    )
    proof.cover(frames.capture.valid)
    proof.check(~frames.busy, when=proof.past(frames.capture.valid & frames.capture.ready))
    proof.run(4, cover_depth=40)


def test_no_pixel_outside_the_roi_converts_in_the_chip():
    config = small_config(4, 3, pixel_bits=8, chip=True)
    proof = Proof(end := FreeRunningFrontEnd(config), cells := GroupArray(config))
    array, core, m = end.array, end.core, proof.m
    m.d.comb += [cells.phase[name].eq(end.timed.phase[name]) for name, _ in PHASE]
    m.d.comb += [cells.rows.eq(array.rows), cells.columns.eq(array.columns)]
    m.d.comb += [cells.theta.eq(array.theta), cells.convert_all.eq(array.convert_all)]

    # The ROI of the last request that the readout accepted.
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
