"""`make coverage`: line, toggle and functional coverage of a run of the benches with COVER=1.

Verilator counts each arm of each `if`, `case` and `?:` in the Verilog. Every arm is traced to the
line of Amaranth that made it, so that the builds of one block add up.

Toggle coverage counts both edges of each named bit. Most bits that never toggle are constants in
packet headers, or the top bits of counters in a small sensor.
"""

import linecache
import re
import sys
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

from blisscam.report.sections import Section, write_report
from tb.corners import CORNERS, RECORD

ROOT = Path(__file__).parents[2]
RUNS, OUT = ROOT / "build" / "tb" / "coverage", ROOT / "build" / "coverage"
GOAL = 0.95
_HELPERS = (
    "hw/lib/layouts.py",
    "hw/lib/pipeline.py",
    "hw/lib/arbiter.py",
    "hw/modes/base.py",
    "hw/modes/image/stage.py",
)
_NAME = re.compile(r"\\\S+|(?<!')\b[A-Za-z_]\w*")
_OURS = re.compile(rf'src = "{re.escape(str(ROOT))}/(hw/[\w/]+\.py):(\d+)')


def origins(verilog):
    """For each line of the Verilog: its module, its text, its block's file, and its Python line.

    What Amaranth's own library made, such as a stream's `valid`, has no line of ours. A module
    with none at all is not ours, and has no file.
    """
    for index, module in enumerate(re.split(r"(?m)^(?=module )", verilog)):
        files = Counter(file for file, _ in _OURS.findall(module))
        home = max(files, key=lambda file: (file not in _HELPERS, files[file]), default=None)
        place, before, traced = "", "", _tracer(module)
        for line in module.splitlines():
            if re.match(r"  (assign|always|function|reg|wire|\(\* src)", line):
                place = place if before.startswith("  (* src") else ""
            if ours := _OURS.search(line):
                place = ":".join(ours.groups())
            elif ram := re.match(r" +\S+ <= \\?([\w.]+?)\d* ?\[\S+ ?\];", line):
                place = place or f":the RAM {ram[1]}"
            elif not place and (function := re.match(r"  function \S+ (\S+);", line)):
                place = traced(function[1])
            yield index, (before := line), home, place or traced(line if "? " in line else "")


def _tracer(module):
    """Returns a function that finds the Python line behind a line of Verilog.

    Yosys gives a multiplexer no source location, so it takes the location of its select signal. An
    FSM's state register has no location of ours either, and is recognised by its name.
    """
    declared = re.findall(
        r"(?m)^  (\(\* src.*)\n(?:  \(\*.*\n)*  (?:reg|wire) (?:\[\S+ )?([^\s;]+)", module
    )
    places = {name: ":".join(at.groups()) for src, name in declared if (at := _OURS.search(src))}
    steering = dict(re.findall(r"(?m)^  assign (\S+) += (.*);", module))
    steering |= dict(re.findall(r"(?m)^  assign .* = (_\d+_)\(.*, (\{[^{}]*\}|\S+)\);", module))

    def traced(text):
        names = _NAME.findall(text.partition(" = ")[2] or text)
        for name in names:  # The list grows as we go, so the search is breadth first.
            if name in places and not re.fullmatch(r"_\d+_", name):
                return places[name]
            if name.endswith("fsm_state"):
                return ":the FSM"
            names += [new for new in _NAME.findall(steering.get(name, "")) if new not in names]
        return ""

    return traced


def points(folder):
    """Each of one run's points: its kind, its key, and whether it was hit."""
    lines, counts = list(origins((folder / "dut.v").read_text())), Counter()
    for fields, count in re.findall(r"C '(.*)' (\d+)", (folder / "coverage.dat").read_text()):
        point = dict(field.split("\x02") for field in fields.split("\x01")[1:])
        counts[int(point["l"]), int(point["n"]), point["t"], point["o"]] += int(count)
    seen = Counter()
    for (number, _, kind, what), count in sorted(counts.items()):
        module, text, home, place = lines[number - 1]
        if home and kind == "toggle":
            if "$" not in what:  # Those are Yosys's aliases of named wires.
                yield "toggle", (home, what), count > 0
        elif home and not re.match(r"  (reg|always|function|initial)\b", text):  # Those always run.
            what = "default" if "default:" in text else what
            what = "collision" if what == "if" and text.endswith(") begin") else what
            seen[module, place, what] += 1
            yield "line", (home, place, what, seen[module, place, what]), count > 0


