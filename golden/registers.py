"""The register table. The RTL, the model, the host and docs/registers.md are all made from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from math import comb

from golden import timing
from golden.config import OPTIONS, Config
from golden.link import wire
from golden.link.records import Setting
from golden.modes.table import built

POWER_UP_BITS = 10
THETAS = 16
RATE_BASE = 0x40
SETTING_ADDRESSES = (*range(0x10, 0x1E), *range(0xC0, 0xE0))
"""The first range is full, so a setting that is added at the end of the list takes 0xC0."""
UNHELD = 0x100
"""Registers from here on belong to a bus, and a write to one does not wait for a frame's end."""
DEFAULT_BUDGET = 0.055
"""As a fraction of the sensor: just enough for θ = 7 on a whole frame."""


class Access(Enum):
    CONSTANT = "constant"
    SETTING = "read/write"
    STATUS = "read only"
    COUNTER = "counter"
    STROBE = "write only"
    FLAGS = "write 1 to clear"


@dataclass(frozen=True)
class Register:
    address: int
    name: str
    access: Access
    bits: int
    reset: int
    meaning: str


def block(addresses: Sequence[int], access: Access, rows: Sequence[Setting]) -> list[Register]:
    """Registers of one kind, which take ``addresses`` in turn."""
    if len(rows) > len(addresses):
        raise ValueError(f"there is no address left for the register {rows[len(addresses)][0]}")
    return [
        Register(at, row[0], access, *row[1:]) for at, row in zip(addresses, rows, strict=False)
    ]


def by_name(*registers: Register) -> dict[str, Register]:
    """Raises ``ValueError`` if two have one address or one name."""
    seen: dict[int | str, Register] = {}
    for r in registers:
        for key in (r.address, r.name):
            if (other := seen.setdefault(key, r)) is not r:
                raise ValueError(
                    f"the registers {other.name} at {other.address:#x} and {r.name} at "
                    f"{r.address:#x} clash; give the newer an address and a name of its own"
                )
    return {r.name: r for r in registers}


def fair_rates(config: Config) -> list[int]:
    """For each θ, the samples to expect in a whole frame when power-up bits are fair."""
    ways = [comb(POWER_UP_BITS, ones) for ones in range(POWER_UP_BITS + 1)]
    return [config.pixels * sum(ways[theta + 1 :]) >> POWER_UP_BITS for theta in range(THETAS)]


def register_table(config: Config) -> dict[str, Register]:
    """Every register of a build, by name."""
    count_bits = config.pixels.bit_length()
    x_bits, y_bits = (config.width - 1).bit_length(), (config.height - 1).bit_length()
    sigma = 15 << config.pixel_bits - 8
    budget = round(DEFAULT_BUDGET * config.pixels)
    constants = [
        ("version", wire.VERSION, "Version of the wire format"),
        ("width", config.width, "Pixels in a row"),
        ("height", config.height, "Pixels in a column"),
        ("pixel_bits", config.pixel_bits, "Bits in a pixel code"),
        ("grid_width", config.grid_width, "Cells in a row of the network's input"),
        ("grid_height", config.grid_height, "Cells in a column of the network's input"),
        ("array_size", config.array_size, "Side of the systolic array"),
        ("weight_bytes", config.weight_bytes, "Size of the weight memory"),
        ("activation_bytes", config.activation_bytes, "Size of the activation memory"),
        ("channels", config.channels, "Output channels that a program may have in all"),
        ("watchdog_cycles", config.watchdog_cycles, "Cycles after which the NPU gives up"),
        ("compact", int(config.compact), "1 in a build that trades speed for area"),
        ("output_bytes", config.output_bytes, "Size of the buffer behind the RLE encoder"),
        ("link_buffer", config.link_buffer, "Bytes that may be sent beyond an unanswered frame"),
    ]
    settings = [
        ("frame", 32, 0, "Number of the next frame; counts up and wraps"),
        ("seed", 32, 0, "Seed of the power-up bits"),
        ("sigma", config.pixel_bits, sigma, "A change of more than this many codes is an event"),
        ("imaging", 1, 0, "1: convert and send every pixel; overrides ROI and θ"),
        ("budget", count_bits, budget, "Samples that a frame may be expected to take"),
        ("fixed_theta", 1, 0, "1: use `theta`; 0: choose θ from `budget`"),
        ("theta", 4, 7, "A pixel is sampled when more than θ of its power-up bits are 1"),
        ("fixed_roi", 1, 0, "1: use the corners below; the whole sensor if they are no ROI"),
        ("roi_x0", x_bits, 0, "First column of the fixed ROI"),
        ("roi_y0", y_bits, 0, "First row of the fixed ROI"),
        ("roi_x1", x_bits, config.width - 1, "Last column of the fixed ROI"),
        ("roi_y1", y_bits, config.height - 1, "Last row of the fixed ROI"),
        ("reuse", 8, 1, "Frames that one predicted ROI serves; 0 acts as 1"),
        ("feedback_life", 8, 4, "Frames that one FEEDBACK command serves"),
    ]
    link_bits = count_bits + 8  # Room for a UART's pace.
    counters = [
        ("cycles_capture", link_bits, 0, "Cycles that the last frame took to arrive"),
        ("cycles_npu", (config.watchdog_cycles + 1).bit_length(), 0, "Cycles of its ROI network"),
        ("cycles_rate", 10, 0, "Cycles that it took to choose θ"),
        ("cycles_readout", link_bits, 0, "Cycles that it took to be sampled and coded"),
    ]
    rates = [
        (f"rate_{theta}", count_bits, samples, f"Samples in a whole frame at θ = {theta}")
        for theta, samples in enumerate(fair_rates(config))
    ]
    return by_name(
        *block(range(0x00, 0x0E), Access.CONSTANT, [(n, 32, v, m) for n, v, m in constants]),
        *block(SETTING_ADDRESSES, Access.SETTING, settings),
        Register(0x2F, "has_program", Access.STATUS, 1, 0, "1 after a good LOAD"),
        *block(range(0x30, 0x40), Access.COUNTER, counters),
        *block(range(RATE_BASE, RATE_BASE + THETAS), Access.SETTING, rates),
        *_option_registers(config),
    )


