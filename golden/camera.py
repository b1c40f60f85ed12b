"""The camera top's address map and timing. docs/integration.md describes them."""

from enum import IntEnum, IntFlag

from golden.config import Config
from golden.registers import THETAS, UNHELD, Access, Register, by_name, register_table
from golden.systolic import isa
from golden.systolic.assembler import cycle_bound
from golden.systolic.program import Program

FEEDBACK_BASE, PROGRAM_BASE = 0x1000, 0x2000
"""Byte addresses. A register's is four times its number."""
QUEUED_WRITES = 32
END_CYCLES = 64


class Command(IntEnum):
    PROGRAM_WRITTEN = 1
    FEEDBACK_WRITTEN = 2
    FEEDBACK_WITHDRAWN = 3


class Interrupt(IntFlag):
    PACKET = 1
    DROPPED = 2


_SILENCE = "Silence, beyond the longest gap between its lines, that ends a frame"
_TIMEOUT = "Silence within a frame after which it is dropped as malformed; 0: no limit"
_OWN = [
    ("command", "STROBE", 2, 0, "1: the program is written; 2: the feedback is; 3: withdraw it"),
    ("interrupts", "FLAGS", 2, 0, "Bit 0: a packet has left; bit 1: a frame was dropped"),
    ("interrupt_enable", "SETTING", 2, 0, "Those of `interrupts` that raise `irq`"),
    ("end_cycles", "SETTING", 16, END_CYCLES, _SILENCE),
    ("early", "STATUS", 32, 0, "Frames that were dropped for coming too soon; wraps"),
    ("malformed", "STATUS", 32, 0, "Frames of a wrong size, cut short or with no TUSER; wraps"),
    ("queued", "STATUS", QUEUED_WRITES.bit_length(), 0, "Writes that wait for the end of a frame"),
    ("timeout_cycles", "SETTING", 24, 250_000, _TIMEOUT),
    ("calibrate", "STROBE", 1, 0, "1: measure the rate table, as the CALIBRATE command does"),
    ("calibrating", "STATUS", 1, 0, "1 until that calibration has ended"),
]
OWN_REGISTERS = by_name(
    *(
        Register(UNHELD + index, name, Access[access], bits, reset, meaning)
        for index, (name, access, bits, reset, meaning) in enumerate(_OWN)
    )
)


def camera_registers(config: Config) -> dict[str, Register]:
    return by_name(*register_table(config).values(), *OWN_REGISTERS.values())


def address_bits(config: Config) -> int:
    return (PROGRAM_BASE + isa.load_sizes(config)[-1] - 1).bit_length()


def safe_blanking(config: Config, program: Program | None, area: int | None = None) -> int:
    """Cycles from a frame's last pixel to the next one's first that never lose a frame.

    Add the longest gap between two lines. It holds for an ROI of ``area`` pixels, by default the
    whole sensor, while the packets are taken as fast as they come and fit the output buffer.
    """
    choosing = (THETAS + 2) * (config.pixels.bit_length() + 4)
    predicting = cycle_bound(program, config) if program else 0
    return END_CYCLES + config.cells + predicting + choosing + (area or config.pixels) + 100
