"""The blanking intervals that a build of the camera top needs from its camera."""

import math

from golden.camera import safe_blanking
from golden.config import Config
from golden.systolic.program import Program

VGA_PIXEL_HZ, VGA_BLANKING, VGA_LINE_GAP = 25_175_000, 45 * 800 + 160, 160
"""The timing of 640x480 at 60 frames/s. The blanking intervals are in pixel clocks."""


def blanking_note(config: Config, program: Program | None) -> str:
    """The requirement in words, for the terminal and for the exported page of ports."""
    whole = safe_blanking(config, program)
    small = safe_blanking(config, program, max(config.pixels // 16, 1))
    network = whole - safe_blanking(config, None)
    mhz = [
        math.ceil(
            max(cycles / (VGA_BLANKING - VGA_LINE_GAP), 1 + config.compact) * VGA_PIXEL_HZ / 1e6
        )
        for cycles in (whole, small)
    ]
    lines = [
        "Blanking: a frame that comes too soon is dropped. Between frames, leave the longest gap "
        "between lines and",
        f"- {whole:,} cycles for any ROI. With VGA's timing that takes a clock of {mhz[0]} MHz.",
        f"- {small:,} cycles for an ROI of a sixteenth of the sensor. That takes {mhz[1]} MHz.",
        f"The network takes {network:,} of them." if program else "That is with no network.",
    ]
    if config.centroid or config.isp:
        lines += ["The centroid and the ISP take about two more cycles for each pixel."]
    if config.centroid:
        lines += ["Standing alone, the centroid's search takes more: see docs/centroid.md."]
    return "\n".join(lines)
