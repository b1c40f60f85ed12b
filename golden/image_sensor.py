"""The imager top's registers and sizes. docs/imaging.md describes it."""

from golden.config import Config
from golden.modes.image.timing import line_cycles
from golden.registers import Access, Register, block, by_name, identity


def require_size(config: Config) -> None:
    """A row must leave within a line. Otherwise the rows would get unequal exposures."""
    if config.width > (most := line_cycles(config.pixel_bits)):
        remedy = "a smaller --size" + ", or --pixel-bits 10" * (config.pixel_bits == 8)
        raise ValueError(
            f"with {config.pixel_bits} bits the imager can have {most} columns, one for each cycle "
            f"of a line, not {config.width}; give {remedy}"
        )


def imager_registers(config: Config) -> dict[str, Register]:
    bits = config.pixel_bits
    settings = [
        ("running", 1, 0, "1: expose frames; 0: stop after those that have taken their settings"),
        ("exposure_lines", 16, 1, "A row's exposure; 0 acts as 1"),
        ("blanking_lines", 16, 0, "The least pause between two frames' readouts"),
        ("global_shutter", 1, 0, "1: expose all rows together; 0: use the rolling shutter"),
        ("pedestal", bits - 2, 1 << bits - 5, "The code of a pixel that had no light"),
    ]
    statuses = [
        ("frames_sent", 32, 0, "Frames whose last pixel has left, since reset; wraps"),
        ("stall_cycles", 32, 0, "Cycles by which a stalled `video` has lengthened lines; wraps"),
    ]
    return by_name(
        *identity(config, "pixel_bits"),
        *block(range(0xE0, 0xE8), Access.SETTING, settings),
        *block(range(0xE8, 0xF0), Access.STATUS, statuses),
    )
