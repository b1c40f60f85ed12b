"""The coded exposure in a small sensor. It covers the sources, the core and ADC2's loop too."""

import cocotb
import numpy as np
import pytest

from blisscam.modes.coded.programs import CIRCLES, assemble, load_program
from golden.link.wire import Opcode, Status
from golden.modes.coded import formats
from golden.modes.coded.formats import PROGRAM_BYTES, Fault, Pattern, Source
from golden.modes.coded.huffman import Dictionary
from hw.sensor import Sensor
from tb import stimulus
from tb.bench import STALLS, Bench, bench_test
from tb.corners import note
from tb.host import Host
from tb.runner import run_bench
from tb.sequences import extreme, patterns
from tb.stimulus import command

IMMEDIATES = ("addi", "slti", "sltiu", "xori", "ori", "andi")
TOO_LATE = {"pattern": 2, "pattern_size": 3, "pattern_step": 1, "pattern_tiles": 6, "seed": 5}
"""Settings that are written once a frame is open, and so must not change it."""


def make(width, height, riscv):
    return Sensor(stimulus.small_config(width, height, array_size=2, coded=True, riscv=riscv))


@pytest.mark.parametrize(
    ("width", "height", "riscv"),
    [pytest.param(40, 3, True, marks=pytest.mark.signoff), (9, 2, False)],
)
def test_mode(width, height, riscv):
    run_bench(__name__, width=width, height=height, riscv=riscv)


async def ask(host, opcode, body=b""):
    return (await host.send(command(opcode, body)))[0]


async def expose(host, source, bodies, **settings):
    """Gives the masks' packets."""
    await host.write(mask_source=source, subexposures=len(bodies), **settings)
    await ask(host, Opcode.OPEN)
    await host.write(mask_source=3 - source, subexposures=99, **TOO_LATE)
    masks = [await ask(host, Opcode.SUBEXPOSE, body) for body in bodies]
    note("mask source", source.name)
    for mask in masks:
        note("mask fault", mask.fault.name)
    return masks


async def convert(host):
    (size,) = formats.bodies(host.config)[Opcode.CONVERT]
    return await ask(host, Opcode.CONVERT, b"\xff" * 128 + host.rng.bytes(size - 128))


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS[::3]))
async def runs_whole_frames_and_counts_each_pixels_exposure(dut, gaps, stalls):
    host = Host(await Bench.start(dut, make), gaps, stalls)
    size = formats.mask_bytes(host.config)
    for frame, (source, bodies) in enumerate(
        [(Source.PATTERN, [b""] * 5), (Source.ADC2, [host.rng.bytes(size) for _ in range(9)])]
    ):
        masks = await expose(host, source, bodies, pattern=Pattern.RANDOM, seed=frame)
        rows = [await convert(host) for _ in range(host.config.height)]
        counts = [row.arrays()["count"][0] for row in rows]
        assert np.array_equal(counts, np.sum([mask.mask for mask in masks], axis=0))
        assert {packet.frame for packet in (*masks, *rows)} == {frame}
        assert (await ask(host, Opcode.SUBEXPOSE)).status is Status.OUT_OF_ORDER
    assert (await convert(host)).status is Status.OUT_OF_ORDER
    assert (await host.capture()).frame == 2
    await host.bench.finish()


@bench_test()
async def takes_any_frame_number_and_any_patterns_settings(dut):
    host = Host(await Bench.start(dut, make), 0.0, 0.1)
    rng = host.rng
    for number, seed in zip(patterns(rng, 32), patterns(rng, 32), strict=True):
        await host.write(frame=number)
        for pattern in Pattern:
            sizes = {f"pattern_{name}": extreme(rng, 12) for name in ("size", "step")}
            settings = sizes | {"pattern": pattern, "pattern_tiles": seed >> 16, "seed": seed}
            await expose(host, Source.PATTERN, [b""] * 4, **settings)
        assert (await convert(host)).frame == number
    for bit in range(12):
        sizes = {"pattern_size": 1 << bit, "pattern_step": 1 << bit | 1}
        await expose(host, Source.PATTERN, [b""] * 2, pattern=Pattern.WINDOW, **sizes)
    await host.bench.finish()


