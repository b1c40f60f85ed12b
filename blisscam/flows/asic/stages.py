"""Takes an exported design through the stages. A stage runs only if its inputs have changed.

- synthesis flattens the design, and maps it onto the slowest corner's cells. Initial values are
  dropped.
- floorplan sizes a square die, places the macros and draws the power grid.
- place places the cells and pins, and buffers long or heavily loaded nets. It aims at short wires,
  and ignores the clock period.
- clock_tree builds the clock trees. `io_clk`, the SDC's clock for the ports, is given the trees'
  median latency at the slowest corner.
- repair fixes setup and hold at every corner. If setup fails by more than half a period, the clock
  is out of reach and setup repair is skipped.
- global_route routes on a coarse grid, and repairs timing again.

`--route` adds these stages:

- first_route draws the wires, and detailed_route redraws those that break a design rule.
- extraction times the design with the wires' extracted resistance and capacitance.
- gds writes the mask file.
"""

import hashlib
import re
import shutil
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from blisscam.errors import say
from blisscam.flows.asic import black_box, gds, openroad
from blisscam.flows.asic.kit import Kit
from blisscam.flows.asic.rams import MappedRam
from blisscam.flows.asic.synthesis import digest, synthesise

TCL = Path(__file__).with_name("tcl")
SCRIPTS = Path("scripts")
SETTINGS, CONSTRAINTS = SCRIPTS / "settings.tcl", SCRIPTS / "constraints.sdc"
PLACEMENT_CONSTRAINTS = SCRIPTS / "placement.sdc"
"""Uses the kit's default clock, so that a new --mhz keeps the placement and the clock tree."""
RESULTS = ("netlist.v", "constraints.sdc", "layout.odb", "layout.def", "wires.spef", "layout.gds")


def _tcl(value: object) -> str:
    """``value`` as one Tcl word, in ASCII."""
    if isinstance(value, dict):
        value = [part for item in value.items() for part in item]
    if isinstance(value, list):
        return f"[list {' '.join(map(_tcl, value))}]"
    text = re.sub(r'[\\"$\[\]]', r"\\\g<0>", str(value))
    return '"' + re.sub(r"[^\0-\x7f]", lambda c: f"\\u{ord(c[0]):04x}", text) + '"'


