"""Energy and latency of a frame in the paper's four systems (its section V)."""

from dataclasses import dataclass

PAPER_VIT_WEIGHTS = 14 * 12 * 192**2
SYSTEMS = ("NPU-Full", "NPU-ROI", "S+NPU", "BlissCam")
SEGMENTERS = ("shipped", "paper's size")


@dataclass(frozen=True)
class Counts:
    """Means for a frame. Those of the NPU are for a frame in which it runs."""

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
    """From the end of the exposure until the NPU has the events; 0 if that was not measured."""
    conversion_cycles: float = 0


@dataclass(frozen=True)
class Cost:
    energy: dict[str, float]
    """Microjoules, by where they go."""
    latency: dict[str, float]
    """Milliseconds from the start of the exposure to the gaze."""

    @property
    def microjoules(self) -> float:
        return sum(self.energy.values())

    @property
    def milliseconds(self) -> float:
        return sum(self.latency.values())


def cost(system: str, segmenter: str, n: Counts, k: dict[str, float]) -> Cost:
    """NPU-Full sends and segments every pixel. NPU-ROI finds the ROI on the host. S+NPU converts
    every pixel, and finds events and the ROI digitally in the sensor. BlissCam does neither."""
    has_roi = system != "NPU-Full"
    in_sensor = system in ("S+NPU", "BlissCam")
    analog = system == "BlissCam"
    frame_seconds, frame_bytes = 1 / k["frames_per_s"], n.pixels * n.pixel_bits / 8
    host_scale = k["host_nm"] / k["reference_nm"]
    roi_scale = k["sensor_nm"] / k["reference_nm"] if in_sensor else host_scale
    link_bytes = n.link_bytes if in_sensor else frame_bytes

    if analog:
        events = n.pixels * (k["event_pj"] + 1e3 * k["hold_nw"] * frame_seconds)
    else:  # A frame buffer is read and written, and leaks all the time.
        events = 2 * frame_bytes * k["large_sram_pj_per_byte"] * roi_scale
        events += 8 * frame_bytes * k["leakage_pw_per_bit"] * frame_seconds
    network = n.npu_macs * k["mac_pj"] + n.npu_buffer_bytes * k["large_sram_pj_per_byte"]
    network += n.npu_accumulator_bytes * k["small_sram_pj_per_byte"]

    whole, cropped, weights = {
        "shipped": (n.segmenter_macs_whole, n.segmenter_macs_roi, n.segmenter_weights),
        "paper's size": (n.paper_vit_macs_whole, n.paper_vit_macs_roi, PAPER_VIT_WEIGHTS),
    }[segmenter]
    macs, side = cropped if has_roi else whole, k["host_array_side"]
    # A square array fetches each of its two operands once for a whole row or column of MACs.
    segmenting = macs * (k["mac_pj"] + 2 / side * k["large_sram_pj_per_byte"]) * host_scale
    segmenting += max(weights - k["host_buffer_bytes"], 0) * k["dram_pj_per_byte"]

    picojoules = {
        "ADC": (n.conversions if analog else n.pixels) * k["adc_pj"],
        "Events": events * has_roi,
        "ROI network": n.inferences * network * roi_scale * has_roi,
        "Link": link_bytes * k["link_pj_per_byte"],
        "Segmenter": segmenting,
    }
    host_us = 1 / (side**2 * k["host_mhz"])
    mhz, converting = k["sensor_mhz"], n.conversion_cycles or 2**n.pixel_bits
    eventifying = n.event_cycles / mhz or k["event_us"]
    predicting = eventifying + n.npu_cycles / mhz if in_sensor else n.npu_macs * host_us
    reading = (converting + (n.readout_cycles if in_sensor else n.pixels)) / mhz
    microseconds = {
        "Exposure": 1e6 * frame_seconds,
        "Events and ROI": predicting * has_roi,
        "Readout and link": max(reading, link_bytes / k["link_mb_per_s"]),  # They overlap.
        "Segmenter": macs * host_us,
    }
    return Cost(
        {p: pj / 1e6 for p, pj in picojoules.items()},
        {p: us / 1e3 for p, us in microseconds.items()},
    )


def saving(over: str, segmenter: str, n: Counts, k: dict[str, float]) -> float:
    """How many times BlissCam's energy another system takes."""
    return cost(over, segmenter, n, k).microjoules / cost("BlissCam", segmenter, n, k).microjoules
