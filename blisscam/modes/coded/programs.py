"""Mask programs for the RISC-V core, from assembly or from a binary.

The core is Sentinel (sentinel-cpu on PyPI), and the assembler is bronzebeard. The assembler
evaluates expressions as Python. So outside comments, a ``.s`` file may hold only names, numbers and
arithmetic, with no dots, quotes or ``include``. A ``.bin`` file can come from any tool.

A program starts with unknown values in its registers. The model refuses a program that traps.
"""

import re
from pathlib import Path

from blisscam.errors import BlisscamError, reporting
from blisscam.files import DATA, read_whole
from blisscam.files.sheets import read_text
from blisscam.flows.tools import require_riscv
from golden.modes.coded.formats import PROGRAM_BYTES

CIRCLES = DATA / "circles.s"

_NOT_ARITHMETIC = re.compile(
    r"[^\w \t,:=()+*/%&|^~<>-]|\*\*|^\s*include\w*|\balign\W+\w{7,}", re.ASCII | re.IGNORECASE
)
"""The assembler hands expressions to Python's eval, where a dot would let a file run any code."""


def assemble(source: str) -> bytes:
    from bronzebeard import asm

    lines = [line.partition("#")[0].replace("\xa0", " ") for line in source.splitlines()]
    for number, line in enumerate(lines, 1):
        if found := _NOT_ARITHMETIC.search(line):
            raise ValueError(f"line {number}: a mask program cannot hold {found[0].strip()!r}")
    try:
        return bytes(asm.assemble("\n".join([*lines, "\n"])))
    except asm.AssemblerError as error:
        raise ValueError(f"line {error.line.number}: {error.message}") from None
    except (LookupError, TypeError, AttributeError) as error:  # It lets some mistakes through.
        raise ValueError(f"it cannot be assembled ({error})") from None


def load_program(path: Path) -> bytes:
    """The body of a PROGRAM command. A ``.bin`` file is taken as it is, from address 0."""
    require_riscv()
    with reporting(ValueError, f"{path}: ", "; see docs/coded-exposure.md"):
        binary = read_whole(path) if path.suffix.lower() == ".bin" else assemble(read_text(path))
    if not 0 < len(binary) <= PROGRAM_BYTES:
        raise BlisscamError(f"{path} has {len(binary)} bytes; a program has 1 to {PROGRAM_BYTES}")
    return binary.ljust(PROGRAM_BYTES, b"\0")
