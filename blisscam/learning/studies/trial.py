"""One way of sensing and tracking, on one recording, with the bit-exact model in the loop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.errors import BlisscamError
from blisscam.learning.studies import patterns
from blisscam.learning.studies.counts import Tally
from blisscam.learning.studies.recording import FRAMES_PER_TARGET, Recording, targets_of
from blisscam.loop import Loop, Settings
from blisscam.tracking.base import Detection, Part, Tracker
from blisscam.tracking.gaze.fitting import calibrate
from blisscam.tracking.geometric import track_geometric
from blisscam.tracking.learned import SHIPPED_SEGMENTER, LearnedTracker
from blisscam.video.synthetic.renderer import Rendering
from golden.config import Config
from golden.pixel_ctrl.power_up import BiasedCells, PowerUp, hashed
from golden.systolic.program import Program

OPEN = 0.5
"""An eye counts as open when more than this share of its pupil can be seen."""


@dataclass(frozen=True, kw_only=True)
class Variant:
    settings: Settings = field(default_factory=Settings)
    segmenter: Path | None = SHIPPED_SEGMENTER
    """None is the geometric tracker."""
    program: Path = SHIPPED_PROGRAM
    fps: float = 120
    pixel_bits: int = 10
    pattern: str = "random"
    """Or "regular", or "fixed"."""
    bias: float = 0
    skew: float = 0
    calibrate_rates: bool = False
    skip_below: float = 0
    """A frame with a smaller share of events is not read, and the last result stands."""

    def power_up(self) -> PowerUp:
        samples = self.settings.budget * Config().pixels
        if self.pattern != "random":
            return {"regular": patterns.regular, "fixed": patterns.fixed_mask}[self.pattern](
                samples
            )
        return _biased(self.bias, self.skew) if self.bias else hashed


@cache
def _biased(bias: float, skew: float) -> PowerUp:
    return BiasedCells(Config(), bias=bias, skew=skew)


def _tracker(segmenter: Path | None) -> Tracker:
    return LearnedTracker(segmenter) if segmenter else track_geometric


@dataclass
class Outcome:
    """The results of one recording, leaving out its calibration frames."""

    frames: int = 0
    samples: int = 0
    tallies: list[Tally] = field(default_factory=list)
    open_frames: int = 0
    errors: list[np.ndarray] = field(default_factory=list)
    """Degrees across and up, for each frame with an open eye and a gaze."""
    confusion: np.ndarray = field(default_factory=lambda: np.zeros((len(Part), len(Part)), int))
    """Pixels of the ROI by true part and by predicted part."""


def _track(
    variant: Variant, seed: int, views: list[Rendering]
) -> Iterator[tuple[Detection, Tally]]:
    """Each frame's detection, and what it cost."""
    driver = Driver(GoldenEngine(Config(pixel_bits=variant.pixel_bits), variant.power_up()))
    loop = Loop(driver, _tracker(variant.segmenter), replace(variant.settings, seed=seed))
    if variant.pattern != "random":
        driver.write(fixed_theta=1, theta=5)
    if variant.calibrate_rates:
        driver.calibrate()
    driver.load(Program.load(variant.program))
    last = None
    for view in views:
        step = loop.step(view.image >> 10 - variant.pixel_bits)
        if last and step.packet.events < variant.skip_below * driver.config.pixels:
            yield last, Tally.of(step)._replace(samples=0, packet_bytes=0)
        else:
            yield (last := step.detection), Tally.of(step)


def run_trial(variant: Variant, recording: Recording) -> Outcome:
    """Calibrate on the last frame at each target, then score the viewing."""
    steps = list(_track(variant, recording.seed, recording.calibration + recording.viewing))
    count, settled = len(recording.calibration), np.s_[FRAMES_PER_TARGET - 1 :: FRAMES_PER_TARGET]
    found = [(view, d) for view, (d, _) in zip(recording.calibration, steps[:count], strict=True)][
        settled
    ]
    found = [(view, d) for view, d in found if d.pupil]
    try:
        eye = calibrate(
            targets_of([view for view, _ in found]),
            np.array([(d.pupil.x, d.pupil.y) for _, d in found if d.pupil]),
            np.array([d.confidence for _, d in found]),
        )
    except BlisscamError:
        eye = None

    outcome = Outcome(frames=len(recording.viewing))
    for view, (detection, tally) in zip(recording.viewing, steps[count:], strict=True):
        outcome.samples += tally.samples
        outcome.tallies.append(tally)
        if view.visible > OPEN:
            outcome.open_frames += 1
            if eye and (pupil := detection.pupil):
                outcome.errors.append(eye.gaze(pupil.x, pupil.y) - targets_of([view])[0])
        if parts := detection.segmentation:
            pairs = view.parts[parts.roi.slices] * len(Part) + parts.enlarged(
                parts.roi.width, parts.roi.height
            )
            counts = np.bincount(pairs.ravel(), minlength=len(Part) ** 2)
            outcome.confusion += counts.reshape(len(Part), -1)
    return outcome


@dataclass(frozen=True)
class Result:
    pixel_reduction: float
    error_h: float
    error_v: float
    """Mean absolute errors in degrees."""
    coverage: float
    """The share of frames with an open eye that got a gaze."""
    iou: list[float]
    """For each part, over all the ROIs' pixels; empty with no segmenter."""
    deviation_h: float
    deviation_v: float
    """The standard deviations of the absolute errors."""
    tallies: list[Tally] = field(repr=False)

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Result":
        errors = np.abs([error for outcome in outcomes for error in outcome.errors])
        confusion = np.sum([outcome.confusion for outcome in outcomes], axis=0)
        union = confusion.sum(axis=0) + confusion.sum(axis=1) - confusion.diagonal()
        frames, samples, open_frames = np.sum(
            [(o.frames, o.samples, o.open_frames) for o in outcomes], 0
        )
        h, v = errors.mean(axis=0).tolist() if len(errors) else (np.nan, np.nan)
        spread = errors.std(axis=0).tolist() if len(errors) else (np.nan, np.nan)
        return cls(
            deviation_h=spread[0],
            deviation_v=spread[1],
            tallies=[tally for outcome in outcomes for tally in outcome.tallies],
            pixel_reduction=float(frames * Config().pixels / max(samples, 1)),
            error_h=h,
            error_v=v,
            coverage=float(len(errors) / max(open_frames, 1)),
            iou=(confusion.diagonal() / np.maximum(union, 1)).tolist() if confusion.any() else [],
        )
