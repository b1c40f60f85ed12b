from dataclasses import replace

import numpy as np
import pytest

from blisscam.driver import SHIPPED_PROGRAM
from golden.config import Config
from golden.roi import Roi
from golden.systolic import isa, npu
from golden.systolic.assembler import assemble, cycle_bound, disassemble
from golden.systolic.program import Program, ProgramError
from tb import stimulus

CONFIG = stimulus.small_config()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_ties_go_to_even_and_results_saturate():
    assert npu.requantise([-5, -3, -1, 1, 3, 5, 255, -259], 1, 1, 0, False).tolist() == [
        -2,
        -2,
        0,
        0,
        2,
        2,
        127,
        -128,
    ]
    assert npu.requantise([-9, 0, 9, 999], 1, 0, -7, True).tolist() == [-7, -7, 2, 127]
    assert npu.requantise([2**31 - 1, -(2**31)], 2**16 - 1, 47, 0, False).tolist() == [1, -1]


def test_a_layer_is_the_textbook_convolution(rng):
    layer = stimulus.random_layer(rng, 3, 2, (2, 3), stride=2, padding=(1, 2, 0, 1), relu=False)
    inputs = rng.integers(-128, 128, (3, 5, 6)).astype(np.int8)
    outputs = npu.run_layer(layer, inputs)
    assert outputs.shape == (2, 3, 4)
    for o, y, x in np.ndindex(outputs.shape):
        total = layer.bias[o]
        for c, i, j in np.ndindex(3, 2, 3):
            row, column = 2 * y + i - 1, 2 * x + j - 2
            tap = inputs[c, row, column] if 0 <= row < 5 and 0 <= column < 6 else layer.pad_value
            total += int(tap) * layer.weights[o, c, i, j]
        assert outputs[o, y, x] == npu.requantise(
            total, layer.multiplier[o], layer.shift[o], layer.zero_point, False
        )


@pytest.mark.parametrize(
    ("outputs", "roi"),
    [
        ((-128, -128, -128, -128), (0, 0, 3, 3)),
        ((-118, 127, -126, -108), (8, 80, 43, 399)),
        ((127,) * 4, (639, 399) * 2),
    ],
)
def test_the_box_is_ordered_and_clamped(outputs, roi):
    assert npu.to_roi(np.array(outputs, np.int8), Config()) == Roi(*roi)


@pytest.mark.parametrize("size", [2, 4, 8, 16])
def test_files_and_binaries_keep_what_a_program_computes(rng, size, tmp_path):
    config = replace(
        CONFIG, array_size=size, channels=128, weight_bytes=65536, activation_bytes=16384
    )
    for _ in range(20):
        program = stimulus.random_program(rng, config)
        maps = rng.integers(-128, 128, (2, 4, 6)).astype(np.int8)
        program.save(tmp_path / "a.npu")
        again = disassemble(assemble(Program.load(tmp_path / "a.npu"), config), config)
        assert np.array_equal(npu.infer(again, *maps), npu.infer(program, *maps))


def test_the_shipped_network_is_three_convolutions_and_two_full_layers_within_the_cycle_limit():
    program = Program.load(SHIPPED_PROGRAM)
    assert [shape[1:] == (1, 1) for shape in program.shapes[1:]] == [False] * 3 + [True] * 2
    assert cycle_bound(program, Config()) <= 50_000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bias": np.full(2, 2**31 - 1000)}, "overflow"),
        ({"weights": np.full((2, 2, 1, 1), 128)}, "weights must be integers"),
        ({"weights": np.ones((2, 2, 1, 1))}, "weights must be integers"),
        ({"shift": np.full(2, 48)}, "shift must be"),
        ({"multiplier": np.ones(3, int)}, "multiplier must have shape"),
        ({"stride": 0}, "stride"),
        ({"padding": (0, 16, 0, 0)}, "padding"),
    ],
)
def test_a_layer_that_the_npu_cannot_run_is_refused(rng, change, message):
    with pytest.raises(ProgramError, match=message):
        replace(stimulus.random_layer(rng, 2, 2, (1, 1)), **change)


@pytest.mark.parametrize(
    "change",
    [
        {"weight_bytes": 4096},
        {"activation_bytes": 2048},
        {"channels": 64},
        {"watchdog_cycles": 999},
    ],
)
def test_a_program_that_does_not_fit_names_what_is_short(change):
    with pytest.raises(ProgramError, match=f"needs {next(iter(change))}"):
        assemble(Program.load(SHIPPED_PROGRAM), Config(**change))


def test_a_damaged_binary_or_file_is_refused(rng, tmp_path):
    program = stimulus.random_program(rng, CONFIG)
    binary = assemble(program, CONFIG)
    for damaged in (
        bytes(len(binary)),
        binary[:-1],
        binary + b"\0",
        b"\xff" * len(binary),
        binary[:2] + b"\xff" + binary[3:],
    ):
        with pytest.raises(ProgramError, match="not a valid program"):
            disassemble(damaged, CONFIG)
    huge = bytearray(binary)  # A pooling layer whose weights would take a gigabyte.
    first = np.frombuffer(huge, isa.DESCRIPTOR, 1)
    first["out_tiles"] = first["kernel_width"] = first["kernel_height"] = 255
    first["operation"] = isa.Operation.SUM
    with pytest.raises(ProgramError, match="more channels"):
        disassemble(bytes(huge), CONFIG)
    program.save(path := tmp_path / "a.npu")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ProgramError, match="damaged"):
        Program.load(path)
    np.savez(tmp_path / "b.npz", npu_program=3)
    with pytest.raises(ProgramError, match="version 3"):
        Program.load(tmp_path / "b.npz")
