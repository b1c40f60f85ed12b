"""The whole NPU. Every output of every layer is checked, and not only the box."""

from dataclasses import replace

import cocotb
import numpy as np
import pytest

from blisscam.engines.npu_replay import ProbedNpu
from golden.systolic import isa, npu
from golden.systolic.assembler import assemble, cycle_bound, disassemble
from golden.systolic.program import Layer, Program
from hw.systolic.sizing import results_at_once
from tb import stimulus
from tb.bench import Bench, bench_test, now
from tb.runner import run_bench


class Probed(ProbedNpu):
    """At the bench's sizes."""

    def __init__(self, array_size):
        sizes = {"grid_width": 13, "grid_height": 9, "weight_bytes": 32768, "channels": 128}
        sizes |= {"activation_bytes": 16384, "watchdog_cycles": 2**15 if array_size > 2 else 50_001}
        config = stimulus.small_config(
            50, 33, array_size=array_size, compact=array_size == 2, **sizes
        )
        super().__init__(config)


make = Probed


@pytest.mark.parametrize("array_size", [2, 4, pytest.param(8, marks=pytest.mark.sim)])
def test_npu(array_size):
    run_bench(__name__, array_size=array_size)


class Harness:
    def __init__(self, bench):
        self.bench, self.config, self.expected = bench, bench.block.config, []
        self.ports = {name: bench.driver(name) for name in ("image", "feedback", "events", "infer")}

    async def load(self, image, over=None):
        """In a random order, so that a byte that also lands elsewhere is not overwritten later.

        Bytes that are the same in the image ``over`` are left alone.
        """
        offsets = self.bench.rng.permutation(len(image)).tolist()
        offsets = [i for i in offsets if not over or image[i] != over[i]]
        await self.ports["image"].send_all({"offset": i, "value": image[i]} for i in offsets)
        await self.bench.cycles(3)

    async def infer(self):
        """Returns the cycles taken."""
        start = now()
        await self.ports["infer"].send(0)
        return now() - start

    async def check(self, program, maps=None):
        """Runs the program on a new input."""
        shape = (2, self.config.grid_height, self.config.grid_width)
        maps = (
            self.bench.rng.integers(-128, 128, shape) if maps is None else np.full(shape, maps)
        ).astype(np.int8)
        maps[0, -1, -1] = 0  # This cell gets no events: the feedback must clear it.
        for port, cells in (("feedback", maps[1].ravel()), ("events", maps[0].ravel()[:-1])):
            await self.ports[port].send_all({"cell": i, "value": v} for i, v in enumerate(cells))
        await self.bench.cycles(3)
        self.maps = maps
        return await self.check_again(program)

    async def check_again(self, program):
        """Runs it at once, on the input that is there. Returns the cycles taken."""
        config, size, maps = self.config, self.config.array_size, self.maps
        for layer in program.layers:
            maps = npu.run_layer(layer, maps)
            spare = ((0, -len(maps) % size), (0, 0), (0, 0))
            tiles = np.pad(maps, spare, constant_values=layer.zero_point).reshape(
                -1, size, maps[0].size
            )
            self.expected += tiles.transpose(0, 2, 1).reshape(-1, results_at_once(config)).tolist()
        cycles = await self.infer()
        assert not self.bench.get("timed_out") and not self.expected
        assert self.bench.get("roi") == npu.to_roi(maps.ravel(), config)._asdict()
        assert cycles <= cycle_bound(program, config)
        return cycles


async def start(dut):
    harness = Harness(await Bench.start(dut, make))
    harness.bench.expect("outputs", harness.expected)
    return harness


def program_of(config, *layers):
    return Program(grid_width=config.grid_width, grid_height=config.grid_height, layers=layers)


