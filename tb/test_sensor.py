"""A small top against the model, byte for byte. It covers the parser, registers and sequencer."""

import random

import cocotb
import numpy as np
import pytest

from golden import link, packets
from golden.link import wire
from golden.link.wire import Mode, Opcode, RoiSource, Status
from golden.registers import Access, register_table
from golden.roi import Roi
from golden.sensor import Sensor as Model
from golden.systolic import isa
from hw.sensor import Sensor
from tb import sequences, stimulus
from tb.bench import STALLS, Bench, bench_test, now
from tb.corners import note
from tb.host import Host
from tb.modes.centroid.eyes import drawn_eye
from tb.runner import run_bench
from tb.stimulus import command


def make(gate_clock=False, **sizes):
    return Sensor(stimulus.small_config(**sizes, watchdog_cycles=4000), gate_clock=gate_clock)


@pytest.mark.parametrize(
    "sizes",
    [
        {},
        pytest.param({"gate_clock": True}, marks=pytest.mark.signoff),
        pytest.param(
            {"centroid": True, "events": True, "isp": True, "coded": True, "stride": True},
            marks=pytest.mark.signoff,
        ),
        {
            "width": 11,
            "height": 7,
            "pixel_bits": 8,
            "array_size": 2,
            "compact": True,
            "output_bytes": 0,
        },
    ],
    ids=["20x14", "gated", "every mode", "11x7"],
)
def test_sensor(sizes):
    run_bench(__name__, **sizes)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS[::3]))
async def predicts_reuses_and_falls_back(dut, gaps, stalls):
    host = Host(await Bench.start(dut, make), gaps, stalls)

    async def sources(count):
        return " ".join([(await host.capture()).source.name for _ in range(count)])

    await host.write(seed=int(host.rng.integers(2**32)), frame=2**32 - 3, budget=30)
    await host.send(host.feedback())
    assert await sources(1) == "WHOLE"
    await host.send(host.program())
    assert await sources(4) == "NETWORK NETWORK NETWORK WHOLE"
    await host.write(reuse=3, feedback_life=9)
    await host.send(host.feedback())
    assert await sources(4) == "NETWORK REUSED REUSED NETWORK"
    await host.send(command(Opcode.FEEDBACK))
    assert await sources(1) == "WHOLE"
    await host.write(reuse=0)
    await host.send(host.feedback())
    assert await sources(2) == "NETWORK NETWORK"
    await host.write(imaging=1, fixed_roi=1)
    assert await sources(1) == "IMAGING"
    await host.bench.finish()


@bench_test()
async def samples_any_fixed_roi_at_any_theta(dut):
    host = Host(await Bench.start(dut, make), 0.05, 0.2)
    config = host.config
    far_x, far_y = (2 ** (side - 1).bit_length() - 1 for side in (config.width, config.height))
    rois = [
        *stimulus.corner_rois(config),
        Roi(9, 6, 2, 1),
        Roi(3, 3, 2, 3),
        Roi(3, 3, 3, 2),
        Roi(0, 0, config.width, 1),
        Roi(0, 0, 1, config.height),
        Roi(far_x, far_y, far_x, far_y),
    ]
    for bit in (1 << n for n in range(far_x.bit_length())):  # Each bit decides the corners' order.
        rois += [Roi(bit, 0, bit - 1, 0), Roi(bit - 1, 0, bit, 0)]
        rois += [Roi(0, bit, 0, bit - 1), Roi(0, bit - 1, 0, bit)] * (bit < far_y)
    await host.write(fixed_roi=1, fixed_theta=1)
    for index, roi in enumerate(rois):
        await host.write(theta=index % 16, sigma=(1 << index % (config.pixel_bits + 1)) - 1)
        await host.write(**{f"roi_{k}": v for k, v in roi._asdict().items()})
        note("ROI", {"inverted": roi.x0 > roi.x1, "off the sensor": roi.x1 >= config.width})
        assert (await host.capture()).roi == (roi if roi == roi.legal(config) else rois[0])
    black, white = (stimulus.frame(np.full(host.image.shape, v, np.uint8)) for v in (0, 255))
    await host.write(sigma=0)
    assert (await host.send(black, white))[1].events == config.pixels
    await host.bench.finish()


