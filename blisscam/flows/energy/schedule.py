"""The operations in an average frame, and from them the number of cycles of each kind."""

from dataclasses import dataclass

from golden.config import Config
from golden.timing import CONVERSION, EVENTIFICATION, GROUP, Phase, settings

KINDS = {
    "command": "Feedback arrives over SPI",
    "phases": "The analog phases are timed",
    "events": "Events are read and pooled",
    "prediction": "The NPU predicts the ROI",
    "scanning": "The ROI is read, and no byte leaves",
    "sending": "A byte leaves",
    "idle": "Idle",
}
"""The chip top's kinds of cycle. The camera top has `video`, `scanning` and `sending`."""
_RESET_VALUES = {name: value for name, _, value, _ in settings()}


@dataclass(frozen=True)
class Counts:
    """Means for one frame. The NPU's counts are for a frame in which the NPU runs."""

    origin: str
    pixels: int
    pixel_bits: int
    conversions: float
    roi_pixels: float
    link_bytes: float
    """The packet, and the feedback that comes the other way."""
    inferences: float
    npu_macs: int
    npu_buffer_bytes: int
    npu_accumulator_bytes: int
    npu_cycles: float
    readout_cycles: float
    segmenter_macs_roi: float
    segmenter_macs_whole: int
    segmenter_weights: int
    paper_vit_macs_roi: float
    paper_vit_macs_whole: float
    event_cycles: float = 0
    """From the end of the exposure until the NPU has the events."""
    conversion_cycles: float = 0
    event_reading_cycles: float = 0
    """The part of ``event_cycles`` that follows the analog phases."""
    packet_bytes: float = 0
    holding_share: float = 1
    """The share of pixels that hold their previous frame."""


def phase_cycles(phase: Phase, config: Config) -> tuple[int, int]:
    """A phase's length and the gap after it, with the registers at their reset values."""
    steps = {Phase.DECIDE: GROUP, Phase.RAMP: 1 << config.pixel_bits}.get(phase, 1)
    return steps * _RESET_VALUES[f"{phase.line}_cycles"], _RESET_VALUES[f"{phase.line}_gap"]


def fixed_cycles(config: Config) -> dict[str, int]:
    """The ``Counts`` that depend on the build alone."""
    columns, bands = (-(-side // config.cell_size) for side in (config.width, config.height))
    reading = _RESET_VALUES["select_cycles"] * config.height + bands * columns
    return {
        "event_reading_cycles": reading,
        "event_cycles": reading + sum(sum(phase_cycles(p, config)) for p in EVENTIFICATION),
        "conversion_cycles": sum(sum(phase_cycles(p, config)) for p in CONVERSION),
    }


def cycles_by_kind(n: Counts, period: float) -> dict[str, float]:
    """The cycles of each kind in a frame. The rest of ``period``, if any, is idle."""
    feedback, framing, waking = n.link_bytes - n.packet_bytes, 30, 2000
    cycles = {
        # SPI takes 16 cycles a byte, and the cells are then copied to the NPU.
        "command": 16 * (feedback + framing) + feedback if feedback else 0,
        "phases": waking + n.event_cycles - n.event_reading_cycles + n.conversion_cycles,
        "events": n.event_reading_cycles,
        "prediction": n.inferences * n.npu_cycles,
        "scanning": max(n.readout_cycles - n.packet_bytes, 0),
        "sending": n.packet_bytes,
    }
    return cycles | {"idle": max(period - sum(cycles.values()), 0)}
