"""A small chip with real cells, over SPI, against the model; and the receiver behind it."""

import random
from itertools import pairwise

import cocotb
import numpy as np
import pytest

from golden.link.wire import Mode, Opcode, RoiSource, Status
from golden.pixel_ctrl.events import strided
from golden.pixel_ctrl.power_up import BiasedCells, hashed
from golden.registers import THETAS
from golden.systolic.assembler import assemble
from golden.timing import CONVERSION, EVENTIFICATION, Phase
from tb import sequences, stimulus
from tb.analog import as_bits
from tb.array_model import ArrayModel
from tb.bench import Bench, bench_test, now
from tb.chip_rig import Camera, Rig
from tb.corners import note
from tb.presets import NEAR_THE_END, preset
from tb.runner import run_bench
from tb.stimulus import command

SHORT = {f"{p.line}_cycles": 2 for p in Phase if p not in (Phase.DECIDE, Phase.RAMP)}
SHORT |= {"rise_gap": 10}
PERIOD, EXPOSURE = 2000, 1900


def make(centroid=False, dropped=0, gate_clock=False):
    sizes = {"pixel_bits": 8, "array_size": 2, "channels": 32, "grid_width": 4, "grid_height": 3}
    sizes |= {"weight_bytes": 256, "activation_bytes": 64, "output_bytes": 16}
    camera = Camera(stimulus.small_config(10, 4, **sizes, centroid=centroid), gate_clock)
    return preset(camera, ("dropped", "numbered", "to_number"), dropped) if dropped else camera


@pytest.mark.parametrize(
    "centroid", [False, pytest.param(True, marks=pytest.mark.signoff)], ids=["plain", "centroid"]
)
def test_chip(centroid):
    run_bench(__name__, centroid=centroid, dropped=0 if centroid else NEAR_THE_END)


@pytest.mark.signoff
@pytest.mark.parametrize("centroid", [False, True], ids=["plain", "centroid"])
def test_chip_with_its_clocks_gated(centroid):
    run_bench(__name__, centroid=centroid, dropped=0, gate_clock=True)


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ([1 << Phase.RESET | 1 << Phase.HOLD], "reset overlaps hold"),
        ([1 << Phase.RESET, 1 << Phase.TRANSFER], "transfer has no gap"),
        ([1 << Phase.TRANSFER], "with no reset"),
        ([1 << Phase.POWER_DOWN, 0, 1 << Phase.DECIDE], "decide may not follow power_down"),
        ([line for p in CONVERSION[:-1] for line in (1 << p, 0)], "ramp ended early"),
    ],
)
def test_the_compiled_array_refuses(lines, complaint):
    array = ArrayModel(stimulus.small_config())
    for phase in lines[:-1]:
        array.step(phase)
    with pytest.raises(AssertionError, match=complaint):
        array.step(lines[-1])


async def start(dut, power_up=lambda config: hashed, **settings):
    bench = await Bench.start(dut, make)
    rig = Rig(bench, power_up(bench.block.config))
    await rig.write(**SHORT | {"period": PERIOD, "exposure": EXPOSURE, "budget": 12} | settings)
    return rig


def program(rig):
    made = stimulus.box_program(rig.bench.rng, rig.config)
    return command(Opcode.LOAD, assemble(made, rig.config))


def feedback(rig):
    return command(Opcode.FEEDBACK, rig.bench.rng.bytes(rig.config.cells))


async def dropped(rig):
    return (await rig.read("dropped") - rig.bench.parameters.dropped) % 2**32


async def triggered_frame(rig):
    await rig.trigger()
    return await rig.next_frame()


