"""The camera top against the model."""

import random
from itertools import pairwise, product, zip_longest

import cocotb
import numpy as np
import pytest
from cocotb.triggers import Timer
from cocotbext.axi import AxiResp

from golden import camera, packets
from golden.camera import Interrupt
from golden.registers import THETAS, Access
from golden.systolic import isa
from hw.camera import Camera
from tb import sequences, stimulus
from tb.bench import PERIOD_NS, STALLS, Bench, bench_test, now
from tb.camera_rig import COUNTERS, Rig
from tb.presets import NEAR_THE_END, preset
from tb.runner import run_bench


def make(pixel_bits=10, counted=0):
    sizes = {"array_size": 4, "channels": 32, "weight_bytes": 512, "activation_bytes": 64}
    sizes |= {"stride": pixel_bits == 8}
    config = stimulus.small_config(18, 10, pixel_bits=pixel_bits, grid_height=5, **sizes)
    return preset(Camera(config), COUNTERS, counted) if counted else Camera(config)


@pytest.mark.parametrize("pixel_bits", [pytest.param(8, marks=pytest.mark.signoff), 10])
def test_camera(pixel_bits):
    run_bench(__name__, pixel_bits=pixel_bits, counted=NEAR_THE_END * (pixel_bits == 10))


async def start(dut, *chances):
    rig = Rig(await Bench.start(dut, make), *chances)
    rig.program = stimulus.box_program(rig.bench.rng, rig.config)
    cocotb.start_soon(mark_idle_video(dut))
    return rig


async def mark_idle_video(dut):
    """TUSER and TLAST mean nothing without TVALID."""
    while True:
        await dut.video_tvalid.falling_edge
        dut.video_tuser.value, dut.video_tlast.value = random.choices([0, 1], k=2)


async def feed_back(rig, piece=None):
    await rig.feed_back(rig.bench.rng.bytes(rig.config.cells), piece)


@bench_test()
@cocotb.parametrize(chances=STALLS)
async def gives_the_models_packets(dut, chances):
    rig, sources = await start(dut, *chances), []
    await rig.write(budget=40, seed=7, sigma=100)
    await rig.load(rig.program)
    for index in range(8):
        rig.show(image := rig.image())
        if index in (1, 2, 3, 4):  # While the frame arrives, feedback is still in time.
            await feed_back(rig)
        if index == 5:
            await rig.feed_back(b"")
        sources.append((await rig.check(image)).source.name)
        await rig.write(imaging=index == 6)
    assert sources == ["WHOLE", *["NETWORK"] * 4, "WHOLE", "WHOLE", "IMAGING"]
    assert (
        await rig.read("frame") == 8 and await rig.read("early") == await rig.read("malformed") == 0
    )


@bench_test()
@cocotb.parametrize(gaps=[0, 0.3])
async def drops_a_malformed_frame_and_the_next_is_right(dut, gaps):
    rig = await start(dut, gaps)
    await rig.load(rig.program)
    await rig.write(feedback_life=99)
    await feed_back(rig)
    lines = list(rig.image())
    faults = [lines[:1], lines[:-1], [*lines, lines[0]], [*lines, lines[0][:1]], [lines[0][:1]]]
    for y in (0, 4, len(lines) - 1):
        faults += [[*lines[:y], line, *lines[y + 1 :]] for line in (lines[y][:-1], [*lines[y], 5])]
    for count, fault in enumerate(faults, 1):
        assert (await rig.frame()).events or count == 1
        rig.show(fault)
        rig.spoil()
        if pause := random.choice([0, 0, *range(1, 14)]):
            await rig.video.wait()
            await rig.bench.cycles(pause)
        assert (await rig.frame()).events == 0
        assert (await rig.read("malformed"), await rig.read("early")) == (count, 0)


@bench_test()
async def times_out_a_frame_that_stops_and_then_takes_its_writes(dut):
    rig = await start(dut)
    await rig.frame()
    for count, limit in enumerate((0x155, 0x2AA), 1):
        await rig.write(timeout_cycles=limit, interrupt_enable=Interrupt.DROPPED, interrupts=3)
        rig.show(rig.image()[:4])
        rig.spoil()
        await rig.video.wait()
        stopped = now()
        await rig.write(seed=count, imaging=count - 1)
        assert (await rig.read("queued"), await rig.read("malformed")) == (2, count - 1)
        await dut.irq.rising_edge
        assert limit < now() - stopped < limit + 8
        for sigma in range(camera.QUEUED_WRITES + 8):
            await rig.write(sigma=sigma)
        assert (await rig.read("queued"), await rig.read("malformed")) == (0, count)
        assert (await rig.frame()).events == 0