class Stages:
    """The run of one design in the folder ``out``."""

    def __init__(self, verilog: Path, kit: Kit, rams: list[MappedRam], out: Path) -> None:
        self.verilog, self.kit, self.rams, self.out = verilog, kit, rams, out
        self._inputs = ""
        """A hash of all that the stages so far have read."""

    def run(self, mhz: float, *, route: bool) -> Path:
        """Runs the stages, copies out their ``RESULTS``, and returns the last measurements."""
        kit, out, stages = self.kit, self.out, self.out / "stages"
        lef, liberty = self._libraries()
        layouts = self._files(kit.gds, kit.sram.gds if kit.sram else "") if route else []
        openroad.install()
        for folder in ("scripts", "stages", "logs"):
            (out / folder).mkdir(parents=True, exist_ok=True)
        for name in (*RESULTS, "report.json", "report.html", "layout.png"):
            (out / name).unlink(missing_ok=True)
        self._write_scripts(mhz, lef, liberty)

        say("synthesis")
        netlist = synthesise(self.verilog, kit)
        shutil.copyfile(netlist, stages / "synthesis.v")
        shutil.copyfile(netlist.with_name("yosys.log"), out / "logs/synthesis.log")
        libraries = [path for paths in (lef, *liberty.values()) for path in paths]
        shared = [SCRIPTS / "common.tcl", SCRIPTS / "macros.tcl", SETTINGS]
        self._openroad("floorplan", netlist, *shared, *libraries)
        self._openroad("place", SCRIPTS / "fanout.tcl", PLACEMENT_CONSTRAINTS)
        self._openroad("clock_tree")
        self._openroad("repair", SCRIPTS / "timing.tcl", CONSTRAINTS)
        self._openroad("global_route", SCRIPTS / "measure.tcl")
        made = {".v": "global_route", ".odb": "global_route"}
        if route:
            self._openroad("first_route")
            self._openroad("detailed_route")
            made |= {".odb": "detailed_route", ".def": "detailed_route"}
        if route and kit.extraction_rules:
            self._openroad("extraction", kit.folder / kit.extraction_rules)
            made |= {".v": "extraction", ".spef": "extraction"}
        if layouts:
            routed, layer_map = stages / "detailed_route.def", kit.folder / kit.layer_map
            lef = [out / path for path in lef]
            write = partial(gds.write, routed, lef, layer_map, layouts, stages / "gds.gds")
            self._stage("gds", [layer_map, *layouts], write)
            made[".gds"] = "gds"
        for name in RESULTS:
            if (suffix := Path(name).suffix) in made:
                shutil.copyfile(stages / f"{made[suffix]}{suffix}", out / name)
        parts = (path.read_bytes() for path in (out / CONSTRAINTS, stages / "clock_tree.sdc"))
        (out / "constraints.sdc").write_bytes(b"".join(parts))
        return stages / f"{made['.v']}.tsv"

    def _openroad(self, name: str, *inputs: Path) -> None:
        self._stage(name, [SCRIPTS / f"{name}.tcl", *inputs], partial(openroad.run, name, self.out))

    def _stage(self, name: str, inputs: list[Path], work: Callable[[], None]) -> None:
        read = digest(self.out / path for path in inputs)
        self._inputs = hashlib.sha256((self._inputs + read).encode()).hexdigest()
        finished, title = self.out / "stages" / f"{name}.finished", name.replace("_", " ")
        if finished.exists() and finished.read_text() == self._inputs:
            return say(f"{title}: kept from the last run")
        finished.unlink(missing_ok=True)
        say(title)
        start = time.monotonic()
        work()
        finished.write_text(self._inputs)
        say(f"  {time.monotonic() - start:.0f} s")

    def _files(self, of_cells: list[str], of_sram: str, of_box: str = "") -> list[Path]:
        """The kit's files, and then the black boxes' files, relative to the output folder."""
        macros = sorted({ram.macro.name for ram in self.rams})
        names = of_cells + [of_sram.format(name) for name in macros if of_sram]
        self.kit.require(names)
        boxes = [Path(of_box.format(name)) for name in macros if of_box and not self.kit.sram]
        return [self.kit.folder / name for name in names] + boxes

    def _libraries(self) -> tuple[list[Path], dict[str, list[Path]]]:
        """The LEF files, and each corner's Liberty files."""
        kit, sram = self.kit, self.kit.sram
        return self._files(kit.lef, sram.lef if sram else "", "scripts/{}.lef"), {
            corner: self._files(names, sram.corners[corner] if sram else "", "scripts/{}.lib")
            for corner, names in kit.corners.items()
        }

    def _write_scripts(self, mhz: float, lef: list[Path], liberty: dict[str, list[Path]]) -> None:
        kit, scripts = self.kit, self.out / SCRIPTS
        for path in TCL.glob("*.tcl"):
            shutil.copyfile(path, scripts / path.name)
        for ram in self.rams:
            if kit.black_box and not kit.sram:
                stem = scripts / ram.macro.name
                stem.with_suffix(".lef").write_text(black_box.lef(ram.ram, kit.black_box))
                stem.with_suffix(".lib").write_text(black_box.liberty(ram.ram, kit.black_box))
        sdc = self.verilog.with_suffix(".sdc").read_text(encoding="utf-8")
        for path, clock in ((CONSTRAINTS, mhz), (PLACEMENT_CONSTRAINTS, kit.mhz)):
            text = re.sub(r"^set period [\d.]+", f"set period {1000 / clock:.6g}", sdc, flags=re.M)
            (self.out / path).write_text(text, encoding="utf-8")
        settings: dict[str, object] = {"top": self.verilog.stem, "lef": lef, "liberty": liberty}
        settings |= {"extraction_rules": kit.extraction_rules and kit.folder / kit.extraction_rules}
        settings |= {"dont_use": kit.dont_use, "tie_high": kit.tie_high, "tie_low": kit.tie_low}
        lines = [f"set {k} {_tcl(v)}\n" for k, v in (settings | asdict(kit.layout)).items()]
        (self.out / SETTINGS).write_text("".join(lines))
