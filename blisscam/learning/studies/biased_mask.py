"""How biased SRAM cells affect the sampling mask and the tracking."""

import numpy as np

from blisscam.learning.studies.recording import record
from blisscam.learning.studies.trial import Result, Variant, run_trial
from blisscam.report.sections import Section
from golden.config import Config
from golden.pixel_ctrl.sampling import is_sampled
from golden.roi import Roi

SUBJECTS, FRAMES, THETA = 4, 60, 6


def repeats(variant: Variant) -> float:
    """The share of one frame's samples that the next takes too, at a rate of 17 %."""
    words = (variant.power_up()(0, frame, Roi.whole(Config())) for frame in (0, 1))
    one, other = (is_sampled(each, THETA) for each in words)
    return float(np.mean(other[one]))


def section(bias: float) -> Section:
    variants = {"Fair": Variant(), f"Bias {bias:.1f}": Variant(bias=bias, calibrate_rates=True)}
    recordings, rows = [record(seed, FRAMES) for seed in range(SUBJECTS)], []
    for name, variant in variants.items():
        result = Result.of([run_trial(variant, recording) for recording in recordings])
        errors = f"{result.error_h:.3f}, {result.error_v:.3f}"
        rows.append((name, f"{repeats(variant):.0%}", errors, f"{result.coverage:.1%}"))
    header = ("Cells", "Samples that repeat", "Gaze error, degrees", "Frames with gaze")
    return Section(
        "The mask with such cells",
        header,
        rows,
        f"The NumPy model, on {SUBJECTS} synthetic subjects with no cornea.",
    )
