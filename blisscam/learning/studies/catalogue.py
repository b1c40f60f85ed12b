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


@dataclass(frozen=True)
class Study:
    title: str
    rows: dict[tuple[str, str], Variant]
    """By the name of a series, and of a point in it."""


def studies(program: Path, segmenter: Path) -> dict[str, Study]:
    ours, whole = Variant(program=program, segmenter=segmenter), Roi.whole(Config())

    def at(budget: float, variant: Variant = ours, roi: Roi | None = None) -> Variant:
        return replace(variant, settings=Settings(budget=budget, roi=roi))

    def swept(
        name: str, variant: Variant, roi: Roi | None = None
    ) -> dict[tuple[str, str], Variant]:
        return {(name, f"budget {b}"): at(b, variant, roi) for b in (0.055, 0.011)}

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
            "Ways to sample",
            swept("ROI, random (ours)", ours)
            | swept("Whole frame, random", ours, whole)
            | swept("Whole frame, downsampled", regular, whole)
            | swept("ROI, downsampled", regular)
            | swept("ROI, fixed mask", fixed)
            | {
                ("Skip frames", f"under {s:.0%} events"): replace(imaging, skip_below=s)
                for s in (0.01, 0.05)
            },
        ),
        "trackers": Study(
            "Trackers and their training",
            swept("ViT (ours)", ours)
            | swept("ViT of release 1f733f6, separate", separate)
            | swept("CNN of equal cost, separate", replace(separate, segmenter=_DATA / "cnn.onnx"))
            | swept("Geometric", replace(ours, segmenter=None)),
        ),
        "reuse": Study(
            "ROI reuse window",
            {
                ("Ours", f"window {n}"): replace(ours, settings=Settings(reuse=n))
                for n in (1, 4, 16)
            },
        ),
        "rate": Study(
            "Frame rate",
            {("Ours", f"{fps} frames/s"): replace(ours, fps=fps) for fps in (30, 120, 500)},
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