@bench_test()
async def times_out_to_the_cycle(dut):
    rig, rest = await start(dut), set()
    await rig.write(interrupt_enable=Interrupt.DROPPED)
    for limit in (*(1 << bit for bit in range(14)), 0x3F, 0xFFF):
        await rig.write(timeout_cycles=limit, interrupts=3)
        rig.show(rig.image()[:1])
        await rig.video.wait()
        stopped = now()
        await dut.irq.rising_edge
        rest.add(now() - stopped - limit)
    assert len(rest) == 1, rest


@bench_test()
async def has_no_timeout_at_zero_and_no_early_one_at_a_long_limit(dut):
    rig = await start(dut)
    await rig.write(timeout_cycles=0)
    rig.show((image := rig.image())[:1])
    await rig.bench.cycles(300)
    for bit in range(11, rig.table["timeout_cycles"].bits):
        await rig.write(timeout_cycles=1 << bit | 1)
    rig.show(image[1:], marked=False)
    await rig.check(image)


@bench_test()
async def counts_each_frame_that_has_no_start_mark(dut):
    rig = await start(dut, 0.1)
    await rig.write(timeout_cycles=200)

    async def malformed(*frames, marked=False):
        for lines in frames:
            rig.show(lines, marked)
        await rig.video.wait()
        await rig.bench.cycles(20)
        return await rig.read("malformed")

    assert await malformed(rig.image(), rig.image(), rig.image()) == 3
    await rig.frame()
    assert await malformed(rig.image()) == 4
    assert (await rig.frame()).events  # The frame RAM was left alone.
    assert await malformed(np.tile(rig.image(), (3, 3)), marked=True) == 5  # However large it is.
    await rig.bench.cycles(200)
    assert await malformed(rig.image()) == 6 and await rig.read("early") == 0
    assert await malformed([[0]]) == 7  # One pixel more is the next frame's,
    assert await malformed([[0]]) == 7
    await rig.bench.cycles(200)
    assert await malformed([[0]]) == 8  # and so is one after the timeout.


@bench_test()
async def makes_its_writes_although_each_frame_cuts_the_last_short(dut):
    rig = await start(dut)
    for _ in range(12):
        rig.show(rig.image()[:-1])
    await rig.bench.cycles(20)
    await rig.write(seed=5)
    await rig.bench.cycles(4 * rig.config.pixels)
    assert await rig.read("seed") == 5 and not rig.video.idle()


@bench_test()
async def calibrates_between_frames_and_drops_those_that_come_meanwhile(dut):
    rig = await start(dut)
    rig.show(image := rig.image())
    await rig.bench.cycles(20)
    assert await rig.put(4 * rig.table["seed"].address, 77)
    await rig.write(calibrate=1)
    await rig.check(image)
    rig.show(rig.image())
    rig.model.feed(*stimulus.write(rig.config, seed=77))
    await rig.write(sigma=9)
    assert await rig.read("calibrating") and await rig.read("queued") == 1
    await rig.calibrate()
    for name in (f"rate_{theta}" for theta in range(THETAS)):
        expected = packets.parse(rig.model.feed(stimulus.read(rig.config, name))).value
        assert await rig.read(name) == expected
    assert (await rig.frame()).events and await rig.read("early") == 1


@bench_test()
async def keeps_its_cycle_counts_while_the_next_frame_arrives(dut):
    rig = await start(dut)
    names = [name for name, register in rig.table.items() if register.access is Access.COUNTER]
    await rig.load(rig.program)
    await feed_back(rig)
    await rig.frame()
    counts = [await rig.read(name) for name in names]
    rig.show(image := rig.image())
    await rig.bench.cycles(30)
    assert [await rig.read(name) for name in names] == counts and all(counts)
    await rig.check(image)
    await rig.write(imaging=1)
    await rig.frame()
    assert [bool(await rig.read(name)) for name in names] == [True, False, False, True]


@bench_test()
async def feedback_has_the_life_that_is_set_for_its_first_frame(dut):
    rig = await start(dut)
    await rig.load(rig.program)
    await rig.write(feedback_life=0)
    await feed_back(rig)
    await rig.write(feedback_life=2)
    sources = [(await rig.frame()).source.name]
    await rig.write(feedback_life=9)
    sources += [(await rig.frame()).source.name for _ in range(2)]
    assert sources == ["NETWORK", "NETWORK", "WHOLE"]


