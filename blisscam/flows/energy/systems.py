"""Energy and latency of a frame in the paper's four systems (its section V).

- BlissCam's sensor is our chip.
- NPU-Full and NPU-ROI have a conventional sensor. It is costed as our chip without events or the
  NPU, converting and sending every pixel.
- S+NPU converts every pixel too, and samples them in our camera top. That top is simulated at
  160×100, and is given the chip's NPU. Its clock runs while it is idle, but we leave that energy
  out, which favours S+NPU.

Each host is costed twice: with our segmenter, and with a vision transformer of the paper's size.

The energy of logic and RAM is taken to be proportional to the process node. So a RAM access costs
what an IHP 130 nm macro of that size takes, times the ratio of the nodes. Each row of pixels is
charged for one clock wire, and for one wire for each bit of the ADC's counter, without repeaters.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from blisscam.flows.energy.figures import ARRAY, REST_OF_NPU, Figures, PixelFigures, TopFigures
from blisscam.flows.energy.schedule import Counts, cycles_by_kind

PAPER_VIT_WEIGHTS = 14 * 12 * 192**2
SYSTEMS = ("NPU-Full", "NPU-ROI", "S+NPU", "BlissCam")
SEGMENTERS = ("shipped", "paper's size")
PARTS = ("ADC", "Events", "Pixel logic", "Logic", "ROI network", "RAMs", "Link", "Segmenter")

Constants = dict[str, float]
Cycles = dict[str, float]


class Line(NamedTuple):
    part: str
    name: str
    pj: float
    source: str
    """Where the figure comes from, or the name of the constant that it depends on."""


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


def cycles_of(n: Counts, k: Constants) -> Cycles:
    return cycles_by_kind(n, 1e6 * k["sensor_mhz"] / k["frames_per_s"])


def logic(top: TopFigures, cycles: Cycles, k: Constants) -> list[Line]:
    """The logic outside the pixels, by block. A kind of cycle with no figures costs nothing."""
    blocks: dict[str, float] = defaultdict(float)
    for kind, count in cycles.items():
        for block, pj in top.pj.get(kind, {}).items():
            blocks[block] += count * pj
    blocks["Leakage"] = 1e6 * top.leakage_uw / k["frames_per_s"]
    scale, parts = k["sensor_nm"] / top.nm, dict.fromkeys((ARRAY, REST_OF_NPU), "ROI network")
    return [Line(parts.get(b, "Logic"), b, pj * scale, top.origin) for b, pj in blocks.items()]


def _rams(top: TopFigures, cycles: Cycles, k: Constants) -> list[Line]:
    prices = [
        k[f"sram_{each}_pj"] * k["sensor_nm"] / k["sram_nm"] for each in ("access", "bit", "kbit")
    ]
    accessing = sum(
        cycles.get(kind, 0) * amount * price
        for kind, amounts in top.accesses.items()
        for amount, price in zip(amounts, prices, strict=True)
    )
    leaking = top.ram_bits * k["leakage_pw_per_bit"] / k["frames_per_s"]
    return [
        Line("RAMs", "RAM accesses, counted in the netlist", accessing, "sram_access_pj"),
        Line("RAMs", "RAM leakage", leaking, "leakage_pw_per_bit"),
    ]


def _pixels(pixel: PixelFigures, n: Counts, busy: float, k: Constants) -> list[Line]:
    """The pixels' ADCs and digital logic. The logic is powered for ``busy`` cycles."""
    scale, wire_pf = k["sensor_nm"] / pixel.nm, k["pixel_pitch_um"] * k["wire_ff_per_um"] / 1e3
    measured = {
        "Pixels' logic, skipped": n.pixels * pixel.skipped_pj,
        "Pixels' logic, more when converting": n.conversions * pixel.converting_pj,
        "The ADC's count, in every pixel's gates": n.pixels * pixel.count_pj,
        "Pixels' leakage, while supplied": n.pixels
        * pixel.leakage_nw
        * busy
        / k["sensor_mhz"]
        / 1e3,
    }
    wires = {"The ADC's count": pixel.count_pj_per_pf, "The pixels' clock": pixel.clock_pj_per_pf}
    return [
        Line("ADC", "Conversions", n.conversions * k["adc_pj"], "adc_pj"),
        *(Line("Pixel logic", name, pj * scale, pixel.origin) for name, pj in measured.items()),
        *(
            Line("Pixel logic", f"{name}, on the wires", n.pixels * wire_pf * pj, "wire_ff_per_um")
            for name, pj in wires.items()
        ),
    ]