@bench_test()
async def has_the_registers_of_the_table(dut):
    host = Host(await Bench.start(dut, make), 0.1, 0.1)
    table = {r.address: r for r in register_table(host.config).values()}
    addresses = [*range(max(table) + 2), 0x90, 0xC0, 0xFF]
    reads = [command(Opcode.READ, [address]) for address in addresses]
    await host.send(*reads)
    statuses = set()
    for address in addresses:
        bits = table[address].bits if address in table else 1
        value, too_high = int(host.rng.integers(2**bits)), [1 << bit for bit in range(bits, 32)]
        if address not in table or table[address].access is not Access.SETTING:
            too_high = []
        for each in (value, value ^ 2**bits - 1):
            write = link.write_command(address, each)
            replies = await host.send(write, command(Opcode.READ, [address]))
            statuses.add(replies[0].status)
        for each in too_high[:: 1 + 4 * bool(host.config.options)]:
            statuses.add((await host.send(link.write_command(address, each)))[0].status)
    await host.send(*reads)
    await host.bench.finish()
    assert statuses == {Status.OK, Status.BAD_REGISTER, Status.BAD_VALUE}


@bench_test()
async def calibrates_and_then_keeps_to_the_budget(dut):
    host = Host(await Bench.start(dut, make), 0.0, 0.2)
    await host.write(seed=int(host.rng.integers(2**32)), fixed_roi=1, roi_x1=3, roi_y1=2)
    await host.capture()  # Its small ROI must not be the calibration's.
    await host.write(fixed_roi=0, imaging=1)
    await host.send(
        command(Opcode.CALIBRATE), *(stimulus.read(host.config, f"rate_{t}") for t in range(16))
    )
    thetas = []
    for share in (0, 0.1, 0.5, 1):
        await host.write(imaging=0, budget=int(share * host.config.pixels))
        thetas.append((await host.capture()).theta)
        rate = await host.ask_rtl_alone(stimulus.read(host.config, "cycles_rate"))
        assert rate.value == (thetas[-1] + 2) * (host.config.pixels.bit_length() + 4)
    await host.bench.finish()
    assert thetas == sorted(thetas, reverse=True) and thetas[-1] == 0


@bench_test(400_000)
async def refuses_bad_commands_and_the_next_frame_is_right(dut):
    host = Host(await Bench.start(dut, make), 0.05, 0.1)
    rng, program, statuses = host.rng, host.program(), set()
    sizes = isa.load_sizes(host.config)
    bad = [b"\1\0", command(0), command(0x1F, b"abc"), command(Opcode.CALIBRATE, b"x")]
    bad += [command(Opcode.LOAD, bytes(n)) for n in (sizes[0] - 1, sizes[-1] + 1)] + [
        program[:300] + b"\0"
    ]
    for good in (
        host.next_frame(),
        host.feedback(),
        *stimulus.write(host.config, sigma=1),
        stimulus.read(host.config, "seed"),
    ):
        message, at = link.unframe(good), rng.integers(3, len(good) - 1)
        bad += [link.frame(message[:-1]), link.frame(message + b"\1"), good[:at] + good[at + 1 :]]
        bad += [good[:at] + bytes([good[at] ^ 1 << rng.integers(8)]) + good[at + 1 :]]
    for coded in bad:
        if (await host.send(host.feedback(), host.next_frame()))[1].source is RoiSource.WHOLE:
            await host.send(program)
        statuses |= {reply.status for reply in await host.send(coded)}
        await host.capture()
    await host.bench.finish()
    assert statuses == {Status.DAMAGED, Status.BAD_OPCODE, Status.BAD_LENGTH}


@bench_test()
async def knows_no_other_opcode_and_takes_a_program_of_any_length(dut):
    host = Host(await Bench.start(dut, make))
    if host.config.options or host.config.compact or host.bench.block.gate_clock:
        pytest.skip("the builds parse alike")
    sizes, program = isa.load_sizes(host.config), host.program()
    for size in (0, *(1 << bit for bit in range(sizes[-1].bit_length() - 1))):
        reply = await host.ask_rtl_alone(command(Opcode.LOAD, bytes(size)))
        assert reply.status is (Status.OK if size in sizes else Status.BAD_LENGTH)
    host.model.feed(program)  # The longest has bytes that are never used, and overwrite no others.
    padded = link.frame(link.unframe(program).ljust(1 + sizes[-1], b"\xa5"))
    assert (await host.ask_rtl_alone(padded)).status is Status.OK
    await host.send(host.feedback(), host.next_frame())
    await host.send(*(command(byte, b"\1") for byte in range(256) if byte not in list(Opcode)))
    assert (await host.capture()).source is RoiSource.NETWORK
    await host.bench.finish()