def described(home, place, what):
    """A point as `holes.toml` names it. It has no line number, which any edit would change."""
    file, _, number = place.partition(":")
    if not file:
        return f"{home}: {what}: {number or 'logic from a library'}"
    lines = linecache.getlines(str(ROOT / file))[: int(number)]
    scope = [found[1] for line in lines if (found := re.match(r" *def (\w+)", line))][-1:]
    used = f" (for {home})" if file != home else ""
    return f"{':'.join([file, *scope])}{used}: {what}: {lines[-1].strip()}"


def _share(hits):
    return f"{100 * sum(hits) / len(hits):.1f} %" if hits else ""


def main():
    runs = [path.parent for path in RUNS.glob("*/coverage.dat")]
    if not runs:
        sys.exit("no bench has run with COVER=1; `make coverage` does that")
    hit = {"line": defaultdict(bool), "toggle": defaultdict(bool)}
    for kind, key, covered in (point for run in runs for point in points(run)):
        hit[kind][key] |= covered

    def row(name, prefix):
        lines, toggles = (
            [v for k, v in h.items() if k[0].startswith(prefix)] for h in hit.values()
        )
        return name, len(lines), _share(lines), len(toggles), _share(toggles)

    files = sorted({key[0] for found in hit.values() for key in found})
    waivers = tomllib.loads(Path(__file__).with_name("holes.toml").read_text("utf-8"))["hole"]
    reasons = {line: waiver["reason"] for waiver in waivers for line in waiver["lines"]}
    holes = defaultdict(Counter)
    for (home, place, what, _), covered in sorted(hit["line"].items()):
        if not covered:
            line = described(home, place, what)
            where = place if place.startswith("hw/") else home
            holes[reasons.get(line, f"UNEXPLAINED {line}")][where] += 1
    stale = reasons.keys() - {described(*key[:3]) for key in hit["line"]}
    met = {
        line for path in RUNS.glob(f"*/{RECORD}") for line in path.read_text("utf-8").split("\n")
    }
    unmet = {g: [str(c) for c in cases if f"{g}\t{c}" not in met] for g, cases in CORNERS.items()}
    corners = sum(map(len, CORNERS.values()))
    reached = corners - sum(map(len, unmet.values()))

    header = ("File", "Line points", "Covered", "Toggle points", "Covered")
    sections = [
        Section("Line and toggle coverage", header, [row("All", ""), *(row(f, f) for f in files)]),
        Section(
            "Holes in the line coverage",
            ("Why", "Points", "Where"),
            [(why, at.total(), " ".join(at)) for why, at in holes.items()],
        ),
        Section(
            "Corner cases",
            ("Group", "Cases", "Not met"),
            [(group, len(CORNERS[group]), ", ".join(cases)) for group, cases in unmet.items()],
        ),
    ]
    _, _, lines, _, toggles = row("All", "")
    figures = {"line": lines, "toggle": toggles, "corners": f"{reached} of {corners}"}
    summary = "Coverage: line {line}, toggle {toggle}, corner cases {corners}.".format(**figures)
    write_report(OUT / "report.html", "Coverage", summary, sections, figures)
    print(sections[0], summary, f"Report: {OUT / 'report.html'}", sep="\n")
    faults = [f"{' '.join(at)} {why}" for why, at in holes.items() if why.startswith("UNEXPLAINED")]
    faults += [f"holes.toml names no line of the design: {line}" for line in sorted(stale)]
    faults += [f"{group}: {', '.join(cases)} not met" for group, cases in unmet.items() if cases]
    faults += ["too few lines are covered"] * (sum(hit["line"].values()) < GOAL * len(hit["line"]))
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