@bench_test()
@cocotb.parametrize(
    (("tiles", "counts"), [(0x137F, [[900, 675], [450, 225]]), (0x8CEF, [[191, 382], [573, 764]])])
)
async def counts_to_900_subexposures(dut, tiles, counts):
    """Between them, the two frames set every bit of every column's count."""
    host, bodies = Host(await Bench.start(dut, make)), [b""] * np.max(counts)
    await expose(host, Source.PATTERN, bodies, pattern=Pattern.TILES, pattern_tiles=tiles)
    rows = [(await convert(host)).values[2, :2].tolist() for _ in range(2)]
    await host.bench.finish()
    assert rows == counts


@bench_test()
async def refuses_commands_out_of_their_order(dut):
    host = Host(await Bench.start(dut, make), 0.0, 0.1)
    assert (await ask(host, Opcode.SUBEXPOSE)).status is Status.OUT_OF_ORDER
    assert (await convert(host)).status is Status.OUT_OF_ORDER
    await host.write(mask_source=Source.ADC2, subexposures=0)
    assert (await ask(host, Opcode.OPEN, b"x")).status is Status.BAD_LENGTH
    await ask(host, Opcode.OPEN)
    assert (await convert(host)).status is Status.OUT_OF_ORDER
    size = formats.mask_bytes(host.config)
    for wrong in (1, size - 1, *(size ^ 1 << bit for bit in range(6))):
        assert (await ask(host, Opcode.SUBEXPOSE, bytes(wrong))).status is Status.BAD_LENGTH
    assert (await ask(host, Opcode.SUBEXPOSE, b"\xff" * size)).mask.all()
    assert (await ask(host, Opcode.SUBEXPOSE)).status is Status.OUT_OF_ORDER
    assert (await ask(host, Opcode.CONVERT)).status is Status.BAD_LENGTH
    assert (await convert(host)).row == 0
    for pattern in Pattern:  # Each is begun in the middle of the one before.
        await host.write(
            subexposures=9, mask_source=0, pattern=pattern, pattern_tiles=0x1E3C, pattern_size=2
        )
        await host.send(command(Opcode.OPEN), *[command(Opcode.SUBEXPOSE)] * 3)
    await host.bench.finish()


@bench_test()
async def decodes_the_longest_codes_with_a_dictionary_of_any_size(dut):
    host = Host(await Bench.start(dut, make), 0.0, 0.3)
    size = formats.mask_bytes(host.config)
    for length in (32, 64, 128, 256, 272):
        symbols = host.rng.permutation(256)[: length - 16].astype(np.uint8)
        dictionary = Dictionary(bytes([*[0] * 14, 1, len(symbols) - 1]) + symbols.tobytes())
        assert (await ask(host, Opcode.DICTIONARY, dictionary.body)).status is Status.OK
        plain = host.rng.choice(symbols, size).tobytes()
        longest, first = map(dictionary.compress, (plain, symbols[:1].tobytes() * size))
        masks = await expose(host, Source.HUFFMAN, [first + b"x", b"\xff" * 2, b"", longest])
        faults = [mask.fault for mask in masks]
        assert faults == [Fault.EXCESS, Fault.BAD_CODE, Fault.CUT, Fault.NONE]
        assert masks[-1].words == plain
    for source in Source:  # The others ignore the dictionary, and the decoder's last fault.
        await expose(host, source, [host.rng.bytes(size) for _ in range(2)])
    await host.bench.finish()