@bench_test(400_000)
async def runs_random_programs(dut):
    harness = await start(dut)
    for convolutions in (3, 3, 1, isa.MAX_LAYERS - 2):
        while True:
            program = stimulus.random_program(harness.bench.rng, harness.config, convolutions)
            if (
                cycle_bound(program, harness.config) < 20_000
                and program.shapes[-3][1] * program.shapes[-3][2] < 40
            ):
                break
        await harness.load(image := assemble(program, harness.config))
        await harness.check(program)
    # The last layer that there is room for ends a program, even without its mark.
    mark = isa.CHANNELS_OFFSET - isa.DESCRIPTOR_BYTES + isa.DESCRIPTOR.fields["last"][1]
    await harness.load(image[:mark] + b"\0", over=image)
    await harness.check(program)


@bench_test()
async def runs_the_widest_map_and_the_largest_stride_and_padding(dut):
    harness = await start(dut)
    rng, most = harness.bench.rng, isa.MAX_PADDING
    program = program_of(
        harness.config,
        stimulus.random_layer(rng, 2, 2, (1, 1), stride=1, padding=(0, most, 0, most)),
        stimulus.random_layer(rng, 2, 2, (8, 1), stride=1, padding=(0, 6, 0, most)),
        stimulus.random_layer(rng, 2, 3, (2, 2), stride=isa.MAX_STRIDE, padding=(most, 0, 0, 0)),
        stimulus.box_layer(rng, 3, (2, 8), harness.config),
    )
    assert program.shapes[2] == (2, 2, isa.BLOCK_PIXELS)
    await harness.load(assemble(program, harness.config))
    await harness.check(program)


