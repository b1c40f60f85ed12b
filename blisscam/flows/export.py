"""The sensor and its blocks as IP: Verilog, a file list, a C header and a page of ports."""

import inspect
import re
import shutil
from collections.abc import Callable
from pathlib import Path

from amaranth import Shape, Value
from amaranth.lib import wiring

from blisscam.files import replacing
from blisscam.flows import tools
from blisscam.flows.verilog import TOP, write_verilog
from golden.config import Config
from golden.link import wire
from golden.modes.coded.formats import LANES, mask_bytes
from golden.registers import Access, register_table
from hw.chip import Chip
from hw.lib.axi import AxiPorts, data_fields
from hw.link.csi2 import Csi2Packetiser, Csi2Sensor
from hw.link.receiver import Receiver
from hw.link.transmitter import Transmitter
from hw.modes.centroid.divider import Divider
from hw.modes.centroid.sums import ColumnParallelSums, SerialSums
from hw.modes.centroid.threshold import AdaptiveThreshold
from hw.modes.coded.adcs import Decimator, ExposureLoop
from hw.modes.coded.huffman import HuffmanDecoder
from hw.modes.coded.patterns import PatternGenerator
from hw.modes.coded.processor import MaskProcessor
from hw.modes.coded.sequencer import CodeSequencer
from hw.modes.events.tile import EventTile
from hw.modes.image.isp import Isp
from hw.modes.image.readout import ColumnReadout
from hw.pixel_ctrl.adc import RampCounter
from hw.pixel_ctrl.cell import PixelCell
from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.event_pool import EventPool
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd
from hw.pixel_ctrl.output_buffer import OutputBuffer
from hw.pixel_ctrl.rate_table import RateTable
from hw.receiver import FrameReceiver
from hw.rle.decoder import RleDecoder
from hw.rle.encoder import RleEncoder
from hw.sensor import Sensor
from hw.systolic.array import array_for
from hw.systolic.npu import Npu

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


TOPS = ("link", "chip", "receiver")
Blocks = dict[str, Callable[[], wiring.Component]]


def blocks(config: Config) -> Blocks:
    bits = config.pixel_bits
    return {
        "front_end": lambda: FrameMemoryFrontEnd(config),
        "event_pool": lambda: EventPool(config),
        "rate_table": lambda: RateTable(config),
        "pixel_cell": lambda: PixelCell(pixel_bits=bits),
        "ramp_counter": lambda: RampCounter(bits=bits),
        "row_decoder": lambda: RangeDecoder(lines=config.height),
        "column_decoder": lambda: RangeDecoder(lines=config.width),
        "output_buffer": lambda: OutputBuffer(entries=config.height, bits=bits + 1),
        "npu": lambda: Npu(config),
        "systolic_array": lambda: array_for(config),
        "rle_encoder": lambda: RleEncoder(pixel_bits=bits, delta=config.delta),
        "rle_decoder": lambda: RleDecoder(
            pixel_bits=bits, max_length=config.pixels, delta=config.delta
        ),
        "receiver": Receiver,
        "transmitter": Transmitter,
        "csi2_packetiser": Csi2Packetiser,
    } | {
        name: make
        for option in config.options
        for name, make in _mode_blocks(config)[option].items()
    }


