"""The FPGAs that can hold a sensor, and the largest sensor that each holds."""

from dataclasses import dataclass, replace
from typing import Any

from golden.config import Config
from hw.systolic.sizing import results_at_once, taps_at_once


@dataclass(frozen=True)
class Part:
    """The figures are the data sheet's. nextpnr counts a 12F as the 25F whose die it has."""

    name: str
    family: str
    nextpnr: str
    rams: int
    dsps: int


_ECP5 = {12: (32, 28), 25: (56, 28), 45: (108, 72), 85: (208, 156)}
PARTS = {
    f"LFE5{kind}-{size}F": Part(f"ECP5 {size}F", "ecp5", f"--{flag}{size}k", *figures)
    for kind, flag in (("U", ""), ("UM", "um-"), ("UM5G", "um5g-"))
    for size, figures in _ECP5.items()
    if size > 12 or kind == "U"
} | {"iCE40UP5K": Part("iCE40 UP5K", "ice40", "--up5k", 30, 8)}

UP5K = Config(
    width=160,
    height=100,
    pixel_bits=8,
    array_size=2,
    activation_bytes=7168,
    watchdog_cycles=1 << 19,
    compact=True,
    output_bytes=0,
)
"""The frame, the weights (two) and the network's input take the four SPRAMs, and the rest takes
all 30 block RAMs. That leaves no room for a link buffer."""
_UP5K_WITH_CAMERA = replace(UP5K, activation_bytes=4096, channels=128, pooling=False)
"""A camera takes five block RAMs and some logic, so the NPU shrinks to the shipped network."""

SIZES = ((640, 400), (320, 200), (160, 100))
"""At these the network's grid covers the sensor exactly."""
BLOCK_BYTES = 2048
_LEAST = Config(pixel_bits=8, weight_bytes=24576, activation_bytes=4096, output_bytes=0)
"""Just enough for the shipped network."""
_MODES = {"centroid": (3, 0), "events": (3, 0), "isp": (8, 17), "coded": (8, 4), "riscv": (2, 0)}
"""The estimated block RAMs and DSPs of each mode. Only nextpnr can tell whether a build fits."""
_USB_RAMS, _CAMERA_RAMS, BOOT_RAMS = 3, 3, 32
_LEAST_ALONE = replace(_LEAST, weight_bytes=65536, activation_bytes=8192)
"""The centroid's network is larger."""
USB_WINDOW = 1 << 24
"""USB holds the host off by itself, so the host may send any amount ahead."""


def fitted_to(
    part: Part,
    size: tuple[int, ...] | None,
    options: dict[str, Any],
    *,
    live_pixels: int,
    uart: bool,
    camera: bool = False,
) -> Config:
    """The largest build that fits ``part``.

    The systolic array is chosen first, then the frame size, and then the memories. With no
    ``size``, the frame is the largest that has no more than ``live_pixels``.
    """
    if part.family == "ice40":
        width, height = size or (UP5K.width, UP5K.height)
        if width * height > UP5K.pixels:
            raise ValueError(f"the {part.name} holds {UP5K.pixels:,} pixels; give a smaller --size")
        return replace(_UP5K_WITH_CAMERA if camera else UP5K, width=width, height=height, **options)

    alone = camera and bool(options.get("centroid"))  # Such a board may be built to stand alone.
    rams = part.rams - _USB_RAMS * (not uart)
    rams -= camera * _CAMERA_RAMS + alone * BOOT_RAMS

    def holds(config: Config) -> bool:
        return block_rams(config) <= rams

    least = replace(_LEAST_ALONE if alone else _LEAST, **options)
    arrays = (replace(least, array_size=side) for side in (8, 4, 2))
    least = next((c for c in arrays if multipliers(c) <= part.dsps), replace(least, array_size=2))
    sizes = [size] if size else [s for s in SIZES if s[0] * s[1] <= live_pixels or s == SIZES[-1]]
    frames = (replace(least, width=width, height=height) for width, height in sizes)
    if not (config := next(filter(holds, frames), None)):
        spare = rams - block_rams(replace(least, width=8, height=8)) + 1
        raise ValueError(
            f"the {part.name} holds {max(spare, 0) * BLOCK_BYTES:,} pixels beside the rest of this "
            "build; give a smaller --size, or fewer modes"
        )

    # A buffer that holds the next frame keeps a UART busy.
    next_frame = 1 << (config.pixels + 2 * config.cells).bit_length()
    wishes: list[dict[str, Any]] = [
        {"weight_bytes": 32768},
        {"activation_bytes": 8192},
        {"link_buffer": next_frame} if uart else {"output_bytes": 8192},
        {"activation_bytes": 16384},
        {"weight_bytes": 65536},
    ]
    if camera:  # A packet must leave the frame RAM within the blanking, long before it is sent.
        memories = [] if alone else wishes[:2]
        wishes = [{"output_bytes": 4096}, *memories, {"output_bytes": 16384}, wishes[3]]
    for wish in wishes:
        config = larger if holds(larger := replace(config, **wish)) else config
    return config if uart else replace(config, link_buffer=USB_WINDOW)


def multipliers(config: Config) -> int:
    modes = sum(_MODES[name][1] for name in config.options)
    return config.array_size**2 + 2 * results_at_once(config) + modes


def block_rams(config: Config) -> int:
    """The block RAMs that a build needs on an ECP5, whose blocks are at most four bytes wide."""

    def blocks(size: int, word: int = 1) -> int:
        across = -(-word // 4)
        return across * -(-size // (across * BLOCK_BYTES))

    side, records = config.array_size, 8 * results_at_once(config)
    npu = blocks(config.weight_bytes, side) + blocks(config.activation_bytes, side)
    npu += blocks(8 * config.channels, records) + taps_at_once(config) + side + 1
    waiting = config.link_buffer if config.link_buffer < USB_WINDOW else 0
    link = blocks(waiting) + blocks(config.output_bytes * 9 // 8) + 1
    return blocks(config.pixels) + npu + link + sum(_MODES[name][0] for name in config.options)