@bench_test()
@cocotb.parametrize(width=[1, 2, 3, 4, 5, 8, 9])
async def packs_the_taps_of_a_first_layer_of_any_width(dut, width):
    harness = await start(dut)
    rng, padding = harness.bench.rng, (1, width // 2, 0, width - 1)
    first = stimulus.random_layer(rng, 2, 3, (2, width), stride=3, padding=padding)
    _, *sides = first.output_shape((2, 9, 13))
    program = program_of(harness.config, first, stimulus.box_layer(rng, 3, sides, harness.config))
    await harness.load(assemble(program, harness.config))
    await harness.check(program)


@bench_test()
@cocotb.parametrize(operation=list(isa.Operation)[1:])
async def keeps_channels_apart_in_the_first_a_middle_and_the_last_layer(dut, operation):
    harness = await start(dut)
    rng, config = harness.bench.rng, harness.config
    program = program_of(
        config,
        stimulus.channelwise_layer(rng, 2, (2, 3), operation, padding=(1, 1, 0, 1)),
        stimulus.random_layer(rng, 2, 11, (1, 1), relu=False),
        stimulus.channelwise_layer(rng, 11, (3, 3), operation, stride=2, padding=(1, 0, 1, 1)),
        stimulus.random_layer(rng, 11, 4, (2, 2)),
        stimulus.channelwise_layer(rng, 4, (4, 5), operation),
    )
    await harness.load(binary := assemble(program, config))
    assert disassemble(binary, config).layers[2].operation is operation
    await harness.check(program)


@bench_test()
async def sums_full_scale_operands_exactly(dut):
    """The bias takes the sum away again, so a wrong low bit shows as well as a lost carry."""
    harness = await start(dut)
    config = harness.config
    weights = np.array([-128, 127, -128, 127])[:, None, None, None] * np.ones((2, 9, 13), int)
    sums = -128 * (weights.sum(axis=(1, 2, 3)) - weights[:, 0, 0, 0])
    ones = np.ones(4, int)
    program = program_of(
        config,
        Layer(weights=weights, bias=(-120, -99, -90, -110) - sums, multiplier=ones, shift=0 * ones),
    )
    await harness.load(assemble(program, config))
    await harness.check(program, maps=-128)


@bench_test()
async def sums_the_most_that_a_program_can(dut):
    """Eighteen saturated channels into one layer give sums beyond 33 million, of either sign."""
    harness, ones = await start(dut), np.ones(18, int)
    saturate = Layer(
        weights=np.ones((18, 2, 1, 1), int), bias=0 * ones, multiplier=ones, shift=0 * ones
    )
    weights = np.array([-128, 127, -128, 127])[:, None, None, None] * np.ones((18, 9, 13), int)
    sums = -128 * weights.sum(axis=(1, 2, 3))
    last = Layer(
        weights=weights, bias=(-120, -99, -90, -110) - sums, multiplier=ones[:4], shift=0 * ones[:4]
    )
    await harness.load(
        assemble(program := program_of(harness.config, saturate, last), harness.config)
    )
    await harness.check(program, maps=-128)


@bench_test()
async def uses_the_top_of_each_memory(dut):
    harness = await start(dut)
    rng, config = harness.bench.rng, harness.config
    channels = config.channels - 16 - max(config.array_size, 4)
    program = program_of(
        config,
        stimulus.random_layer(rng, 2, channels, (1, 1), relu=False),
        stimulus.random_layer(rng, channels, 16, (6, 3), stride=isa.MAX_STRIDE),
        replace(stimulus.box_layer(rng, 16, (3, 5), config), padding=(1, 1, 1, 2)),
    )
    await harness.load(image := assemble(program, config))
    assert len(image) > isa.load_sizes(config)[-1] - 512
    await harness.check(program)


@bench_test()
async def runs_a_wide_kernel_a_tall_one_and_long_strides_over_a_large_map(dut):
    harness = await start(dut)
    rng, most = harness.bench.rng, isa.MAX_PADDING
    for grown, kernel, options in (
        ((0, most, 0, most), (1, 42), {"stride": isa.MAX_STRIDE}),
        ((most, 0, most, 0), (37, 1), {"stride": 4}),
        ((most,) * 4, (2, 2), {"stride": 7, "padding": (most,) * 4}),  # Its blocks lie far apart.
    ):
        first = stimulus.random_layer(rng, 2, 8, (1, 1), relu=False, padding=grown)
        second = stimulus.random_layer(rng, 8, 3, kernel, **options)
        _, *sides = second.output_shape(first.output_shape((2, 9, 13)))
        last = stimulus.box_layer(rng, 3, [max(side - 7, 1) for side in sides], harness.config)
        program = program_of(harness.config, first, second, replace(last, stride=isa.MAX_STRIDE))
        await harness.load(assemble(program, harness.config))
        await harness.check(program)


@bench_test()
async def orders_and_clips_any_box(dut):
    """The biases give the box, at any scale. Each bit in turn decides which side is the lower."""
    harness, image = await start(dut), None
    rng, weights, multiplier = harness.bench.rng, np.zeros((4, 2, 2, 6), int), np.full(4, 2**15)
    for bit in [*range(8)] * 6:
        corner = rng.integers(256, size=2) >> rng.choice([0, 2, 2, 3], 2)
        other = corner ^ (1 << bit | rng.integers(1 << bit, size=2))
        scale = rng.integers(24, size=4)
        bias = rng.permutation([corner, other]).ravel() - 128 << scale
        layer = Layer(weights=weights, bias=bias, multiplier=multiplier, shift=15 + scale, stride=8)
        program, before = program_of(harness.config, layer), image
        await harness.load(image := assemble(program, harness.config), over=before)
        await (harness.check_again if before else harness.check)(program)


@bench_test()
async def gives_up_on_an_endless_program_and_runs_the_next(dut):
    harness = Harness(bench := await Bench.start(dut, make))
    config = harness.config
    program = program_of(config, stimulus.box_layer(bench.rng, 2, (9, 13), config))
    image = assemble(program, config)
    await harness.load(bytes(isa.DESCRIPTOR_BYTES) + image[isa.DESCRIPTOR_BYTES :])  # Counts wrap.
    assert await harness.infer() == config.watchdog_cycles + 1
    assert bench.get("timed_out")
    await bench.cycles()
    assert not bench.get("timed_out") and not dut.infer_tready.value
    await harness.load(image[: isa.DESCRIPTOR_BYTES])
    bench.expect("outputs", harness.expected)
    assert await harness.check(program) == await harness.check_again(program)
    roi = bench.get("roi")
    await bench.cycles(20)
    assert bench.get("roi") == roi
