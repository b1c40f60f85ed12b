"""A person in a headset: nine targets, free viewing, a slip, and more viewing."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from blisscam.video.synthetic.motion import Pose, poses

TARGETS = list(product((-20.0, 0.0, 20.0), (-14.0, 0.0, 14.0)))
TARGET_SECONDS, VIEWING_SECONDS = 0.8, 10.0
SLIP_MM, SLIP_SECONDS = 2.0, 0.2
WANDER_DEGREES, WANDER_SECONDS = 0.25, 0.5
"""A fixation strays from its target by so much on each axis, and forgets where in that time."""

SLIPS_AT = len(TARGETS) * TARGET_SECONDS + VIEWING_SECONDS


def wander(rng: np.random.Generator, fps: float) -> Iterator[np.ndarray]:
    kept, off = math.exp(-1 / (fps * WANDER_SECONDS)), rng.normal(0, WANDER_DEGREES, 2)
    while True:
        yield (off := kept * off + rng.normal(0, WANDER_DEGREES * math.sqrt(1 - kept**2), 2))


def sitting(seed: int, fps: float, seconds: float) -> Iterator[tuple[int | None, Pose]]:
    """Each frame's target, if it has one, and the pose. The eye blinks and dilates throughout."""
    rng = np.random.default_rng([2, seed])
    heading = rng.uniform(0, 2 * math.pi)
    free = islice(poses(seed, fps), round(seconds * fps))
    for frame, (pose, off) in enumerate(zip(free, wander(rng, fps), strict=False)):
        if (target := int(frame / fps / TARGET_SECONDS)) < len(TARGETS):
            h, v = (off + TARGETS[target]).tolist()
            yield target, replace(pose, gaze_h=h, gaze_v=v, saccade=False)
        else:
            far = SLIP_MM * min(max((frame / fps - SLIPS_AT) / SLIP_SECONDS, 0), 1)
            yield None, replace(pose, slip=(far * math.cos(heading), far * math.sin(heading)))
