"""What one frame costs in conversions, bytes, MACs and cycles, averaged over a run."""

from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import onnx
import onnxruntime

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.chip.engine import ChipEngine
from blisscam.errors import BlisscamError
from blisscam.flows import tools, verilator
from blisscam.flows.energy.systems import Counts
from blisscam.loop import Loop, Settings
from blisscam.tracking.learned import SHIPPED_SEGMENTER, LearnedTracker
from blisscam.tracking.planes import grid_for
from blisscam.video.clip import first_frame
from blisscam.video.fit import Fit
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.link.wire import RoiSource
from golden.systolic.assembler import cycle_bound, traffic
from golden.systolic.program import Program

FRAMES = 40


def paper_vit_macs(pixels: float) -> float:
    """14 blocks of width 192. The paper gives no patch size; 16 pixels is the usual one."""
    tokens = pixels / 16**2
    return 14 * (12 * 192**2 * tokens + 2 * 192 * tokens**2)


@cache
def segmenter_macs(width: int, height: int) -> int:
    """Runs the shipped segmenter on a grid, and counts from the shapes that its operators see."""
    model = onnx.load(SHIPPED_SEGMENTER)
    weights = {tensor.name: tensor.dims for tensor in model.graph.initializer}
    nodes = [node for node in model.graph.node if node.op_type in ("Conv", "MatMul")]
    names = sorted(
        {n.output[0] for n in nodes} | {n.input[0] for n in nodes if n.op_type == "MatMul"}
    )
    model.graph.output.extend(onnx.ValueInfoProto(name=name) for name in names)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    seen = dict(
        zip(
            names,
            session.run(names, {"planes": np.zeros((1, 2, height, width), np.float32)}),
            strict=True,
        )
    )
    return sum(
        seen[n.output[0]].size
        * int(
            np.prod(weights[n.input[1]][1:]) if n.op_type == "Conv" else seen[n.input[0]].shape[-1]
        )
        for n in nodes
    )


def _chip(config: Config) -> ChipEngine | None:
    try:
        verilator.find_compiler()
    except BlisscamError:
        return None
    return ChipEngine(config)


def _at_the_pins(chip: ChipEngine, frames: int) -> dict[str, float]:
    """Means that the chip's array has counted, and the stages of its last frame."""
    stages = chip.last_frame
    return {
        "conversions": chip.conversions / frames,
        "event_cycles": stages["Event readout"][1] - stages["Eventification"][0],
        "conversion_cycles": stages["Readout"][0] - stages["Sampling and conversion"][0],
    }


def _measure(config: Config, source: str) -> Counts:
    clip = open_clip(source, frames=FRAMES, fps=30 if source == "demo" else None)
    fit = Fit.plan(first_frame(clip, source).image, config)
    program, rows = Program.load(SHIPPED_PROGRAM), []
    chip = _chip(config)
    with CheckedEngine(chip) if chip else GoldenEngine(config) as engine:
        driver = Driver(engine)
        driver.load(program)
        loop = Loop(driver, LearnedTracker(), Settings(), fit.picture)
        for frame in clip.frames:
            step = loop.step(fit.to_sensor(frame.image))
            packet, roi = step.packet, step.packet.roi
            rows.append(
                {
                    "conversions": len(packet.values),
                    "roi_pixels": roi.area,
                    "link_bytes": len(step.coded) + config.cells * bool(step.detection.feedback),
                    "inferences": packet.source is RoiSource.NETWORK,
                    "readout_cycles": step.cycles.get("cycles_readout", roi.area),
                    "npu_cycles": step.cycles.get("cycles_npu", cycle_bound(program, config)),
                    "segmenter_macs_roi": segmenter_macs(*grid_for(roi.width, roi.height)),
                    "paper_vit_macs_roi": paper_vit_macs(roi.area),
                }
            )
        measured = _at_the_pins(chip, len(rows)) if chip else {}
    means = {name: float(np.mean([row[name] for row in rows])) for name in rows[0]} | measured
    buffer_bytes, accumulator_bytes = traffic(program, config)
    what = "the synthetic eye" if source == "demo" else Path(source).name
    how = (
        "the chip top" if engine.counts_cycles else "the model (cycles estimated: no C++ compiler)"
    )
    return Counts(
        origin=f"{len(rows)} frames of {what} on {how}",
        pixels=config.pixels,
        pixel_bits=config.pixel_bits,
        npu_macs=program.macs,
        npu_buffer_bytes=buffer_bytes,
        npu_accumulator_bytes=accumulator_bytes,
        segmenter_macs_whole=segmenter_macs(*grid_for(config.width, config.height)),
        segmenter_weights=sum(
            int(np.prod(t.dims)) for t in onnx.load(SHIPPED_SEGMENTER).graph.initializer
        ),
        paper_vit_macs_whole=paper_vit_macs(config.pixels),
        **means | {"npu_cycles": max(row["npu_cycles"] for row in rows)},
    )


def measure_counts(config: Config, source: str = "demo") -> Counts:
    """Only the synthetic eye's are kept between runs, since a user's clip may change."""
    if source != "demo":
        return _measure(config, source)
    return Counts(**tools.remembered("counts", config, lambda: asdict(_measure(config, source))))
