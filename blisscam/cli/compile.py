"""`blisscam compile`"""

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
        help="in floats, or statically quantised to 8 bits",
    )
    add("--out", type=Path, metavar="FILE.npu", help="default: beside the model")
    add("--c-array", type=Path, metavar="FILE.h", help="also write it for C; MODEL may be a .npu")
    add(
        "--input-scale",
        type=options.within(1e-9, 1e9, float),
        default=1.0,
        metavar="S",
        help="the model takes the maps (0 to 127) times S (default 1)",
    )
    unit = parser.add_mutually_exclusive_group().add_argument
    unit(
        "--fractions", action="store_true", help="the model gives fractions of the grid, not cells"
    )
    unit("--pixels", action="store_true", help="the model gives pixels of the sensor's --size")
    add("--clip", metavar="INPUT", help="to quantise and check on (default: synthetic eyes)")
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