@bench_test()
async def runs_free_to_the_cycle_and_equals_the_model(dut):
    rig = await start(dut, seed=9, feedback_life=2, select_cycles=7)
    await rig.ask(program(rig))
    await rig.write(free_run=1)
    sources = []
    for index in range(6):
        rig.converted = 0
        frame = await rig.next_frame()
        assert rig.converted == as_bits(frame.image()[1])
        sources.append(frame.source.name)
        if index in (0, 1):
            await rig.ask(feedback(rig))
        if index == 4:
            await rig.write(imaging=1)
    assert sources == ["WHOLE", "NETWORK", "NETWORK", "NETWORK", "WHOLE", "IMAGING"]
    resets, strobes, transfers = (rig.pulses[k] for k in (Phase.RESET, "strobe", Phase.TRANSFER))
    assert {b[0] - a[0] for a, b in pairwise(resets)} == {PERIOD}
    for reset, strobe, transfer in zip(resets, strobes, transfers, strict=False):
        assert strobe == [reset[1], transfer[0]] and transfer[0] - reset[1] == EXPOSURE
    assert all(
        reset[1] < ramp[0] for reset, ramp in zip(resets[1:], rig.pulses[Phase.RAMP], strict=False)
    )
    assert await dropped(rig) == 0


@bench_test()
@cocotb.parametrize((("period", "exposure"), [(500, 8), (3, 1), (515, 5), (0, 0), (100, 1500)]))
async def sends_frames_and_answers_when_the_period_is_too_short(dut, period, exposure):
    """The reset phase alone takes 500 cycles, so the next frame is always due."""
    rig = await start(dut, period=period, exposure=exposure, reset_cycles=500)
    await rig.write(free_run=1)
    for _ in range(3):
        await rig.next_frame()
    await rig.write(free_run=0)
    await rig.bench.cycles(3000)
    await rig.bench.finish()
    assert await dropped(rig) == rig.exposures - len(rig.frames)
    assert exposure < 1000 or rig.exposures == len(rig.frames)


@bench_test()
async def keeps_its_cycle_counts_while_the_next_frame_is_taken(dut):
    rig = await start(dut, exposure=50, rise_cycles=4000)
    await triggered_frame(rig)
    counts = [await rig.read(f"cycles_{stage}") for stage in ("capture", "rate", "readout")]
    await rig.trigger()
    await rig.until(lambda: len(rig.pulses[Phase.RISE]) == 2)
    assert [await rig.read(f"cycles_{stage}") for stage in ("capture", "rate", "readout")] == counts
    assert len(rig.pulses[Phase.FALL]) == 1 and all(counts)


@bench_test()
async def gives_each_phase_its_length_and_its_gap(dut):
    wanted = {p: random.sample(range(1, 40), 2) for p in Phase}
    wanted[Phase.RAMP][0], wanted[Phase.DECIDE] = 3, [0, 0]
    select = random.randrange(140, 256)
    times = {
        f"{p.line}_{k}": n for p in Phase for k, n in zip(("cycles", "gap"), wanted[p], strict=True)
    }
    rig = await start(dut, exposure=200, select_cycles=select, **times)
    await triggered_frame(rig)
    assert {b - a for a, b in pairwise(rig.changes["rows"][: rig.config.height + 1])} == {select}
    await rig.trigger()
    await rig.until(lambda: len(rig.pulses[Phase.TRANSFER]) == 2)
    first = {phase: pulses[0] for phase, pulses in rig.pulses.items()}
    for phase in list(Phase)[:-1]:
        steps = {Phase.DECIDE: 8, Phase.RAMP: 256}.get(phase, 1)
        assert first[phase][1] - first[phase][0] == max(wanted[phase][0], 1) * steps
    for phase, following in (*pairwise(EVENTIFICATION), *pairwise(CONVERSION)):
        assert first[following][0] - first[phase][1] == max(wanted[phase][1], 1)
    holds, reset, transfer = rig.pulses[Phase.HOLD], *(rig.pulses[p][1] for p in list(Phase)[:2])
    assert holds[0][1] - holds[0][0] > wanted[Phase.HOLD][0]
    assert holds[1][0] - reset[1] == wanted[Phase.RESET][1]
    assert reset[0] - holds[0][1] == wanted[Phase.HOLD][1] <= transfer[0] - holds[1][1]
    assert transfer[0] - reset[1] == 200
    await rig.bench.finish()


@bench_test()
async def selects_each_line_for_as_long_as_it_is_told(dut):
    rig = await start(dut, exposure=50, budget=0)
    for cycles in (0, 1, 2, 4, 0x55, 0xAA):
        await rig.write(select_cycles=cycles)
        assert rig.is_resting()
        rig.changes["rows"].clear()
        await triggered_frame(rig)
        rows, columns = rig.changes.values()
        for changes in (rows[: rig.config.height + 1], columns[-rig.config.width - 1 :]):
            times = {b - a for a, b in pairwise(changes)}
            assert times == {cycles} if cycles > 50 else cycles <= min(times) <= max(times) < 50


