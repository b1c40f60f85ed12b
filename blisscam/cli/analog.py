"""`blisscam analog`

This needs ngspice. The sky130 models come from `PDK_ROOT`, or from the `sky130` package that `make
analog` installs.

The RTL and ngspice take turns:

- The RTL of a 2×2 chip runs first, and its control signals are recorded.
- Those signals drive the pixels in ngspice, with the exposure stretched to its real length. The
  same signals are used for the process corners and for the ADC's sweep.
- The RTL runs again with the simulated comparator outputs, and with power-up bits from simulated
  SRAM cells. Its control signals must not change, and its packets are compared with the model's.

The first frame after power-on only primes the pixel, so no check counts it.

The report also gives the bias of the SRAM cells, which is the standard deviation of their mismatch
divided by that of their noise. Each is estimated from 160 cells with known offsets. The simulated
noise is an upper estimate, so real cells are more biased. The result varies between runs, because
the transient noise of ngspice 39 ignores the seed.

The simulated energies are those of the pixel alone, in a 130 nm process. After changing the pixel,
use them with `make energy ARGS="--constants build/analog/sky130.toml"`.
"""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.errors import BlisscamError, say
from blisscam.files import replacing
from blisscam.files.arguments import within
from blisscam.flows.analog import ngspice, report, study
from blisscam.flows.energy.constants import read_constants, values
from blisscam.learning.studies import biased_mask
from blisscam.report.sections import write_report

INTRO = (
    "A schematic simulation in ngspice with the sky130 models, driven by the chip's RTL. There is "
    "no layout, the photodiode is behavioural, and the drivers and DACs are ideal. The sense "
    "node and the signal charge are 16 times a real pixel's."
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the report")
    meaning = "simulations to run at once (default: one for each core, up to 4)"
    add(
        "--jobs",
        type=within(1, 1024),
        default=min(os.cpu_count() or 1, 4),
        metavar="N",
        help=meaning,
    )


def main(arguments: Namespace) -> None:
    ngspice.models()
    say("Simulating the pixel, which takes some minutes.")
    done = study.run(arguments.jobs)
    verdicts, constants = report.verdicts(done), report.constants(done)
    sections = [
        *report.sections(done, values(read_constants(analog="SPICE"))),
        biased_mask.section(done.bias),
    ]
    figures = {"checks": verdicts, "constants": constants, "bias": done.bias}
    write_report(
        page := arguments.out / "report.html", "The pixel in transistors", INTRO, sections, figures
    )
    with replacing(arguments.out / "sky130.toml") as draft:
        lines = "".join(f"{name} = {value:.3g}\n" for name, value in constants.items())
        draft.write_text(f"# sky130's, simulated. For `blisscam synth --constants`.\n{lines}")
    print(*sections, f"Report: {page}", sep="\n")
    if failed := [name for name, good in verdicts.items() if not good]:
        raise BlisscamError(f"these checks fail: {'; '.join(failed)}")