def sensor(system: str, n: Counts, k: Constants, figures: Figures) -> list[Line]:
    """The energy of a system's sensor, part by part."""
    own, frame_bytes = n, n.pixels * n.pixel_bits / 8
    if system != "BlissCam":
        own = replace(n, conversions=n.pixels, readout_cycles=n.pixels)
        own = replace(own, event_cycles=0, event_reading_cycles=0)
    if system in ("NPU-Full", "NPU-ROI"):
        own = replace(own, inferences=0, link_bytes=frame_bytes, packet_bytes=frame_bytes)
    cycles = cycles_of(own, k)
    busy = sum(cycles.values()) - cycles["idle"] - cycles["command"]
    lines = _pixels(figures.pixel, own, busy, k)
    if system == "BlissCam":
        holding = n.pixels * n.holding_share * 1e3 * k["hold_nw"] / k["frames_per_s"]
        lines += [Line("Events", "Holding the last frame", holding, "hold_nw")]
        lines += [Line("Events", "Events and sampling", n.pixels * k["event_pj"], "event_pj")]
    lines += logic(figures.chip, cycles, k) + _rams(figures.chip, cycles, k)
    if system == "S+NPU":  # The NPU and the sending are already in the chip's figures.
        camera = replace(figures.camera, ram_bits=round(8 * frame_bytes))
        cycles = {"video": n.pixels, "scanning": n.readout_cycles}
        lines += logic(camera, cycles, k) + _rams(camera, cycles, k)
    return [
        *lines,
        Line("Link", "Link", own.link_bytes * k["link_pj_per_byte"], "link_pj_per_byte"),
    ]


def cost(system: str, segmenter: str, n: Counts, k: Constants, figures: Figures) -> Cost:
    """The sensor and the host. NPU-Full segments every pixel, and NPU-ROI finds the ROI first."""
    has_roi, in_sensor = system != "NPU-Full", system in ("S+NPU", "BlissCam")
    frame_seconds, frame_bytes = 1 / k["frames_per_s"], n.pixels * n.pixel_bits / 8
    host_scale, buffer_pj = k["host_nm"] / k["reference_nm"], k["large_sram_pj_per_byte"]
    picojoules = dict.fromkeys(PARTS, 0.0)
    for line in sensor(system, n, k, figures):
        picojoules[line.part] += line.pj
    if system == "NPU-ROI":  # The host's frame buffer is read and written, and leaks all the time.
        picojoules["Events"] += 2 * frame_bytes * buffer_pj * host_scale
        picojoules["Events"] += 8 * frame_bytes * k["leakage_pw_per_bit"] * frame_seconds
        network = n.npu_macs * k["mac_pj"] + n.npu_buffer_bytes * buffer_pj
        network += n.npu_accumulator_bytes * k["small_sram_pj_per_byte"]
        picojoules["ROI network"] += n.inferences * network * host_scale

    whole, cropped, weights = {
        "shipped": (n.segmenter_macs_whole, n.segmenter_macs_roi, n.segmenter_weights),
        "paper's size": (n.paper_vit_macs_whole, n.paper_vit_macs_roi, PAPER_VIT_WEIGHTS),
    }[segmenter]
    macs, side = cropped if has_roi else whole, k["host_array_side"]
    # A square array fetches each of its two operands once for a whole row or column of MACs.
    picojoules["Segmenter"] += macs * (k["mac_pj"] + 2 / side * buffer_pj) * host_scale
    picojoules["Segmenter"] += max(weights - k["host_buffer_bytes"], 0) * k["dram_pj_per_byte"]

    host_us, mhz = 1 / (side**2 * k["host_mhz"]), k["sensor_mhz"]
    predicting = (n.event_cycles + n.npu_cycles) / mhz if in_sensor else n.npu_macs * host_us
    reading = (n.conversion_cycles + (n.readout_cycles if in_sensor else n.pixels)) / mhz
    sending = (n.link_bytes if in_sensor else frame_bytes) / k["link_mb_per_s"]
    microseconds = {
        "Exposure": 1e6 * frame_seconds,
        "Events and ROI": predicting * has_roi,
        "Readout and link": max(reading, sending),  # They overlap.
        "Segmenter": macs * host_us,
    }
    return Cost(
        {p: pj / 1e6 for p, pj in picojoules.items()},
        {p: us / 1e3 for p, us in microseconds.items()},
    )