@bench_test(600_000)
async def takes_every_command_after_every_other(dut):
    rig = await start(dut, exposure=50)
    rng, config = rig.bench.rng, rig.config

    async def calibrate():
        rig.wake_cells()
        await rig.ask(command(Opcode.CALIBRATE))

    async def frame():
        await triggered_frame(rig)
        await rig.bench.cycles(400 * config.centroid)

    steps = {
        "frame": frame,
        "feedback": lambda: rig.ask(feedback(rig)),
        "program": lambda: rig.ask(program(rig)),
        "write": lambda: rig.write(**sequences.core_settings(rng, config, 2)),
        "read": lambda: rig.ask(stimulus.read(config, sequences.readable(rng, config))),
        "calibration": calibrate,
    }
    await sequences.run_every_pair(rng, "chip", steps)
    await rig.bench.finish()


@bench_test()
async def pools_cells_in_which_every_pixel_has_an_event(dut):
    rig = await start(dut, exposure=50)
    rig.all_change = True
    await rig.ask(program(rig))
    await rig.ask(feedback(rig))
    frames = [await triggered_frame(rig) for _ in range(2)]
    assert (frames[1].events, frames[1].source) == (rig.config.pixels, RoiSource.NETWORK)


@bench_test()
async def holds_only_the_pixels_of_the_stride_and_changes_it_a_frame_later(dut):
    rig = await start(dut, exposure=50)
    rig.all_change, counted = True, 0
    await rig.ask(program(rig))
    for stride in (4, 1, 2, 4, 2, 1):
        await rig.write(event_stride=stride)
        await rig.ask(feedback(rig))
        assert (await triggered_frame(rig)).events == counted
        live = strided(np.ones(rig.light.shape, bool), stride)
        assert rig.holding == as_bits(live)
        counted = live.sum()


@bench_test()
async def calibrates_biased_cells_after_a_frame_and_drops_the_next(dut):
    rig = await start(dut, lambda config: BiasedCells(config, bias=2, skew=0.4), exposure=50)
    await rig.trigger()
    await rig.until(lambda: rig.frames)
    calibration = cocotb.start_soon(rig.ask(command(Opcode.CALIBRATE)))
    await rig.until(lambda: rig.pulses[Phase.HOLD])
    rig.wake_cells()
    await rig.until(lambda: len(rig.pulses[Phase.RAMP]) == 3)
    await rig.trigger()
    await calibration
    assert await dropped(rig) == 1 and rig.is_resting()
    rates = [(await rig.ask(stimulus.read(rig.config, f"rate_{t}"))).value for t in range(THETAS)]
    assert rates[0] == rig.config.pixels and rates[10] == 0 and len(set(rates)) > 3
    assert (await triggered_frame(rig)).frame == 2


@bench_test()
async def does_not_wait_for_a_late_host(dut):
    rig = await start(dut, exposure=50)
    await rig.ask(program(rig))
    await rig.ask(feedback(rig))
    late = feedback(rig)
    await rig.spi.send(late[:10])
    assert (await triggered_frame(rig)).source is RoiSource.NETWORK  # On the older feedback.
    await rig.spi.send(late[10:-1])
    await rig.trigger()
    await rig.until(lambda: len(rig.frames) == 2)
    assert await rig.spi.ask(b"\0") == rig.tell_model(late) and rig.bytes
    note("chip", "late host")
    await rig.bench.finish()
    assert (await triggered_frame(rig)).source is RoiSource.NETWORK
    await rig.ask(command(Opcode.FEEDBACK))
    assert (await triggered_frame(rig)).source is RoiSource.WHOLE


@bench_test()
async def takes_a_write_after_the_frame(dut):
    rig = await start(dut, exposure=50)
    await rig.trigger()
    await rig.until(lambda: rig.frames)
    await rig.write(imaging=1)
    assert rig.pulses[Phase.HOLD] and (await triggered_frame(rig)).source is RoiSource.IMAGING


