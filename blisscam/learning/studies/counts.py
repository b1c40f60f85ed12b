"""What one frame costs in conversions, bytes, MACs and cycles, averaged over a run."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import onnx
import onnxruntime

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.errors import BlisscamError
from blisscam.flows import tools
from blisscam.flows.energy.schedule import Counts, fixed_cycles
from blisscam.loop import Loop, Settings, Step
from blisscam.loop.setup import Setup, pipeline_for
from blisscam.tracking.base import Tracker
from blisscam.tracking.learned import SHIPPED_SEGMENTER
from blisscam.tracking.planes import grid_for
from golden.config import Config
from golden.link.wire import RoiSource
from golden.roi import Roi
from golden.systolic.assembler import cycle_bound, traffic
from golden.systolic.program import Program

EXCERPT = 4
"""The number of frames that a gate-level simulation is given."""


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


@cache
def _segmenter_weights() -> int:
    return sum(int(np.prod(t.dims)) for t in onnx.load(SHIPPED_SEGMENTER).graph.initializer)


class Tally(NamedTuple):
    """What one frame cost."""

    roi: Roi
    samples: int
    packet_bytes: int
    fed_back: bool
    predicted: bool

    @classmethod
    def of(cls, step: Step) -> "Tally":
        packet, fed_back = step.packet, bool(step.detection.feedback)
        predicted = packet.source is RoiSource.NETWORK
        return cls(packet.roi, len(packet.values), len(step.coded), fed_back, predicted)


def mean_counts(
    origin: str,
    frames: Sequence[Tally],
    config: Config,
    program: Program,
    settings: Settings,
) -> Counts:
    """The cycles follow from the chip top's fixed schedule."""
    rois, samples, sizes, fed_back, predicted = zip(*frames, strict=True)
    series: dict[str, Any] = {
        "conversions": samples,
        "roi_pixels": (areas := [roi.area for roi in rois]),
        "readout_cycles": areas,
        "packet_bytes": sizes,
        "link_bytes": np.add(sizes, np.multiply(fed_back, config.cells)),
        "inferences": predicted,
        "segmenter_macs_roi": [segmenter_macs(*grid_for(roi.width, roi.height)) for roi in rois],
        "paper_vit_macs_roi": [paper_vit_macs(area) for area in areas],
    }
    means = {name: float(np.mean(numbers)) for name, numbers in series.items()}
    buffer_bytes, accumulator_bytes = traffic(program, config)
    return Counts(
        origin=origin,
        pixels=config.pixels,
        pixel_bits=config.pixel_bits,
        npu_macs=program.macs,
        npu_buffer_bytes=buffer_bytes,
        npu_accumulator_bytes=accumulator_bytes,
        npu_cycles=cycle_bound(program, config),
        segmenter_macs_whole=segmenter_macs(*grid_for(config.width, config.height)),
        segmenter_weights=_segmenter_weights(),
        paper_vit_macs_whole=paper_vit_macs(config.pixels),
        holding_share=1 / settings.event_stride**2,
        **means | fixed_cycles(config),
    )


class _Listener(GoldenEngine):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.commands: list[bytes] = []

    def send(self, command: bytes) -> None:
        self.commands.append(command)
        super().send(command)


@dataclass(frozen=True)
class Workload:
    """A clip's mean counts, and a few pictures from just before the network first runs."""

    counts: Counts
    setup: Setup
    tracker: Tracker = field(repr=False)
    excerpt: list[np.ndarray] = field(repr=False)

    def commands(self, config: Config) -> list[bytes]:
        """All that a host sends a build, to set it up and to track those pictures."""
        driver = Driver(listener := _Listener(config))
        driver.load(Program.load(self.setup.program))
        loop = Loop(driver, self.tracker, self.setup.settings)
        for image in self.excerpt:
            loop.step(image)
        return listener.commands


def measure_workload(setup: Setup) -> Workload:
    """On the golden model, at the clip's own frame rate."""
    clip, frames, times = setup.input.open(), [], []
    excerpt, predicted = list[np.ndarray](), False
    with pipeline_for(setup, setup.input.first(clip)) as pipeline:
        config = pipeline.loop.driver.config
        for tracked in pipeline.run(clip.frames):
            if step := tracked.step:
                frames.append(Tally.of(step))
                times.append(tracked.frame.time)
                if frames[-1].predicted and not predicted:
                    excerpt, predicted = excerpt[-1:], True
                if len(excerpt) < EXCERPT or not predicted:
                    excerpt = [*excerpt, step.image][-EXCERPT:]
    if len(frames) < 2:
        raise BlisscamError(f"{setup.input.name} has no two frames, which events need; give a clip")
    what = "the synthetic eye" if setup.input.name == "demo" else Path(setup.input.name).name
    rate = (len(times) - 1) / max(times[-1] - times[0], 1e-6)
    origin = f"{len(frames)} frames of {what} at {rate:.0f} frames/s"
    counts = mean_counts(origin, frames, config, Program.load(setup.program), setup.settings)
    return Workload(counts, setup, pipeline.loop.tracker, excerpt)


def measure_counts(setup: Setup) -> Counts:
    """Only the synthetic eye's counts are cached, since a user's files may change."""
    if setup.input.name != "demo" or setup.program != SHIPPED_PROGRAM:
        return measure_workload(setup).counts
    return Counts(
        **tools.remembered("counts", setup, lambda: asdict(measure_workload(setup).counts))
    )