def _mode_blocks(config: Config) -> dict[str, Blocks]:
    size = {"width": config.width, "height": config.height}
    return {
        "centroid": {
            "column_sums": lambda: ColumnParallelSums(config),
            "serial_sums": lambda: SerialSums(config),
            "divider": lambda: Divider(config),
            "adaptive_threshold": lambda: AdaptiveThreshold(config),
        },
        "events": {
            "event_tile": lambda: EventTile(width=16, height=16, value_bits=config.pixel_bits)
        },
        "isp": {"column_readout": lambda: ColumnReadout(config), "isp": lambda: Isp(config)},
        "coded": {
            "pattern_generator": lambda: PatternGenerator(**size),
            "huffman_decoder": lambda: HuffmanDecoder(length=mask_bytes(config)),
            "code_sequencer": lambda: CodeSequencer(**size),
            "exposure_loop": lambda: ExposureLoop(words=mask_bytes(config) // 4),
            "decimator": lambda: Decimator(lanes=LANES),
        },
        "riscv": {"mask_processor": lambda: MaskProcessor(**size)},
    }


def plain_names(verilog: str) -> str:
    """Escaped identifiers as ordinary ones, so ``\\a.b$1`` becomes ``a_b_1``, all distinct."""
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


def c_header(config: Config) -> str:
    lines = [f"/* Registers and commands of the {config.width}x{config.height} blisscam sensor. */"]
    lines += ["#ifndef BLISSCAM_H", "#define BLISSCAM_H", ""]
    for prefix, values in (
        ("OP", wire.Opcode),
        ("KIND", wire.Kind),
        ("STATUS", wire.Status),
        ("ROI", wire.RoiSource),
        ("MODE", wire.Mode),
    ):
        lines += [f"#define BLISSCAM_{prefix}_{value.name} 0x{value:02X}u" for value in values] + [
            ""
        ]
    for register in register_table(config).values():
        name, meaning = register.name.upper(), register.meaning.replace("θ", "theta")
        lines += [
            f"/* {meaning} ({register.access.value}) */",
            f"#define BLISSCAM_REG_{name} 0x{register.address:02X}u",
        ]
        if register.access is Access.CONSTANT:
            lines += [f"#define BLISSCAM_{name} {register.reset}u", ""]
        else:
            lines += [
                f"#define BLISSCAM_{name}_MASK 0x{2**register.bits - 1:X}u",
                f"#define BLISSCAM_{name}_RESET {register.reset}u",
                "",
            ]
    return "\n".join([*lines, "#endif", ""])


def _port_page(name: str, wrapper: AxiPorts) -> str:
    lines = [
        f"## {name}",
        "",
        inspect.getdoc(wrapper.block) or "",
        "",
        "| Port | Way | Bits | Fields, from bit 0 up |",
        "|---|---|--:|---|",
    ]
    for port, member in wrapper.signature.members.items():
        if port.endswith("_tdata"):
            fields = {k: len(v) for k, v in data_fields(getattr(wrapper.block, port[:-6])).items()}
        else:
            fields = {
                k: Shape.cast(v).width for k, v in getattr(member.shape, "members", {}).items()
            }
        listed = ", ".join(f"{field} ({bits})" for field, bits in fields.items())
        bits = len(Value.cast(getattr(wrapper, port)))
        lines.append(f"| `{port}` | {member.flow.name.lower()} | {bits} | {listed} |")
    return "\n".join([*lines, "", ""])


def _top(
    top: str, config: Config, csi2: bool, gate_clock: bool
) -> tuple[str, wiring.Component, Blocks]:
    """A top's name, the top itself, and the blocks that are written beside it."""
    if top == "chip":
        chip = Chip(config, csi2=csi2, gate_clock=gate_clock)
        return f"{TOP}_chip", AxiPorts(chip), {"pixel_cell": blocks(config)["pixel_cell"]}
    if top == "receiver":
        return f"{TOP}_receiver", AxiPorts(FrameReceiver(config)), {}
    sensor = Sensor(config, gate_clock=gate_clock)
    return TOP, AxiPorts(Csi2Sensor(sensor)) if csi2 else sensor, blocks(config)


def export(
    config: Config, out: Path, *, csi2: bool = False, gate_clock: bool = False, top: str = "link"
) -> Path:
    """Returns the file list. With ``csi2`` the top's packets leave in CSI-2's packet layer.

    Each top's files have names of their own, so several tops can share a folder.
    """

    def build(scratch: Path) -> None:
        (ip := scratch / "ip").mkdir()
        name, design, beside = _top(top, config, csi2, gate_clock)
        sources = [write_verilog(design, name, scratch)]
        page = "# The blocks\n\nEach with registers also has `clk` and a synchronous `rst`.\n\n"
        page += _port_page(name, design) if top != "link" else ""
        for block, make in beside.items():
            wrapper = AxiPorts(make())
            sources.append(write_verilog(wrapper, f"ip_{block}", scratch))
            page += _port_page(f"ip_{block}", wrapper)
        for source in sources:
            (ip / source.name).write_text(plain_names(source.read_text()))
        (ip / f"{name}.f").write_text("".join(f"{source.name}\n" for source in sources))
        (ip / f"{TOP}.vlt").write_text(WAIVERS)
        (ip / f"{name}.h").write_text(c_header(config))
        (ip / f"{name.replace(TOP, 'ports')}.md").write_text(page, encoding="utf-8")

    key = [tools.design_fingerprint(), config, csi2, gate_clock, top]
    made = tools.cached("export", key, build) / "ip"
    for path in made.iterdir():
        with replacing(out / path.name) as draft:
            shutil.copyfile(path, draft)
    return out / next(made.glob("*.f")).name
