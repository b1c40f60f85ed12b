"""`blisscam energy`

The report repeats the paper's Figures 13, 14, 16 and 17. `blisscam eval` gives Figure 15, Table I
and the gaze errors of Figure 16. One plot varies the energies of converting and of holding a frame,
and shades the region where a rival wins.

The clip is run at its own frame rate, but each frame is costed as lasting 1/120 s. Without `--pdk`,
the logic's energy comes from stored figures. If your build has another size, those figures are
scaled, and the report says so.

With `--pdk`:

- The chip top and a group of eight pixels are laid out as far as global routing. A `--kit` file
  must give `nm` and `volts`.
- The chip has clock gates. Its memories are the smallest that hold the NPU's program, unless you
  give their sizes.
- Four frames run through the netlist, and the first is not counted. The simulation has no delays,
  so it has no glitches.
- OpenSTA computes the power at the typical corner, including the clock tree and the wires. The run
  stops if more than one pin in fifty has no activity data.
- The energy of each kind of cycle is multiplied by the number of such cycles in an average frame of
  the whole clip. Leakage is then added.
- `--baseline` also lays out the camera top, in the folder `camera/`.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from blisscam.cli import loop_options, options
from blisscam.errors import BlisscamError
from blisscam.files.arguments import within
from blisscam.flows.asic.kit import find_kit
from blisscam.flows.energy import report
from blisscam.flows.energy.comparisons import comparison_sections
from blisscam.flows.energy.figures import SHIPPED, Figures
from blisscam.flows.energy.measure import Layouts
from blisscam.flows.energy.model import Model, read_tables
from blisscam.learning.studies.counts import measure_workload
from blisscam.loop.setup import Setup, Tracking
from blisscam.report.sections import write_report
from blisscam.video.sources import Input

INTRO = (
    "The logic's energy is simulated on a placed and routed netlist. The analog energy rests on "
    "constants, of which there are two sets. Nothing here was measured on silicon of ours."
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the report")
    add("--clip", default="demo", metavar="INPUT", help="the clip, as for `run` (default demo)")
    meaning = "the number of frames to average over (default %(default)s)"
    add("--frames", type=within(2, 10**9), default=120, metavar="N", help=meaning)
    add("--fps", type=within(0.01, 10**5, float), help="the clip's frame rate, if it has none")
    add("--constants", type=Path, metavar="FILE", help="your own values for the model, in TOML")
    loop_options.add_input(parser)

    group = parser.add_argument_group("switching activity (default: our figures for ASAP7)")
    add = group.add_argument
    add("--pdk", type=Path, metavar="FOLDER", help="lay the chip out in this kit, and simulate it")
    meaning = "use the activity.json of an earlier run with --pdk"
    add("--activity", type=Path, default=SHIPPED, metavar="FILE", help=meaning)
    add("--kit", type=Path, metavar="FILE", help="the TOML description of your own kit")
    add("--baseline", action="store_true", help="simulate the camera top too, for S+NPU")
    add("--no-gate-clock", action="store_true", help="simulate the chip without clock gates")
    loop_options.add_sampling(parser)
    options.add_build(parser)
    parser.usage = "%(prog)s --out DIR [--clip INPUT] [--pdk FOLDER] [options]"


def main(arguments: Namespace) -> None:
    out, tables = arguments.out, read_tables(arguments.constants)
    figures = Figures.read(arguments.activity)
    kit = arguments.pdk and find_kit(arguments.pdk, arguments.kit)
    if not kit and (arguments.kit or arguments.baseline or arguments.no_gate_clock):
        raise BlisscamError("--kit, --baseline and --no-gate-clock are for measuring; give --pdk")
    layouts = kit and Layouts(kit, out)
    build, settings = loop_options.sampling_of(arguments)
    if not (build.fit or build.numbers.keys() & {"weight_bytes", "activation_bytes"}):
        build = replace(build, fit=str(arguments.program))
    source = options.picked(Input, arguments, name=arguments.clip)
    setup = Setup(source, build, settings=settings, program=arguments.program)
    workload = measure_workload(replace(setup, tracking=Tracking(view=arguments.view)))
    counts, chip = workload.counts, replace(build.config(chip=True), stride=False)

    if layouts:
        pixel, gated = layouts.pixels(chip, workload.excerpt[-1]), not arguments.no_gate_clock
        top = layouts.chip(chip, workload.commands(chip), counts.npu_cycles, gate_clock=gated)
        camera = layouts.camera(chip, workload.excerpt) if arguments.baseline else figures.camera
        figures = Figures(top, camera, pixel)
        figures.write(out / "activity.json")
    model = Model(counts, figures.for_build(chip), tables)
    own, compared = (
        [report.frame_section(model), report.kinds_section(model)],
        comparison_sections(model),
    )
    sections = [*own, *compared, *report.input_sections(model)]
    title = f"The energy of the {chip.width}×{chip.height} sensor"
    write_report(
        out / "report.html", title, INTRO, sections, {"config": vars(chip)} | model.summary()
    )
    print(*own, sep="\n")
    print(f"The counts are from {counts.origin}.")
    print(f"Its rivals, and the paper's figures: {out / 'report.html'}")
