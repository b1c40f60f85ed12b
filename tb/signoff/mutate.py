"""`make mutate`: faults put into the netlists, one at a time, for the benches to catch.

Yosys samples the mutations on small builds. All of a block's mutations are built into one design,
with an input that turns one on. Registers start with noise in them, so a lost reset shows.

A mutant runs only against its own block's bench. If it passes, ABC tries to prove it equivalent to
the original. The run fails if less than `GOAL` of the other mutants are caught. For a fair score,
choose a SEED whose mutants have not been used to improve the benches.
"""

import argparse
import importlib
import linecache
import os
import re
import shutil
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from tqdm import tqdm

from blisscam.flows import tools
from blisscam.flows.verilog import to_rtlil
from blisscam.report.sections import Section, write_report
from tb import runner
from tb.signoff.equivalence import READ, is_equivalent
from tb.signoff.targets import TARGETS, Target

OUT = runner.OUT.parent.parent / "mutate"
SEED = int(os.environ.get("SEED") or 8)
GOAL = 0.98
RUNS = 3
"""The benches are random, so a surviving mutant is tried with up to this many seeds."""


@dataclass(frozen=True)
class Mutant:
    target: Target
    netlist: str
    number: int
    command: str
    """The `mutate` command that makes it."""

    def option(self, name):
        return re.findall(rf"-{name} (\S+)", self.command)

    @property
    def place(self):
        ours = [source for source in self.option("src") if "/hw/" in source]
        return ours[0][ours[0].rindex("/hw/") + 1 :] if ours else self.option("module")[0]

    @property
    def change(self):
        parts = (self.option(name)[0] for name in ("mode", "port", "portbit"))
        wire = "".join(f" ({name})" for name in self.option("wire") if "$" not in name)
        return "{} of {}[{}]".format(*parts) + wire


def netlist_of(target):
    block = importlib.import_module(target.bench).make(**target.parameters)
    return to_rtlil(block, "dut", sources=True)


def prepare(target):
    """Build the target's simulator, see that it passes unmutated, and list its mutants."""
    folder, netlist = OUT / target.name, netlist_of(target)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    sample = f"mutate -list {target.count} -seed {SEED} -o list.ys {target.modules}"
    listed = tools.synthesised("sample", netlist, READ + sample, native=True)
    commands = (listed / "list.ys").read_text()
    # Yosys cannot write a RAM whose ports' clocks have been made to differ.
    lines = [line for line in commands.splitlines() if not re.search("-port (RD|WR)_CLK", line)]
    mutants = [Mutant(target, netlist, n, line) for n, line in enumerate(lines, 1)]
    script = "".join(f"{mutant.command} -ctrl mutant 8 {mutant.number}\n" for mutant in mutants)
    script += "setattr -unset init\nwrite_verilog -noattr dut.v"
    made = tools.synthesised("mutants", netlist, READ + script, native=True)
    runner.build(shutil.copyfile(made / "dut.v", folder / "dut.v"))
    _check_unmutated(target, 0)
    return mutants


def _check_unmutated(target, run):
    with FileLock(OUT / target.name / "lock"):
        if not _passes(target, 0, run):
            sys.exit(f"{target.name} fails with no mutation; see {OUT / target.name / '0' / 'log'}")


def _passes(target, number, run=0):
    built = OUT / target.name
    (folder := built / str(number)).mkdir(exist_ok=True)
    settings = {"BENCH_MUTANT": str(number), "COCOTB_MAX_FAILURES": "1"}
    bench = target.bench, target.parameters
    return runner.passes(*bench, built, folder, SEED + 1000 * run, folder / "log", **settings)


def judge(mutant):
    if not _passes(mutant.target, mutant.number):
        return "caught"
    if is_equivalent(mutant.netlist, mutant.command):
        return "equivalent"
    for run in range(1, RUNS):
        if not _passes(mutant.target, mutant.number, run):
            _check_unmutated(mutant.target, run)
            return "caught"
    tqdm.write(f"Missed: {mutant.target.name} {mutant.number}, {mutant.change} at {mutant.place}")
    return "missed"


def _row(name, verdicts):
    tally = Counter(verdicts)
    share = tally["caught"] / max(tally["caught"] + tally["missed"], 1)
    counts = (tally[verdict] for verdict in ("caught", "equivalent", "missed"))
    return name, tally.total(), *counts, f"{100 * share:.1f} %"


def _source(mutant):
    path, _, line = mutant.place.partition(":")
    return linecache.getline(str(Path(__file__).parents[2] / path), int(line or 0)).strip()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="a pattern for the blocks' names")
    chosen = [target for target in TARGETS if re.search(parser.parse_args().only, target.name)]
    if not chosen:
        sys.exit(f"no block matches; they are {', '.join(target.name for target in TARGETS)}")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        mutants = [mutant for listed in pool.map(prepare, chosen) for mutant in listed]
        verdicts = list(tqdm(pool.map(judge, mutants), total=len(mutants), disable=None))
    judged = list(zip(mutants, verdicts, strict=True))
    rows = [_row(t.name, [v for mutant, v in judged if mutant.target is t]) for t in chosen]
    header = ("Block", "Mutants", "Caught", "Proved equivalent", "Missed", "Caught, of the rest")
    missed = [
        (f"{m.target.name} {m.number}", m.place, m.change, _source(m))
        for m, verdict in judged
        if verdict == "missed"
    ]
    sections = [
        Section("Mutants", header, [*rows, _row("All", verdicts)]),
        Section("Missed", ("Mutant", "Place", "Change", "Source"), missed),
    ]
    intro = "A mutant that is neither caught nor proved equivalent counts as missed."
    write_report(OUT / "report.html", "Mutation", intro, sections, dict(Counter(verdicts)))
    print(*sections, f"Report: {OUT / 'report.html'}", sep="\n")
    if verdicts.count("caught") < GOAL * (len(verdicts) - verdicts.count("equivalent")):
        sys.exit(f"fewer than {GOAL:.0%} of the mutants are caught")


if __name__ == "__main__":
    main()
