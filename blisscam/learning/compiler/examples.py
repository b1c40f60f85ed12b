"""Input maps recorded while tracking an eye. A network is quantised and checked on them."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from blisscam.engines.choice import Build
from blisscam.errors import BlisscamError
from blisscam.flows import tools
from blisscam.loop.setup import Setup, Tracking, pipeline_for
from blisscam.tracking.feedback import feedback_map
from blisscam.video.lens import View
from blisscam.video.sources import Input
from golden.pixel_ctrl.events import eventify, pool

BUILD = Build(numbers={"pixel_bits": 8})
CONFIG = BUILD.config()
CLIP_FRAMES = 300
SUBJECTS, SUBJECT_FRAMES, SUBJECT_FPS = 8, 14, 15
"""The synthetic clips. The low frame rate puts a saccade or two into each."""


class Examples(NamedTuple):
    maps: np.ndarray
    """``[example, 2, row, column]``"""
    pupils: np.ndarray
    """The bounds of the pupil that was then found, in cells."""


@cache
def examples(clip: str | None = None) -> Examples:
    """From a user's clip, or else from synthetic eyes."""

    def synthetic() -> list[list[float]]:
        eyes = (Input("demo", SUBJECT_FRAMES, SUBJECT_FPS, seed) for seed in range(SUBJECTS))
        return [row for eye in eyes for row in _tracked(eye)]

    rows = _tracked(Input(clip, CLIP_FRAMES)) if clip else tools.remembered("maps", None, synthetic)
    if not rows:
        raise BlisscamError(f"no eye was followed in {clip}; give another --clip, or none")
    table, shape = np.array(rows), (-1, 2, CONFIG.grid_height, CONFIG.grid_width)
    return Examples(table[:, 4:].astype(np.int8).reshape(shape), table[:, :4])


def _tracked(source: Input) -> list[list[float]]:
    """A row for each frame with a pupil and feedback: the pupil's bounds, then both maps."""
    tracking = Tracking(View.EYE if source.name == "demo" else View.AUTO)
    setup, clip, rows = Setup(source, BUILD, tracking=tracking), source.open(), []
    with pipeline_for(setup, source.first(clip), tell=lambda _: None) as pipeline:
        for before, now in pairwise(t.step for t in pipeline.run(clip.frames) if t.step):
            if before.detection.feedback and (pupil := now.detection.pupil):
                events = pool(eventify(before.image, now.image, now.sigma), CONFIG)
                maps = np.stack([events, feedback_map(before.detection.feedback, CONFIG)])
                bounds = (np.array(pupil.bounds) + 0.5) / CONFIG.cell_size
                rows.append([*bounds.tolist(), *maps.ravel().tolist()])
    return rows
