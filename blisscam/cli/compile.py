"""`blisscam compile`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli import options
from blisscam.engines.choice import build_of
from blisscam.files import check_distinct, replacing
from blisscam.learning.compiler.onnx_import import compile_onnx
from golden.systolic.assembler import assemble, cycle_bound


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL.onnx", help="statically quantised to 8 bits")
    add("--out", type=Path, metavar="FILE.npu", help="default: beside the model")
    add(
        "--input-scale",
        type=options.within(1e-9, 1e9, float),
        default=1.0,
        metavar="S",
        help="the model takes the maps (0 to 127) times S (default 1)",
    )
    add("--fractions", action="store_true", help="the model gives fractions of the grid, not cells")
    options.add_build(parser)


def main(arguments: Namespace) -> None:
    config, out = build_of(arguments), arguments.out or arguments.model.with_suffix(".npu")
    check_distinct(out, arguments.model)
    program = compile_onnx(arguments.model, config, arguments.input_scale, arguments.fractions)
    assemble(program, config)
    with replacing(out) as draft:
        program.save(draft)
    cycles = cycle_bound(program, config)
    print(f"{len(program.layers)} layers, {program.macs:,} MACs, at most {cycles:,} cycles: {out}")
