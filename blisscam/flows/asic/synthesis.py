"""Maps exported Verilog onto a kit's cells with Yosys. OpenROAD buffers and sizes them later."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from blisscam.flows import tools
from blisscam.flows.area.library import Library
from blisscam.flows.asic.kit import Kit
from blisscam.flows.asic.lef import read_cell
from blisscam.flows.asic.rams import map_rams

_SCRIPT = """\
read_liberty -lib -ignore_miss_func cells.lib
read_verilog -nooverwrite macros.v
read_verilog {defines} design.v
hierarchy -check -top {top}
proc -norom
# Silicon has no initial values, so no optimisation may count on one.
setattr -unset init
# Of all the names that a net has after flattening, keep that of the register which drives it.
setattr -set register 1 t:$*dff* %co:+[Q] w:* %i
flatten -noscopeinfo
rename -hide w:* a:register %d
synth -top {top} -nofsm -noshare -run coarse:fine
opt -fast -full
memory_map
opt -full
techmap -map +/techmap.v -map +/choices/sklansky.v
opt -fast
splitnets
dfflibmap -prepare -liberty cells.lib
rename -wire -suffix $reg t:$_*FF*
dfflibmap -liberty cells.lib
# A gate in a clock's path is mapped by itself, as logic merged with it could glitch.
abc -liberty cells.lib -script +strash;&get,-n;&nf;&put w:clk %co1 t:$_OR_ t:$_AND_ %u %i
abc -liberty cells.lib -script +strash;&get,-n;&dch;&nf;&st;&syn2;&if,-g,-K,6;&st;&dch;&nf;&put
setundef -zero -undriven
opt_clean -purge
{ties}
insbuf -buf {buffer}
check -assert
stat -liberty cells.lib
write_verilog -noattr -noexpr -nohex -nodec -simple-lhs netlist.v
"""


def digest(paths: Iterable[Path]) -> str:
    """A hash of the files' contents."""
    each = (hashlib.sha256(path.read_bytes()).digest() for path in paths)
    return hashlib.sha256(b"".join(each)).hexdigest()


def _usable_cells(kit: Kit) -> str:
    def build(folder: Path) -> None:
        library = Library.read(*kit.liberty(), dont_use=kit.dont_use)
        (folder / "cells.lib").write_text(library.text, encoding="utf-8")

    folder = tools.cached("cells", [digest(kit.liberty()), kit.dont_use], build)
    return (folder / "cells.lib").read_text(encoding="utf-8")


def _replacements(verilog: str, kit: Kit) -> tuple[list[str], str]:
    """The export's RAMs and clock gate that the kit has cells for, and their Verilog."""
    rams = map_rams(verilog, kit)
    bodies = {name: mapped.body for name, mapped in rams.items()}
    cells = {mapped.macro.name: mapped.macro for mapped in rams.values()}
    lef = "\n".join((kit.folder / name).read_text("utf-8", "replace") for name in kit.lef)
    names = [tie.partition("/")[0] for tie in (kit.tie_high, kit.tie_low) if tie]
    if kit.clock_gate and (gate := re.search(r"^module (\w+_clock_gate)\b", verilog, re.M)):
        pins = ", ".join(f".{pin}({port})" for pin, port in kit.clock_gate.pins.items())
        bodies[gate[1]] = f"  {kit.clock_gate.cell} gate ({pins});\n"
        names.append(kit.clock_gate.cell)
    text = "".join(cell.stub() for cell in (*cells.values(), *(read_cell(lef, n) for n in names)))
    for name, body in bodies.items():
        header = re.findall(rf"^module {name}\b[^;]*;", verilog, re.M)[0]
        text += f"\n{header.replace('output reg', 'output')}\n{body}endmodule\n"
    return list(bodies), text


def _smallest_buffer(cells: str) -> str:
    """The smallest buffer's name, input pin and output pin."""
    buffers = []
    for cell in re.split(r"^cell\(", cells, flags=re.M)[1:]:
        pins = re.findall(r'^pin\("?(\w+)', cell, re.M)
        passed = re.search(r'^function : "\(*(\w+)\)*"', cell, re.M)
        if len(pins) == 2 and passed and passed[1] in pins:
            area = float(re.findall(r'^area : "?([\d.]+)', cell, re.M)[0])
            name, output = re.findall(r"\w+", cell)[0], pins[pins[0] == passed[1]]
            buffers.append((area, f"{name} {passed[1]} {output}"))
    return min(buffers)[1]


def synthesise(verilog: Path, kit: Kit) -> Path:
    """Synthesises an exported file, and returns the path of its flat netlist in the cache.

    The top module must have the file's name. A register's cell is named ``path.register[bit]$reg``.
    The netlist's folder also holds Yosys's inputs, script and log.
    """
    design, cells = verilog.read_text(encoding="utf-8"), _usable_cells(kit)
    replaced, macros = _replacements(design, kit)
    ties = "".join(
        f" {option} {tie.replace('/', ' ')}"
        for option, tie in (("-hicell", kit.tie_high), ("-locell", kit.tie_low))
        if tie
    )
    script = _SCRIPT.format(
        top=verilog.stem,
        defines=" ".join(f"-D{name.upper()}_EXTERNAL" for name in replaced),
        ties=ties and f"hilomap -singleton{ties}",
        buffer=_smallest_buffer(cells),
    )
    files = {"design.v": design, "cells.lib": cells, "macros.v": macros}

    def build(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        tools.yosys(script, folder, native=True)

    return tools.cached("netlist", [files, script, tools.yosys_version()], build) / "netlist.v"