@bench_test()
async def takes_every_command_after_every_other(dut):
    rig = await start(dut, 0.05, 0.1)
    rng, config = rig.bench.rng, rig.config

    async def read():
        name = sequences.readable(rng, config)
        expected = packets.parse(rig.model.feed(stimulus.read(config, name))).value
        await rig.bench.cycles(20)
        assert await rig.read(name) == expected, name

    async def malformed():
        rig.show(rig.image()[:, :-1])
        rig.spoil()
        await rig.video.wait()

    async def fed_frame():
        await feed_back(rig)
        await rig.frame()

    steps = {
        "frame": rig.frame,
        "fed frame": fed_frame,
        "malformed frame": malformed,
        "feedback": lambda: feed_back(rig),
        "withdrawal": lambda: rig.feed_back(b""),
        "program": lambda: rig.load(rig.program),
        "write": lambda: rig.write(**sequences.core_settings(rng, config)),
        "read": read,
        "calibration": rig.calibrate,
    }
    await sequences.run_every_pair(rng, "camera", steps)


@bench_test(1_000_000)
async def ends_a_frame_after_its_longest_gap_and_the_set_silence(dut):
    rig, rest = await start(dut), set()
    await rig.write(fixed_theta=1, theta=10)
    cases = [([0x55], 0x2A), ([0x2AAAA], 0x5555), ([0x15555], 0xAAAA), ([0x7F], 0xFF)]
    for bit in range(10):  # A gap is followed by a shorter one, or by one that is just longer.
        cases += [([1 << bit, (1 << bit) - 1], 40), ([(1 << bit) - 1, 1 << bit], 40)]
    for index, (gaps, silence) in enumerate(cases):
        await rig.write(end_cycles=silence)
        rig.show((image := rig.image())[:1])
        await dut.video_tvalid.rising_edge
        for cycles, pause in (((1 << index % 5) - 1, True), (100, False)):
            await Timer(cycles * PERIOD_NS + 1, "ns")
            rig.video.pause = pause  # A pause within a line is no gap.
        for line, gap in zip_longest(image[1:], gaps):
            if gap is not None:
                await rig.video.wait()
                await Timer(gap * PERIOD_NS + 1, "ns")
            rig.video.send_nowait(line.tolist())
        await rig.video.wait()
        since = now()
        await dut.tx_tvalid.rising_edge
        rest.add(now() - since - max(gaps) - silence)
        await rig.check(image)
    assert len(rest) == 1, rest


@bench_test()
async def pools_the_last_events_however_short_the_silence(dut):
    rig = await start(dut)
    await rig.load(rig.program, piece=3)
    for silence in range(6):
        await rig.write(end_cycles=silence)
        await feed_back(rig, piece=1 + silence % 3)
        assert (await rig.frame()).source.name == "NETWORK"


@bench_test()
async def waits_a_line_gap_for_a_line_too_many(dut):
    rig = await start(dut)
    rig.show(rig.image()[:1])
    for _ in range(rig.config.height):
        await rig.video.wait()
        await rig.bench.cycles(3 * camera.END_CYCLES)
        rig.video.send_nowait([0] * rig.config.width)
    await rig.bench.cycles(1000)
    assert await rig.read("malformed") == 1 and rig.tx.empty()


@bench_test()
async def drops_frames_that_come_too_soon(dut):
    rig = await start(dut)
    await rig.load(rig.program)
    await rig.write(feedback_life=99, budget=20)
    await feed_back(rig)
    for pause in (0, 30, 100):
        rig.show(image := rig.image())
        if pause:
            await rig.video.wait()
            await rig.bench.cycles(pause)
        rig.show(rig.image())
        await rig.check(image)
        await rig.video.wait()
    assert await rig.read("early") == 3

    images = [rig.image() for _ in range(4)]
    for image in images:
        rig.show(image)
        await rig.video.wait()
        await rig.bench.cycles(camera.safe_blanking(rig.config, rig.program))
    for image in images:
        await rig.check(image)
    assert (await rig.read("early"), await rig.read("malformed")) == (3, 0)


@bench_test()
async def keeps_its_bus_and_its_packets_whole_while_tx_is_stalled(dut):
    rig = await start(dut)
    await rig.write(imaging=1, interrupt_enable=Interrupt.DROPPED)
    rig.tx.pause, images = True, []
    while not await rig.read("early"):
        assert not dut.irq.value
        images.append(rig.image())
        rig.show(images[-1])
        await rig.bench.cycles(1000)
    assert dut.irq.value and await rig.read("interrupts") == Interrupt.DROPPED
    seed = 4 * rig.table["seed"].address
    assert not await rig.put(4 * rig.table["theta"].address, 16)  # It takes no place in the queue.
    for value in range(1, camera.QUEUED_WRITES + 1):
        assert await rig.put(seed, value) and await rig.read("queued") == value
    assert not await rig.put(seed, camera.QUEUED_WRITES + 1)
    await rig.write(end_cycles=camera.END_CYCLES)  # The top's own registers need none.
    assert (await rig.read("seed"), await rig.read("queued")) == (0, camera.QUEUED_WRITES)
    rig.tx.pause = False
    for image in images[:-1]:
        await rig.check(image)
    assert await rig.read("seed") == camera.QUEUED_WRITES and await rig.read("interrupts") == 3
    await rig.write(interrupts=Interrupt.DROPPED)
    assert await rig.read("interrupts") == Interrupt.PACKET and not dut.irq.value


