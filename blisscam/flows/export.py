"""Exports a top and its blocks as Verilog, with headers, constraints and documentation."""

import inspect
import re
import shutil
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from amaranth import Shape, Value
from amaranth.lib import wiring

from blisscam.errors import BlisscamError
from blisscam.files import replacing
from blisscam.flows import tools
from blisscam.flows.ip import headers, pixels, ports, project
from blisscam.flows.ip.blanking import blanking_note
from blisscam.flows.ip.blocks import Blocks, blocks
from blisscam.flows.ip.constraints import constraints
from blisscam.flows.ip.headers import c_header
from blisscam.flows.ip.macros import EXTRACT_RAMS, with_macros
from blisscam.flows.readable import readable
from blisscam.flows.verilog import TOP, write_verilog
from golden.config import Config
from golden.event_sensor import DEFAULT_BANKS
from golden.timing import CLOCK_HZ
from hw.camera import Camera
from hw.chip import Chip
from hw.event_sensor import EventSensor
from hw.image_sensor import ImageSensor
from hw.lib.axi import AxiPorts, data_fields
from hw.link.csi2 import Csi2Sensor
from hw.pixel_ctrl.group import PixelGroup
from hw.receiver import FrameReceiver
from hw.sensor import Sensor

WAIVERS = """\
`verilator_config
// With these, `verilator --lint-only -Wall` is silent. All are of how Yosys writes Verilog.

// Fields that a block passes by, and the top bits of sums, keep their names.
lint_off -rule UNUSEDSIGNAL
// Registers have a value at power-up, for FPGAs, as well as their reset.
lint_off -rule PROCASSINIT
// One file holds a block and all its submodules.
lint_off -rule DECLFILENAME
// Operands are widened by Verilog's own rules.
lint_off -rule WIDTHEXPAND
// `!x` stands for `x == 0`, and a shift that is cut short for a part-select.
lint_off -rule WIDTHTRUNC -file "*" -match "*LOGNOT*"
lint_off -rule WIDTHTRUNC -file "*" -match "*SHIFTR*"
// A multiplexer with one-hot selects is a `casez` marked parallel_case.
lint_off -rule CASEOVERLAP
// That `casez` is in a function, whose arguments are named as the RISC-V core's operands are.
lint_off -rule VARHIDDEN -file "*" -match "*: 'a'"
lint_off -rule VARHIDDEN -file "*" -match "*: 'b'"
"""

PORTS_HEAD = """\
# The blocks

Each with registers also has `clk` and `rst`, which is active high. It is synchronous, unless the
block's description says otherwise.

"""

FPGA_HZ = 100_000_000
WITH_NPU = ("link", "chip", "camera")
TOPS = (*WITH_NPU, "receiver", "imager", "events")


def plain_names(verilog: str) -> str:
    """Renames escaped identifiers, so that ``\\a.b$1`` becomes ``a_b_1``. Names stay distinct."""
    taken = set(re.findall(r"(?<![\\\w.$])\w+", verilog))
    chosen: dict[str, str] = {}

    def plain(match: re.Match[str]) -> str:
        if not re.search(r"\W", match[1]):
            return match[0]  # A keyword.
        if match[1] not in chosen:
            name = re.sub(r"\W+", "_", match[1]).rstrip("_")
            while name in taken:
                name += "_"
            taken.add(chosen.setdefault(match[1], name))
        return f"{chosen[match[1]]} "

    return re.sub(r"\\(\S+) ", plain, verilog)


def _port_page(name: str, wrapper: wiring.Component) -> str:
    block = getattr(wrapper, "block", wrapper)
    lines = [
        f"## {name}",
        "",
        inspect.getdoc(block) or "",
        "",
        "| Port | Way | Bits | Fields, from bit 0 up |",
        "|---|---|--:|---|",
    ]
    for port, member in wrapper.signature.members.items():
        if port.endswith("_tdata") and block is not wrapper:
            fields = {k: len(v) for k, v in data_fields(getattr(block, port[:-6])).items()}
        else:
            fields = {
                k: Shape.cast(v).width for k, v in getattr(member.shape, "members", {}).items()
            }
        listed = ", ".join(f"{field} ({bits})" for field, bits in fields.items())
        bits = len(Value.cast(getattr(wrapper, port)))
        lines.append(f"| `{port}` | {member.flow.name.lower()} | {bits} | {listed} |")
    return "\n".join([*lines, "", ""])


def _pixel_group(config: Config) -> Blocks:
    return {"pixel_group": partial(PixelGroup, pixel_bits=config.pixel_bits)}


def block_named(name: str, config: Config, *others: str) -> Callable[[], wiring.Component]:
    """What makes one of the blocks that are exported beside the tops. `ip_` may come first.

    An unknown name is refused with a list of the blocks, and of ``others`` that would also do.
    """
    known = blocks(config) | _pixel_group(config)
    if not (make := known.get(name.removeprefix("ip_"))):
        raise BlisscamError(f"this build has no block {name}; use {', '.join([*others, *known])}")
    return make


def modules(
    top: str,
    config: Config,
    csi2: bool = False,
    gate_clock: bool = False,
    raw8: tuple[int, int] | None = None,
    banks: int = DEFAULT_BANKS,
) -> tuple[str, wiring.Component, Blocks]:
    """A top's name, the top itself, and the blocks that are written beside it."""
    if top == "chip":
        chip = Chip(config, csi2=csi2, gate_clock=gate_clock, raw8=raw8)
        return f"{TOP}_chip", AxiPorts(chip), _pixel_group(config)
    if top == "camera":
        return f"{TOP}_camera", Camera(config, gate_clock=gate_clock), {}
    if top == "receiver":
        return f"{TOP}_receiver", AxiPorts(FrameReceiver(config)), {}
    if top == "imager":
        return f"{TOP}_imager", ImageSensor(config), {}
    if top == "events":
        return f"{TOP}_events", AxiPorts(EventSensor(config, banks=banks)), {}
    sensor = Sensor(config, gate_clock=gate_clock)
    return TOP, AxiPorts(Csi2Sensor(sensor, raw8)) if csi2 else sensor, blocks(config)