@bench_test(1_000_000)
async def takes_every_command_after_every_other(dut):
    host = Host(await Bench.start(dut, make), 0.02, 0.1)
    rng, config, programs = host.rng, host.config, [host.program() for _ in range(2)]
    rates = [stimulus.read(config, f"rate_{theta}") for theta in (0, 5)]
    kinds = {
        "frame": lambda: [host.next_frame()],
        "fed frame": lambda: [host.feedback(), host.next_frame()],
        "feedback": lambda: [host.feedback()],
        "withdrawal": lambda: [command(Opcode.FEEDBACK)],
        "program": lambda: [random.choice(programs)],
        "write": lambda: stimulus.write(config, **sequences.core_settings(rng, config)),
        "read": lambda: [stimulus.read(config, sequences.readable(rng, config))],
        "calibration": lambda: [command(Opcode.CALIBRATE), *rates],
        "damaged": lambda: [host.damaged(kinds[random.choice(list(kinds)[:7])]()[0])],
    }
    if config.options:
        kinds["mode"] = lambda: stimulus.write(config, mode=random.choice(list(Mode)))
        kinds["mask"] = lambda: [command(random.choice([Opcode.OPEN, Opcode.SUBEXPOSE]))]
    steps = {kind: lambda coded=coded: host.send(*coded()) for kind, coded in kinds.items()}
    await sequences.run_every_pair(rng, "link", steps)
    await host.bench.finish()


@bench_test()
async def loses_nothing_to_a_host_that_stops_reading(dut):
    host = Host(await Bench.start(dut, make), 0.0, 1.0)
    commands = [*stimulus.write(host.config, imaging=1), *(host.next_frame() for _ in range(8))]
    sending = cocotb.start_soon(host.send(*commands))
    await host.bench.cycles(6000)
    assert not sending.done()
    host.sink.stalls = 0.0
    await sending
    await host.bench.finish()


@bench_test()
async def starts_afresh_after_a_reset_at_any_stage(dut):
    host = Host(await Bench.start(dut, make))
    program = host.program()
    for delay in (-40, 3, 30, 150, *host.rng.integers(200, 1500, 4), None):
        await host.send(program, host.feedback(), host.next_frame(), host.feedback())
        await host.bench.finish(quiet=2)
        coded = host.next_frame()
        if delay is None:  # Until its packet has begun.
            await host.send(coded)
            owed, delay = len(host.expected), 1
            while len(host.expected) == owed:
                await host.bench.cycles()
            note("reset", "in the packet")
        else:
            await host.send(coded[:delay] if delay < 0 else coded)
        await host.bench.cycles(max(delay, 1))
        note("reset", {"before the packet": delay == 3, "in capture": delay < 0})
        await host.bench.reset()
        host.expected.clear()
        host.model = Model(host.config)
        await host.capture()
    await host.bench.finish()


@bench_test()
async def counts_cycles_and_survives_a_corrupt_program(dut):
    host = Host(await Bench.start(dut, make))
    config = host.config
    counters = [r.name for r in register_table(config).values() if r.access is Access.COUNTER]
    await host.capture()
    endless = command(Opcode.LOAD, bytes(isa.load_sizes(config)[0]))
    assert (await host.ask_rtl_alone(endless)).status is Status.OK
    await host.send(host.feedback())
    coded = host.next_frame()
    expected, got = packets.parse(host.model.feed(coded)), await host.ask_rtl_alone(coded)
    assert got.source is RoiSource.TIMEOUT and got.roi == Roi.whole(config)
    assert np.array_equal(got.values, expected.values)
    note("corrupt program", "times out")

    capture, npu, rate, readout = [
        (await host.ask_rtl_alone(stimulus.read(config, n))).value for n in counters
    ]
    assert abs(capture / (1 + config.compact) - len(coded)) <= 4
    assert npu == config.watchdog_cycles + 1
    assert rate == (got.theta + 2) * (config.pixels.bit_length() + 4)
    assert 0 < readout - config.pixels - wire.FRAME_HEADER.itemsize < 20
    await host.send(host.program(), host.feedback(), host.next_frame())
    await host.bench.finish()