@bench_test()
async def interrupts_once_a_packet_has_left_and_no_sooner(dut):
    rig = await start(dut, 0.0, 0.5)
    await rig.write(interrupt_enable=Interrupt.PACKET)
    for _ in range(3):
        rig.show(image := rig.image())
        await dut.irq.rising_edge
        assert not rig.tx.empty()
        await rig.check(image)
        await rig.write(interrupts=Interrupt.DROPPED)
        assert dut.irq.value
        await rig.write(interrupts=Interrupt.PACKET)
        await rig.bench.cycles(3)
        assert not dut.irq.value


@bench_test()
async def a_frame_uses_one_program_and_one_set_of_settings(dut):
    rig = await start(dut)
    await rig.load(rig.program)
    await feed_back(rig)
    rig.show(image := rig.image())
    await rig.bench.cycles(20)
    assert await rig.put(4 * rig.table["imaging"].address, 1)
    assert (await rig.check(image)).source.name == "NETWORK" and await rig.read("imaging")
    assert await rig.put(camera.PROGRAM_BASE + 1, b"\0") and not await rig.read("has_program")


@bench_test()
async def answers_every_register_and_refuses_the_rest(dut):
    rig = await start(dut, 0.3, 0.3)
    await rig.bench.cycles(20)
    for name, register in rig.table.items():
        address, top = 4 * register.address, (1 << register.bits) - 1
        assert await rig.read(name) == register.reset, name
        for bit in range(register.bits, 32):
            assert not await rig.put(address, 1 << bit), name
        if register.access is Access.SETTING:
            for lane in range(4):
                assert not await rig.put(address + lane, b"\0"), name
            assert not await rig.put(address, bytes(3)) and not await rig.put(address + 1, bytes(3))
            for value in (top & 0x5555_5555, top & 0xAAAA_AAAA, top):
                assert await rig.put(address, value) and await rig.read(name) == value, name
            lane = register.address % 4  # A read may start at any byte.
            assert (await rig.bus.read(address + lane, 1)).data[0] == top >> 8 * lane & 255, name
        elif register.access not in (Access.STROBE, Access.FLAGS):
            assert not await rig.put(address, 0), name
    beyond = camera.FEEDBACK_BASE + 4 * -(-rig.config.cells // 4)
    for address in (4 * 0x2E, 4 * 0x10F, 4 * 0x110, 4 * 0x211, camera.FEEDBACK_BASE - 4, beyond):
        assert not await rig.put(address, 0)
    for address in (4 * 0x2E, 4 * 0x10F, camera.FEEDBACK_BASE, camera.PROGRAM_BASE):
        assert (await rig.bus.read(address, 4)).resp == AxiResp.SLVERR
    for name in ("seed", "end_cycles"):  # No other address is an alias.
        for bit in range(11, camera.address_bits(rig.config)):
            alias = 4 * rig.table[name].address | 1 << bit
            assert (await rig.bus.read(alias, 4)).resp == AxiResp.SLVERR
    numbers = {register.address for register in rig.table.values()}
    for number in {rig.table["seed"].address ^ 1 << bit for bit in range(11)} - numbers:
        assert not await rig.put(4 * number, 0), number


@bench_test()
async def takes_feedback_and_programs_within_their_windows_alone(dut):
    rig = await start(dut)
    windows = [
        range(camera.FEEDBACK_BASE, camera.FEEDBACK_BASE + rig.config.cells, 4),
        range(camera.PROGRAM_BASE, camera.PROGRAM_BASE + isa.load_sizes(rig.config)[-1], 4),
    ]
    flips = [0, *(1 << bit for bit in range(2, camera.address_bits(rig.config)))]
    for window, flip in product(windows, flips):
        for edge in (window[0] - 4, window[0], window[-1], window[-1] + 4):
            if (address := edge ^ flip) >= camera.FEEDBACK_BASE // 2:  # Above the registers.
                assert await rig.put(address, 0) == any(address in w for w in windows), address


@bench_test()
async def lets_reads_and_writes_take_turns(dut):
    rig = await start(dut)
    writes = [cocotb.start_soon(rig.write(end_cycles=value)) for value in range(1, 9)]
    reads = [cocotb.start_soon(rig.read("end_cycles")) for _ in writes]
    seen = [await read for read in reads]
    assert all(after == before + 1 for before, after in pairwise(seen[1:])), seen
    await writes[-1]
