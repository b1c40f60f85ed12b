"""The register table for C and for SystemRDL, and a program for C."""

import re
import textwrap
from enum import Enum

from golden import camera
from golden.config import Config
from golden.link import wire
from golden.registers import Access, Register, register_table


def registers_of(top: str, config: Config) -> dict[str, Register]:
    return camera.camera_registers(config) if top == "camera" else register_table(config)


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


def c_header(config: Config, top: str = "link", stem: str = "blisscam") -> str:
    """Every macro begins with ``stem`` in capitals."""
    enums: dict[str, type[Enum]] = {"OP": wire.Opcode, "KIND": wire.Kind, "STATUS": wire.Status}
    enums |= {"ROI": wire.RoiSource, "MODE": wire.Mode}
    lines = ["#ifndef BLISSCAM_H", "#define BLISSCAM_H", ""]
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
    octets = textwrap.fill(
        ", ".join(map(str, binary)), 100, initial_indent="  ", subsequent_indent="  "
    )
    return (
        f"/* An NPU program for a blisscam with array_size {config.array_size}, channels "
        f"{config.channels} and activation_bytes {config.activation_bytes}. */\n"
        f"static const unsigned char {name}[{len(binary)}] = {{\n{octets}\n}};\n"
    )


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
    return "\n".join([*lines, "};", ""])