@bench_test()
async def counts_each_cycle_of_a_pause_in_a_frame_and_of_its_readout(dut):
    host, rest, readout = Host(await Bench.start(dut, make)), set(), set()
    coded, period = host.next_frame(), 1 << register_table(host.config)["cycles_capture"].bits
    plain = not (host.config.options or host.bench.block.gate_clock)
    await host.write(fixed_roi=1, fixed_theta=1, theta=10)
    for x0, pause in enumerate((*range(10, 14), *[period * 35 // 64 + 0x354] * plain)):
        await host.write(roi_x0=x0)
        await host.send(coded[:30])
        await host.bench.cycles(pause)
        [packet] = await host.send(coded[30:])
        counted = await host.ask_rtl_alone(stimulus.read(host.config, "cycles_capture"))
        rest.add(counted.value - pause)
        counted = await host.ask_rtl_alone(stimulus.read(host.config, "cycles_readout"))
        readout.add(counted.value - packet.roi.area)
    assert len(rest) == len(readout) == 1, (rest, readout)


@bench_test()
async def gives_a_legal_roi_from_a_program_of_noise(dut):
    host = Host(await Bench.start(dut, make))
    image = bytearray(link.unframe(host.program())[1:])
    for noise_from in (isa.CHANNELS_OFFSET, isa.DESCRIPTOR_BYTES, 0):
        image[noise_from:] = host.rng.bytes(len(image) - noise_from)
        await host.ask_rtl_alone(command(Opcode.LOAD, image))
        await host.send(host.feedback())
        host.model.feed(coded := host.next_frame())
        got = await host.ask_rtl_alone(coded)
        assert got.roi == got.roi.legal(host.config)
        assert got.source in (RoiSource.NETWORK, RoiSource.TIMEOUT)
        note("corrupt program", {"ends": got.source is RoiSource.NETWORK})
    await host.send(host.program(), host.feedback(), host.next_frame())
    await host.bench.finish()


@bench_test()
async def takes_a_write_after_the_frame_or_in_place_of_it(dut):
    host = Host(await Bench.start(dut, make))
    write = stimulus.write(host.config, imaging=1)
    before, _, after = await host.send(host.next_frame(), *write, host.next_frame())
    assert (before.source, after.source) == (RoiSource.WHOLE, RoiSource.IMAGING)
    note("write", "right behind a frame")
    write = stimulus.write(host.config, imaging=0)
    cut, done, after = await host.send(host.next_frame()[:50], *write, host.next_frame())
    assert (cut.status, done.status, after.frame) == (Status.DAMAGED, Status.OK, 2)
    note("write", "inside a frame")
    await host.bench.finish()


@bench_test(600_000)
async def counts_the_most_reuses_and_the_longest_life_of_feedback(dut):
    host = Host(await Bench.start(dut, make))
    if host.config.options or host.bench.block.gate_clock:
        pytest.skip("the plain builds count alike")
    await host.write(reuse=254, feedback_life=255, fixed_theta=1, theta=10)
    await host.send(host.program(), host.feedback())
    frames = await host.send(*[stimulus.frame(host.image.astype(np.uint8))] * 256)
    sources = [frame.source.name for frame in frames]
    assert sources == ["NETWORK", *["REUSED"] * 253, "NETWORK", "WHOLE"]
    await host.bench.finish()


@bench_test()
async def lets_a_cycle_counter_wrap(dut):
    host = Host(await Bench.start(dut, make))
    if (period := 1 << register_table(host.config)["cycles_capture"].bits) > 50_000:
        pytest.skip("the smallest build wraps soonest")
    coded, start = host.next_frame(), now()
    await host.send(coded[:30])
    await host.bench.cycles(period)
    await host.send(coded[30:])
    taken = now() - start
    counted = await host.ask_rtl_alone(stimulus.read(host.config, "cycles_capture"))
    assert abs(counted.value - (taken - period)) < 16
    note("wrap", "cycle counter")
    await host.capture()
    await host.bench.finish()


@bench_test()
async def lets_a_packet_leave_before_a_mode_begins_the_next(dut):
    host = Host(await Bench.start(dut, make), 0.0, 0.9)
    if not host.config.centroid:
        pytest.skip("the centroid is not built")
    await host.write(mode=Mode.CENTROID, imaging=1)
    await host.send(*(host.next_frame() for _ in range(3)))
    await host.write(standalone=1, imaging=0, budget=host.config.pixels)
    await host.send(host.program(), stimulus.frame(drawn_eye(host.rng, host.config).astype("u1")))
    assert (await host.capture()).source is RoiSource.NETWORK  # On the mode's own feedback.
    await host.bench.finish()


@bench_test()
async def starts_afresh_after_a_reset_in_any_mode(dut):
    host = Host(await Bench.start(dut, make))
    if not host.config.options:
        pytest.skip("no mode is built")
    coded = [command(Opcode.OPEN), *[command(Opcode.SUBEXPOSE)] * 2]
    for mode in (Mode.CENTROID, Mode.EVENTS, Mode.IMAGE, None):
        for delay in (*host.rng.integers(5, 60, 2), *host.rng.integers(60, 600, 2), None):
            await host.write(mode=mode or 0, subexposures=2, event_intensity=1)
            await host.send(*([host.next_frame(), host.next_frame()] if mode else coded))
            if delay is None:
                await host.bench.finish()
                continue
            await host.bench.cycles(int(delay))
            await host.bench.reset()
            host.expected.clear()
            host.model = Model(host.config)