def identity(config: Config, *more: str) -> list[Register]:
    """The constants by which a host knows any top: the version, the size, and those named."""
    table = register_table(config)
    return [table[name] for name in ("version", "width", "height", *more)]


def _option_registers(config: Config) -> list[Register]:
    """Only what is built has registers, so a host can tell what is there by reading them."""
    table = [
        Register(0x20 + i, name, Access.CONSTANT, 32, 1, "There only if this option is built")
        for i, name in enumerate(OPTIONS)
        if name in config.options
    ]
    if config.options:
        meaning = "What answers a frame: 0 samples, 1 centroid, 2 events, 3 image"
        table.append(Register(0x1E, "mode", Access.SETTING, 2, 0, meaning))
    if config.pooling:
        meaning = "There only if the NPU runs pooling and depthwise layers"
        table.append(Register(0x0F, "pooling", Access.CONSTANT, 32, 1, meaning))
    if config.delta:
        meaning = "0: send values; 1 to 7: send differences, with a Rice parameter one less"
        table += [
            Register(0x0E, "delta", Access.CONSTANT, 32, 1, "There only if this option is built"),
            Register(0x1F, "differences", Access.SETTING, 3, 0, meaning),
        ]
    if config.stamps:
        meaning = "0: send no stamps; otherwise the clock's rate in Hz, which each stamp repeats"
        table += [
            Register(0xA8, "stamps", Access.CONSTANT, 32, 1, "There only if this option is built"),
            Register(0xA9, "stamp_hz", Access.SETTING, 32, 0, meaning),
        ]
    if config.has_stride:
        meaning = "Rows and columns between the pixels that give events: 1, 2 or 4, rounded down"
        table += [
            Register(0xA0, "event_stride", Access.SETTING, 3, 1, meaning),
            Register(0xA1, "stride", Access.CONSTANT, 32, 1, "There only if this option is built"),
        ]
    if config.chip:
        meaning = "Frames that were exposed and not sent, since reset; wraps"
        table.append(Register(timing.DROPPED, "dropped", Access.STATUS, 32, 0, meaning))
        addresses = range(timing.FIRST_REGISTER, timing.DROPPED)
        table += block(addresses, Access.SETTING, timing.settings())
    for mode in built(config).values():
        table += [
            Register(address, name, Access.CONSTANT, 32, value, meaning)
            for address, name, value, meaning in mode.constants(config)
        ]
        addresses = range(mode.first_register, timing.FIRST_REGISTER)
        table += block(addresses, Access.SETTING, mode.settings(config))
    return sorted(table, key=lambda register: register.address)