@bench_test()
async def drops_whole_frames_while_the_link_stalls(dut):
    rig = await start(dut, imaging=1, period=500, exposure=300, decide_cycles=1)
    rig.link.stalls = 1.0
    await rig.write(free_run=1)
    await rig.until(lambda: rig.exposures > len(rig.frames) + 3)
    assert 2 <= await dropped(rig) < 10
    note("chip", "stalled link")
    rig.link.stalls = 0.0
    await rig.next_frame()
    await rig.write(free_run=0)
    await rig.bench.cycles(1000)
    await rig.bench.finish()
    assert await dropped(rig) == rig.exposures - len(rig.frames)
    assert rig.frames[-1].frame == rig.exposures - 1


@bench_test()
async def refuses_a_cut_command_and_a_frame(dut):
    rig = await start(dut, exposure=50)
    await rig.ask(program(rig))
    for coded in (*stimulus.write(rig.config, imaging=1), feedback(rig), program(rig)):
        await rig.ask(feedback(rig))
        await rig.spi.send(coded[:9])
        await rig.spi.exchange(coded[9], bits=int(rig.bench.rng.integers(1, 8)))
        reply = await rig.spi.reply()
        assert reply == rig.tell_model(coded[:9] + b"\0") and reply.status is Status.DAMAGED
        await triggered_frame(rig)
    note("chip", "cut command")
    assert (await rig.ask(command(Opcode.FRAME8))).status is Status.BAD_LENGTH
    assert (await triggered_frame(rig)).events == 0


@bench_test()
async def refuses_a_command_that_did_not_wait_for_the_last_reply(dut):
    rig = await start(dut, exposure=50)
    rig.wake_cells()
    calibrate, (write,) = command(Opcode.CALIBRATE), stimulus.write(rig.config, imaging=1)
    await rig.spi.send(calibrate + write)
    assert await rig.spi.reply() == rig.tell_model(calibrate)
    assert (await rig.spi.reply()).status is Status.DAMAGED
    assert (await triggered_frame(rig)).source is RoiSource.WHOLE


@bench_test()
async def gives_up_a_prediction_when_a_new_program_begins(dut):
    rig = await start(dut, exposure=50, fall_cycles=1)
    await rig.ask(coded := program(rig))
    await rig.ask(feedback(rig))
    await rig.spi.send(coded[:7])  # The next byte lets the first of the body through.
    rig.tell_model(command(Opcode.LOAD))
    await rig.trigger()
    await rig.until(lambda: rig.pulses[Phase.FALL])
    await rig.bench.cycles(40)
    await rig.spi.send(coded[7:])
    assert await rig.spi.reply() == rig.tell_model(coded)
    assert rig.frames[0].source is RoiSource.WHOLE
    await rig.bench.finish()
    assert (await triggered_frame(rig)).source is RoiSource.NETWORK


@bench_test()
async def starts_afresh_after_a_reset_in_each_phase(dut):
    bench = await Bench.start(dut, make)
    rig = Rig(bench)
    for phase in (*Phase, None):
        await rig.write(exposure=30, **SHORT)
        await triggered_frame(rig)
        if phase is not None:
            since = now()
            await rig.trigger()
            await rig.until(lambda: rig.pulses[phase][-1][0] > since + 40 * (phase is Phase.HOLD))  # noqa: B023
            await bench.reset()
            rig.restart()
            note("reset in a phase", phase.line)


@bench_test()
@cocotb.parametrize(standalone=[0, 1])
async def finds_the_centroid(dut, standalone):
    rig = await start(dut, exposure=50, budget=30)
    if not rig.config.centroid:
        pytest.skip("the centroid is not built")
    await rig.write(mode=Mode.CENTROID, standalone=standalone)
    await rig.ask(program(rig))
    for settings in ({}, {"window_x0": 1, "window_y1": 3}, {"fixed_threshold": 1, "threshold": 90}):
        await rig.write(**settings)
        await rig.ask(feedback(rig))
        for _ in range(3):
            await triggered_frame(rig)
            await rig.bench.cycles(400)
    assert any(frame.dark for frame in rig.frames)
