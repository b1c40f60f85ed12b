"""The comparisons of the paper's section VI, on unseen synthetic subjects."""

import multiprocessing
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import cv2
from tqdm import tqdm

from blisscam.learning.studies.recording import record
from blisscam.learning.studies.trial import Outcome, Result, Variant, run_trial
from blisscam.loop import Settings
from blisscam.tracking.learned import SHIPPED_SEGMENTER
from golden.config import Config
from golden.roi import Roi

_DATA = SHIPPED_SEGMENTER.parent
_CURVE, _ENDS = (0.25, 0.11, 0.055, 0.02, 0.011), (0.055, 0.011)
"""Budgets."""


@dataclass(frozen=True)
class Study:
    title: str
    rows: dict[tuple[str, str], Variant]
    """By the name of a series, and of a point in it."""
    paper: str = ""
    """What the paper found."""


def studies(program: Path, segmenter: Path) -> dict[str, Study]:
    ours, whole = Variant(program=program, segmenter=segmenter), Roi.whole(Config())

    def at(budget: float, variant: Variant = ours, roi: Roi | None = None) -> Variant:
        return replace(variant, settings=Settings(budget=budget, roi=roi))

    def swept(
        name: str, variant: Variant, roi: Roi | None = None, budgets: Sequence[float] = _CURVE
    ) -> dict[tuple[str, str], Variant]:
        return {(name, f"budget {b}"): at(b, variant, roi) for b in budgets}

    imaging = replace(ours, settings=Settings(imaging=True))
    regular, fixed = replace(ours, pattern="regular"), replace(ours, pattern="fixed")
    separate = Variant(program=_DATA / "separate.npu", segmenter=_DATA / "separate.onnx")
    return {
        "default": Study(
            "Default settings", {("Ours", f"budget {b}"): at(b) for b in (0.055, 0.02)}
        ),
        "reduction": Study(
            "Error against pixel reduction",
            {("Ours", "every pixel"): imaging}
            | {("Ours", f"budget {b}"): at(b) for b in (1, 0.055, 0.02, 0.011)},
        ),
        "sampling": Study(
            "Ways to sample (Figure 15)",
            swept("ROI, random (ours)", ours)
            | swept("Whole frame, random", ours, whole)
            | swept("Whole frame, downsampled", regular, whole)
            | swept("ROI, downsampled", regular)
            | swept("ROI, fixed mask", fixed)
            | {
                ("Skip frames", f"under {s:.0%} events"): replace(imaging, skip_below=s)
                for s in (0.002, 0.01, 0.02, 0.05)
            },
            "At 21×, only random samples in the ROI and a learned pattern stay under 1° across, "
            "and the whole-frame methods are the worst. We have no learned pattern.",
        ),
        "trackers": Study(
            "Trackers and their training",
            swept("ViT (ours)", ours, None, _ENDS)
            | swept("ViT of release 1f733f6, separate", separate, None, _ENDS)
            | swept(
                "CNN of equal cost, separate",
                replace(separate, segmenter=_DATA / "cnn.onnx"),
                None,
                _ENDS,
            )
            | swept("Geometric", replace(ours, segmenter=None), None, _ENDS),
        ),
        "reuse": Study(
            "ROI reuse window (Table I)",
            {
                ("Ours", f"window {n}"): replace(ours, settings=Settings(reuse=n))
                for n in (1, 4, 16)
            },
            "The error up is 0.25° (deviation 0.15°), 0.49° (0.30°) and 0.75° (0.69°). "
            "Reuse saves NPU-ROI 0.023 % and 0.029 % of its energy.",
        ),
        "rate": Study(
            "Frame rate (Figure 16)",
            {
                ("Ours", f"{fps} frames/s"): replace(ours, fps=fps)
                for fps in (30, 60, 120, 240, 500)
            },
            "From 30 to 500 frames/s the error across grows by 0.03°, and the saving over "
            "NPU-Full goes from 3.6× to 6.7×.",
        ),
        "cells": Study(
            "SRAM cells",
            {
                ("Ours", "fair"): ours,
                ("Ours", "biased"): replace(ours, bias=10, skew=2),
                ("Ours", "biased, calibrated"): replace(
                    ours, bias=10, skew=2, calibrate_rates=True
                ),
            },
        ),
    }


def _one_subject(variants: Sequence[Variant], frames: int, seed: int) -> dict[Variant, Outcome]:
    cv2.setNumThreads(1)
    outcomes: dict[Variant, Outcome] = {}
    for fps in {variant.fps for variant in variants}:
        recording = record(seed, frames, fps)
        outcomes |= {v: run_trial(v, recording) for v in variants if v.fps == fps}
    return outcomes


def measure(
    variants: Sequence[Variant], seeds: range, frames: int, jobs: int
) -> dict[Variant, Result]:
    """Subjects run in parallel, and each is rendered once for all the variants."""
    with multiprocessing.get_context("spawn").Pool(min(jobs, len(seeds))) as pool:
        running = pool.imap(partial(_one_subject, variants, frames), seeds)
        subjects = list(tqdm(running, total=len(seeds), unit="subject", disable=None))
    return {variant: Result.of([subject[variant] for subject in subjects]) for variant in variants}