def block_verilog(design: wiring.Component, name: str, scratch: Path) -> tuple[str, str]:
    """A design's Verilog as it is exported, and the Markdown page that lists its macros."""
    # Optimisation removes a block that this top never uses, so remove its module too.
    passes = f"{EXTRACT_RAMS}hierarchy -top {name}"
    source = write_verilog(design, name, scratch, sources=True, passes=passes)
    text, page = with_macros(plain_names(source.read_text(encoding="utf-8")), name)
    return readable(text), page


def export_block(config: Config, block: str, out: Path) -> Path:
    """One block's Verilog, as `export` writes it, with its constraints beside it."""
    name, make = f"ip_{block}", block_named(block, config)

    def build(scratch: Path) -> None:
        text, _ = block_verilog(AxiPorts(make()), name, scratch)
        (scratch / f"{name}.v").write_text(text, encoding="utf-8")
        (scratch / f"{name}.sdc").write_text(constraints(name, text, CLOCK_HZ), encoding="utf-8")

    made = tools.cached("export", [tools.project_fingerprint(), config, block], build)
    _copy(made.glob(f"{name}.*"), out)
    return out / f"{name}.v"


def _copy(files: Iterable[Path], out: Path) -> None:
    for path in files:
        with replacing(out / path.name) as draft:
            shutil.copyfile(path, draft)


def export(
    config: Config,
    out: Path,
    *,
    csi2: bool = False,
    gate_clock: bool = False,
    top: str = "link",
    prefix: str = "",
    raw8: tuple[int, int] | None = None,
    with_pixels: bool = False,
    program: Path | None = None,
    banks: int = DEFAULT_BANKS,
) -> Path:
    """Writes a top and its supporting files into ``out``, and returns the path of the file list.

    With ``csi2``, packets leave in CSI-2's packet layer, and ``raw8`` gives the CSI-2 frames a
    fixed size. ``with_pixels`` wraps the chip in a top that also holds its pixels' digital logic.
    ``program`` is written instead of the shipped network. ``banks`` applies to the events top.

    Each top's files have their own names, so several tops can share a folder. ``prefix`` goes
    before the name of every file, module and macro, so that several builds can share a design.
    """
    prefix = prefix and f"{prefix.rstrip('_')}_"
    stem, network = prefix + TOP, project.program_for(config, program)

    def verilog(design: wiring.Component, name: str, scratch: Path) -> tuple[str, str]:
        text, macros = block_verilog(design, name, scratch)
        text = ports.with_added_last(text, name, prefix)
        return text if top == "chip" else ports.with_interfaces(text, name), macros

    def build(scratch: Path) -> None:
        plain, design, beside = modules(top, config, csi2, gate_clock, raw8, banks)
        name, files = prefix + plain, {}
        files[f"{name}.v"], macros = verilog(design, name, scratch)
        page = PORTS_HEAD + (_port_page(name, design) if top != "link" else "")
        page += f"{blanking_note(config, network)}\n" if top == "camera" else ""
        for block, make in beside.items():
            wrapper, module = AxiPorts(make()), f"{prefix}ip_{block}"
            files[f"{module}.v"], _ = verilog(wrapper, module, scratch)
            page += _port_page(module, wrapper)
        if with_pixels:
            chip, group = (file.removesuffix(".v") for file in files)
            name, plain = f"{name}_pixels", f"{plain}_pixels"
            tiled = pixels.tiled(name, chip, design, group, config)
            files = {f"{name}.v": "\n".join([*files.values(), tiled])}
        hz = CLOCK_HZ if top == "chip" else FPGA_HZ
        timing = {f"{f[:-2]}.sdc": constraints(f[:-2], text, hz) for f, text in files.items()}
        bench = project.bench_files(top, name, stem, config, network, csi2=csi2, raw8=raw8)
        bench[f"{stem}_decoder.h"] = project.renamed("decoder.h", name, stem)
        files |= (
            bench
            | timing
            | {
                f"{name}.f": "".join(f"{source}\n" for source in files),
                f"{stem}.vlt": WAIVERS,
                f"{name}.h": c_header(config, top, stem),
                f"{name}.core": project.fusesoc_core(name, f"{stem}.vlt", list(bench)),
                f"{prefix}{plain.replace(TOP, 'ports')}.md": page,
                f"{prefix}{plain.replace(TOP, 'macros')}.md": macros,
            }
        )
        if top != "receiver":  # It has no registers.
            files[f"{name}.rdl"] = headers.system_rdl(config, top, name)
        if top in WITH_NPU and network:
            files[f"{name}_program.hex"] = project.program_hex(top, config, network)
        (scratch / "ip").mkdir()
        for file, text in files.items():
            (scratch / "ip" / file).write_text(text, encoding="utf-8")

    key = [tools.project_fingerprint(), config, csi2, gate_clock, top, prefix, raw8, with_pixels]
    made = tools.cached("export", [*key, banks, program and program.read_bytes()], build) / "ip"
    _copy(made.iterdir(), out)
    return out / next(made.glob("*.f")).name
