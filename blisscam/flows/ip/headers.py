"""The register table for C and for SystemRDL, and a program for C and for Verilog."""

import re
import textwrap
import zlib
from enum import Enum

from golden import camera
from golden.config import Config
from golden.event_sensor import event_registers
from golden.image_sensor import imager_registers
from golden.link import wire
from golden.registers import Access, Register, register_table
from golden.systolic import isa

_RESERVED = """alignas alignof and asm auto bool break case catch char class const constexpr
    continue default delete do double else enum explicit export extern false float for friend goto
    if inline int long main namespace new not nullptr operator or private protected public register
    restrict return short signed sizeof static struct switch template this throw true try typedef
    typename typeof union unsigned using virtual void volatile while xor"""
"""Words of C and C++ that an array cannot be named."""


def registers_of(top: str, config: Config) -> dict[str, Register]:
    own = {"camera": camera.camera_registers, "imager": imager_registers, "events": event_registers}
    return own.get(top, register_table)(config)


def _in_ascii(meaning: str) -> str:
    for symbol, word in (
        ("θ", "theta"),
        ("σ", "sigma"),
        ("−", "-"),
        ("Δ", "delta-"),
        ("Σ", "sigma"),
    ):
        meaning = meaning.replace(symbol, word)
    return meaning.encode("ascii", "replace").decode()


def _refusal_of_other_builds(config: Config) -> list[str]:
    """C lines that stop compilation if a header of an incompatible build is also included."""
    shared = register_table(Config(pooling=False)).keys()
    table = register_table(config)
    build = zlib.crc32(repr([(table[name].bits, table[name].reset) for name in shared]).encode())
    return [
        f"#if defined BLISSCAM_BUILD && BLISSCAM_BUILD != 0x{build:08X}u",
        '#error "Another build\'s header is included too. Export one of them with --prefix."',
        "#endif",
        f"#define BLISSCAM_BUILD 0x{build:08X}u",
        "",
    ]


def c_header(config: Config, top: str = "link", stem: str = "blisscam") -> str:
    """Every macro begins with ``stem`` in capitals."""
    enums: dict[str, type[Enum]] = {"OP": wire.Opcode, "KIND": wire.Kind, "STATUS": wire.Status}
    enums |= {"ROI": wire.RoiSource, "MODE": wire.Mode}
    guard = "BLISSCAM_H" if top == "link" else f"BLISSCAM_{top.upper()}_H"
    lines = [*_refusal_of_other_builds(config), f"#ifndef {guard}", f"#define {guard}", ""]
    lines += ["/* Pixels along the side of a cell of the network's grid. */"]
    lines += [f"#define BLISSCAM_CELL_SIZE {config.cell_size}u", ""]
    if top == "camera":
        enums |= {"COMMAND": camera.Command, "INTERRUPT": camera.Interrupt}
        lines += ["/* Byte addresses on the AXI4-Lite port. */"]
        lines += ["#define BLISSCAM_ADDRESS(reg) (4u * (reg))"]
        lines += [f"#define BLISSCAM_FEEDBACK_BASE 0x{camera.FEEDBACK_BASE:X}u"]
        lines += [f"#define BLISSCAM_PROGRAM_BASE 0x{camera.PROGRAM_BASE:X}u", ""]
    for prefix, values in enums.items():
        lines += [*(f"#define BLISSCAM_{prefix}_{v.name} 0x{v.value:02X}u" for v in values), ""]
    for register in registers_of(top, config).values():
        name = register.name.upper()
        lines += [
            f"/* {_in_ascii(register.meaning)} ({register.access.value}) */",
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
    title = f"/* Registers and commands of the {config.width}x{config.height} blisscam sensor. */"
    return "\n".join([title, *lines, "#endif", ""]).replace("BLISSCAM", stem.upper())


def c_array(binary: bytes, name: str, config: Config) -> str:
    name = re.sub(r"\W|^(?=\d)", "_", name, flags=re.A)
    name += "_program" * (name in _RESERVED.split())
    octets = textwrap.fill(
        ", ".join(map(str, binary)), 100, initial_indent="  ", subsequent_indent="  "
    )
    return (
        f"/* An NPU program for a blisscam with array_size {config.array_size}, channels "
        f"{config.channels} and activation_bytes {config.activation_bytes}. */\n"
        f"static const unsigned char {name}[{len(binary)}] = {{\n{octets}\n}};\n"
    )


def readmemh(data: bytes, word_bytes: int, use: str) -> str:
    """Text for `$readmemh`: one little-endian word a line. The last word is padded with zeros."""
    starts = range(0, len(data), word_bytes)
    words = (int.from_bytes(data[at : at + word_bytes], "little") for at in starts)
    title = f"// For $readmemh: {len(starts)} words of {8 * word_bytes} bits. {use}\n"
    return title + "".join(f"{word:0{2 * word_bytes}x}\n" for word in words)


_RDL_ACCESS = {
    Access.CONSTANT: "sw = r; hw = r;",
    Access.SETTING: "sw = rw; hw = r;",
    Access.STATUS: "sw = r; hw = w;",
    Access.COUNTER: "sw = r; hw = w;",
    Access.STROBE: "sw = w; hw = r;",
    Access.FLAGS: "sw = rw; hw = r; hwset; onwrite = woclr;",
}


def system_rdl(config: Config, top: str, name: str) -> str:
    """A register's address is four times its number, as on the camera top's bus."""
    lines = [f"addrmap {name} {{", f'    name = "The {config.width}x{config.height} sensor";']
    if top != "camera":
        lines += ['    desc = "READ and WRITE commands name a register by its address over 4.";']
    for register in registers_of(top, config).values():
        meaning, access = (
            _in_ascii(register.meaning).replace('"', "'"),
            _RDL_ACCESS[register.access],
        )
        lines += [
            f'    reg {{ desc = "{meaning}";',
            f"        field {{ {access} }} value[{register.bits}] = {register.reset};",
            f"    }} \\{register.name} @ 0x{4 * register.address:X};",
        ]
    windows = [
        ("feedback", camera.FEEDBACK_BASE, config.cells, "A signed byte for each cell, row by row"),
        ("program", camera.PROGRAM_BASE, isa.load_sizes(config)[-1], "The program's binary"),
    ]
    for window, base, size, meaning in windows if top == "camera" else ():
        lines += [
            f'    external mem {{ desc = "{meaning}";',
            f"        mementries = {-(-size // 4)}; memwidth = 32; sw = w;",
            f"    }} {window} @ 0x{base:X};",
        ]
    return "\n".join([*lines, "};", ""])
