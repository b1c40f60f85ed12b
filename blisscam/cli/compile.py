"""`blisscam compile`

The model must have this form:

- Its input is the event map and the feedback map, as `[1, 2, 25, 40]` or `[1, 25, 40, 2]`. The
  batch size may be dynamic.
- Its output is x0, y0, x1 and y1. The unit is cells, unless you give `--fractions` or `--pixels`.
- Its layers form one chain. They may be convolutions (also grouped, depthwise or dilated), fully
  connected layers, and max, average or global pooling. The activations may be ReLU or Clip.
- Its numbers are floats, or are statically quantised to 8 bits. Both the QDQ form and the operator
  form are read, as PyTorch and ONNX Runtime write them.

Scales, biases, batch normalisation, Pad, transposes, flattening and shape arithmetic are merged
into the neighbouring layers at no cost. The exception is an offset that differs by channel and lies
between a ReLU and a padded layer, which costs one layer.

The command refuses branches, other activations, dynamic quantisation, unequal horizontal and
vertical strides, and average pooling that does not count its padding.

A float model is quantised with a range for each channel. The ranges are measured on input maps from
tracking synthetic eyes, or your own `--clip`. A quantised model keeps its own ranges.

The command then runs both the program and ONNX Runtime on those maps. If the model seems to use
another unit, a warning names the option to give. A quantised model rounds its input and saturates
its output, and the program does neither. The two therefore differ most for boxes outside the range
on which the model was quantised.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli import options
from blisscam.errors import BlisscamError, say
from blisscam.files import check_distinct, replacing
from blisscam.flows.ip.headers import c_array
from blisscam.learning.compiler import check
from blisscam.learning.compiler.examples import examples
from blisscam.learning.compiler.onnx_import import Model, cells_per_unit, to_program
from golden.config import Config
from golden.systolic.assembler import assemble, cycle_bound
from golden.systolic.program import Program, ProgramError


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "model",
        type=Path,
        metavar="MODEL.onnx",
        help="the network, in floats or statically quantised to 8 bits",
    )
    add(
        "--out",
        type=Path,
        metavar="FILE.npu",
        help="the program to write (default: beside the model)",
    )
    add(
        "--c-array",
        type=Path,
        metavar="FILE.h",
        help="also write the binary as a C array; MODEL may then be a .npu file",
    )
    add(
        "--input-scale",
        type=options.within(1e-9, 1e9, float),
        default=1.0,
        metavar="S",
        help="the model expects the maps (0 to 127) multiplied by S (default 1)",
    )
    unit = parser.add_mutually_exclusive_group().add_argument
    unit(
        "--fractions", action="store_true", help="the model gives fractions of the grid, not cells"
    )
    unit("--pixels", action="store_true", help="the model gives pixels of the sensor's --size")
    add(
        "--clip",
        metavar="INPUT",
        help="a recording on which to quantise and check (default: synthetic eyes)",
    )
    options.add_build(parser)


def main(arguments: Namespace) -> None:
    config, path, header = options.build_of(arguments).config(), arguments.model, arguments.c_array
    out, compiled = arguments.out or path.with_suffix(".npu"), path.suffix.lower() == ".npu"
    if compiled and (arguments.out or not header):
        raise BlisscamError(f"{path} is a program already; give only --c-array, to write it for C")
    for written in [header] * bool(header) + [out] * (not compiled):
        check_distinct(written, path)
    if header and header.resolve() == out.resolve():
        raise BlisscamError("--out and --c-array name the same file; give two")
    program = Program.load(path) if compiled else _compile(arguments, config, out)
    if header:
        with replacing(header) as draft:
            draft.write_text(c_array(assemble(program, config), header.stem, config))
        print(f"For C: {header}")


def _compile(arguments: Namespace, config: Config, out: Path) -> Program:
    model = Model.read(arguments.model, config)
    chain, seen = model.chain(config, arguments.input_scale), examples(arguments.clip)
    cells = cells_per_unit(config, fractions=arguments.fractions, pixels=arguments.pixels)
    program = to_program(chain, config, cells, seen.maps)
    assemble(program, config)
    with replacing(out) as draft:
        program.save(draft)
    cycles = cycle_bound(program, config)
    print(f"{len(program.layers)} layers, {program.macs:,} MACs, at most {cycles:,} cycles: {out}")

    share = check.holding(check.program_boxes(program, seen.maps), seen.pupils, config)
    source = arguments.clip or "synthetic eyes"
    print(
        f"On {len(seen.maps)} frames of {source}, its box holds the pupil in {100 * share:.0f} %."
    )
    try:
        oracle = check.Oracle(model)
    except ProgramError as error:
        say(f"Warning: ONNX Runtime cannot run the model, so nothing was compared: {error}")
        return program
    ranges = chain.input_span, chain.limits
    checked = check.Check(oracle, config, seen, arguments.input_scale, cells, *ranges)
    (largest, difference), doubts = checked.differences(program), list(checked.doubts())
    print(f"The largest difference from ONNX Runtime is {largest:.2f} cells.")
    if largest > max(difference, check.MOST_DIFFERENCE):
        print(
            f"It is {difference:.2f} but for where the model's output saturates and ours does not."
        )
    if difference > check.MOST_DIFFERENCE and not doubts:
        doubts.append(
            "that is over half a cell; calibrate the model's quantisation on maps like these"
        )
    for doubt in doubts:
        say(f"Warning: {doubt}.")
    return program
