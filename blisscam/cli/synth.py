"""`blisscam synth`

Without `--liberty`, a gate equivalent is four transistors, and the report lists each gate's weight.
With `--liberty`, it is the library's smallest NAND2, and buffer trees are added.

- Give the Liberty files of one corner. They may use any units of time and capacitance. Delays are
  reported in nanoseconds, and areas in the library's own unit.
- Cells that the library marks `dont_use` are left out. So are isolation, level-shifter, retention,
  always-on, power-switch and pad cells, and cells with `lpflow` or `probe` in their names.
- Memories are treated as macros. They are counted in bits, and never turned into flip-flops.
- FPGA resources are counted before placement. A 640×400 frame of 10-bit pixels is too large for an
  ECP5 85F, so the boards use 8 bits.
- The area at 22 nm assumes that area scales with the square of the node. That is cruder than
  DeepScaleTool, which the paper uses.
- The energy is for 40 frames with the default settings. `blisscam energy` takes other settings.

Results are cached, so only designs that have changed are synthesised again.
"""

import textwrap
from argparse import ArgumentParser, Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from blisscam.cli import options
from blisscam.errors import BlisscamError, say
from blisscam.files import SHIPPED_PROGRAM
from blisscam.flows import synth_report
from blisscam.flows.area.blocks import Design, designs
from blisscam.flows.area.chip import paper_chip
from blisscam.flows.area.library import Library
from blisscam.flows.area.mode_blocks import mode_designs
from blisscam.flows.area.survey import survey
from blisscam.flows.energy.comparisons import comparison_sections
from blisscam.flows.energy.constants import SETS, values
from blisscam.flows.energy.figures import Figures
from blisscam.flows.energy.model import Model, read_tables
from blisscam.flows.energy.report import frame_section, input_sections
from blisscam.flows.export import block_named
from blisscam.learning.studies.counts import measure_counts
from blisscam.loop.setup import Setup
from blisscam.report.sections import write_report
from blisscam.video.sources import Input, open_clip
from golden.config import Config

FRAMES = 40


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the report")
    meaning = "a standard-cell library's files, plain or gzipped, for area and timing"
    add("--liberty", type=Path, nargs="+", action="extend", metavar="FILE", help=meaning)
    meaning = "patterns of library cells to leave out, such as '*_1'"
    add("--dont-use", nargs="+", action="extend", default=[], metavar="PATTERN", help=meaning)
    add(
        "--constants",
        type=Path,
        metavar="FILE",
        help="your own values for the energy model, in TOML",
    )
    add(
        "--clip",
        default="demo",
        metavar="INPUT",
        help="the clip for the energy estimate (default demo)",
    )
    meaning = "leave out the optional modes, which halves the time"
    add("--no-modes", action="store_true", help=meaning)
    meaning = "size only this block, such as pixel_group, npu or rle_encoder, which is quick"
    add("--block", metavar="NAME", help=meaning)
    options.add_build(parser)


def _size_block(name: str, config: Config, library: Library, out: Path) -> None:
    design = Design(f"block-{name}", config, block_named(name, config), {"": name})
    blocks = survey([design], library)
    sections = synth_report.one_block_sections(blocks, library)
    figures = {"library": library.name, "config": vars(config), "blocks": blocks}
    write_report(out / "report.html", f"The block {name}", library.note, sections, figures)
    print(*sections, sep="\n")


def main(arguments: Namespace) -> None:
    build, tables = options.build_of(arguments), read_tables(arguments.constants)
    config = build.config()
    program = SHIPPED_PROGRAM if build.fit in (None, "shipped") else Path(build.fit or "")
    if arguments.liberty:
        library = Library.read(*arguments.liberty, dont_use=arguments.dont_use)
    elif arguments.dont_use:
        raise BlisscamError("--dont-use needs the library that --liberty names")
    else:
        library = Library.generic()
    if arguments.block:
        return _size_block(arguments.block, config, library, arguments.out)
    say("Synthesising and measuring. What has not changed since the last time is reused.")
    open_clip(arguments.clip, frames=1)  # A wrong name is refused before the long work.
    summary = synth_report.summary_section(survey(designs(config), library, fpga=False), library)
    print(summary, textwrap.fill(summary.note, 80), sep="\n", flush=True)

    with ThreadPoolExecutor() as meanwhile:
        measured = meanwhile.submit(
            measure_counts, Setup(Input(arguments.clip, FRAMES), build, program=program)
        )
        blocks = survey(designs(config), library)
        modes = {} if arguments.no_modes else survey(mode_designs(config), library)
    model = Model(measured.result(), Figures.read().for_build(config), tables)
    k, chip = values(tables[SETS[0]]), None
    sections = [summary, *synth_report.block_sections(blocks, library)]
    if library.flip_flop_gates:
        chip = paper_chip(blocks, config, library.flip_flop_gates, k)
        sections.append(synth_report.chip_section(chip, k))
    sections += synth_report.mode_sections(modes, library) if modes else []
    sections += [frame_section(model), *comparison_sections(model), *input_sections(model)]

    figures = {"library": library.name, "config": vars(config), "blocks": blocks, "chip": chip}
    figures |= {"modes": modes} | model.summary()
    title = f"The {config.width}×{config.height} sensor, array size {config.array_size}"
    intro = "Gates and FPGA resources are synthesised. Chip area, energy and latency are modelled."
    write_report(arguments.out / "report.html", title, intro, sections, figures)
    print(f"Each block, FPGA resources, energy and latency: {arguments.out / 'report.html'}")