@bench_test()
async def reports_a_bad_dictionary_and_a_cut_stream(dut):
    host = Host(await Bench.start(dut, make), 0.1, 0.3)
    assert (await expose(host, Source.HUFFMAN, [b"x"]))[0].fault is Fault.NOT_LOADED
    plain = bytes(host.rng.integers(5, size=formats.mask_bytes(host.config)).tolist())
    dictionary = Dictionary.for_data(plain)
    coded = dictionary.compress(plain)
    for bad in (b"", dictionary.body[:-1], b"\3" + bytes(15) + b"abc"):
        assert (await ask(host, Opcode.DICTIONARY, dictionary.body)).status is Status.OK
        whole, cut, again = await expose(host, Source.HUFFMAN, [coded, coded[:-1], coded])
        assert whole.words == again.words == plain and cut.fault is Fault.CUT
        assert (await ask(host, Opcode.DICTIONARY, bad)).status is Status.BAD_VALUE
        assert (await expose(host, Source.HUFFMAN, [coded]))[0].fault is Fault.NOT_LOADED
    sound = command(Opcode.DICTIONARY, dictionary.body)
    wrong_crc = sound[:-2] + bytes([sound[-2] % 255 + 1]) + sound[-1:]
    assert [reply.status is Status.OK for reply in await host.send(sound, wrong_crc)] == [1, 0]
    assert (await expose(host, Source.HUFFMAN, [coded]))[0].fault is Fault.NOT_LOADED
    await host.bench.finish()


def every_instruction(rng):
    """Stores the result of each RV32I instruction on random operands, for ever."""
    lines = ["lui s0, 0x80000", "li s1, 2040", "top:"]
    for n, kind in enumerate(["beq", "bne", "blt", "bge", "bltu", "bgeu"] * 2):
        lines += [f"li a0, {rng.integers(-2, 2)}", f"li a1, {rng.integers(-2, 2)}", "li a2, 0"]
        lines += [f"{kind} a0, a1, over{n}", f"jal a2, over{n}", f"over{n}:", "sw a2, 0(s0)"]
    results = [
        f"{op} a2, a0, a1"
        for op in ["add", "sub", "sll", "slt", "sltu", "xor", "srl", "sra", "or", "and"]
    ]
    results += [f"{op} a2, a0, {rng.integers(-2048, 2048)}" for op in IMMEDIATES]
    results += [f"{op} a2, a0, {rng.integers(32)}" for op in ("slli", "srli", "srai")]
    results += [
        f"{op} a2, {at}(s1)" for op, at in (("lb", 3), ("lbu", 1), ("lh", 2), ("lhu", 0), ("lw", 0))
    ]
    for line in (*results, "lw a2, 4(s0)", "auipc a2, 5", "auipc a3, 0\njalr a2, a3, 8"):
        lines += [f"li a{n}, {rng.integers(-(2**31), 2**31)}" for n in (0, 1)]
        lines += [
            "sw a0, 0(s1)",
            "sh a1, 2(s1)",
            "sb a1, 1(s1)",
            "sb a1, 0(s0)",
            line,
            "sw a2, 0(s0)",
        ]
    return "\n".join([*lines, "j top"])


@bench_test()
async def runs_mask_programs_and_gives_up_on_an_endless_one(dut):
    host = Host(await Bench.start(dut, make), 0.0, 0.2)
    assert (await expose(host, Source.PROGRAM, [b""]))[0].fault is Fault.NOT_LOADED
    if host.config.riscv:
        endless = "lui s0, 0x80000\nsw s0, 0(s0)\nhere:\nlw a0, 0(s0)\nj here"
        for image, count, fault in (
            (assemble(endless), 2, Fault.TIMEOUT),
            (assemble(every_instruction(host.rng)), 8, Fault.NONE),
            (load_program(CIRCLES), 2, Fault.NONE),
        ):
            await ask(host, Opcode.PROGRAM, image.ljust(PROGRAM_BYTES, b"\0"))
            masks = await expose(host, Source.PROGRAM, [b""] * count)
            assert {mask.fault for mask in masks} == {fault}
        assert (await expose(host, Source.PROGRAM, [b""]))[0].words == masks[0].words
    refusal = Status.BAD_LENGTH if host.config.riscv else Status.BAD_OPCODE
    assert (await ask(host, Opcode.PROGRAM, b"short")).status is refusal
    assert (await expose(host, Source.PROGRAM, [b""]))[0].fault is Fault.NOT_LOADED
    await host.bench.finish()
