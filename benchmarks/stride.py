"""What `--event-stride` costs in accuracy, alone and with the other settings that save energy.

python -m benchmarks.stride FOLDER, where FOLDER is as `benchmarks.clips` describes it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks import roi
from benchmarks.clips import Clip, clips, model_loop
from blisscam.learning.studies.reference import Places, score
from blisscam.loop import Settings
from blisscam.report.terminal import format_table
from blisscam.video.fit import Fit

SETTINGS = {
    "default": Settings(),
    "stride 2": Settings(event_stride=2),
    "stride 4": Settings(event_stride=4),
    "stride 4, budget 0.03": Settings(event_stride=4, budget=0.03, search_budget=0.055),
    "stride 4, reuse 2": Settings(event_stride=4, reuse=2),
}


class Result(NamedTuple):
    """But for the hit rate, each is the mean of a frame."""

    hit_rate: float
    conversions: float
    plain_bytes: float
    delta_bytes: float


def on_clip(clip: Clip, settings: Settings) -> Result:
    """`--delta` changes only the bytes, so one run gives them with it and without."""
    loop = model_loop(roi.CONFIG, replace(settings, delta=True))
    fit = Fit.plan(next(clip.images()), roi.CONFIG)
    loop.picture, counts = fit.picture, []
    places: Places = {}
    for index, image in enumerate(clip.images()):
        step = loop.step(fit.to_sensor(image))
        pupil = step.detection.pupil and fit.to_input(step.detection.pupil)
        places[index] = (pupil.x, pupil.y) if pupil else None
        plain = replace(step.packet, differences=0).to_bytes()
        counts.append((len(step.packet.values), len(plain), len(step.coded)))
    hit_rate = score(places, clip.reference).hit_rate if clip.reference else np.nan
    return Result(hit_rate, *np.mean(counts, axis=0).tolist())


def on_saccades(*choices: Settings) -> list[tuple[float, float]]:
    """As `benchmarks.roi` at 120 frames/s: how often the ROI holds the pupil, and its mean area."""
    frames: list[list[np.ndarray]] = [[] for _ in choices]
    for seed in roi.SUBJECTS:
        views = roi.rendered(seed, 120)
        for found, settings in zip(frames, choices, strict=True):
            found += roi.saccade_frames(views, settings)
    boxes = (np.swapaxes(found, 0, 1) for found in frames)
    return [(roi.share_held(ours, truth), roi.mean_area(ours)) for ours, _, truth in boxes]


def main() -> None:
    given = clips()
    rows = [
        (name, f"{100 * held:.1f} %", round(area))
        for name, (held, area) in zip(SETTINGS, on_saccades(*SETTINGS.values()), strict=True)
    ]
    print(format_table(("Setting", "Saccades held", "Mean area"), rows), flush=True)
    for clip in given:
        results = {name: on_clip(clip, settings) for name, settings in SETTINGS.items()}
        lines = [
            (name, f"{100 * hit_rate:.1f} %" if clip.reference else "", *map(round, counts))
            for name, (hit_rate, *counts) in results.items()
        ]
        header = (clip.name, "Hit rate", "Conversions", "Bytes", "With --delta")
        print(f"\n{format_table(header, lines)}", flush=True)


if __name__ == "__main__":
    main()
