"""How an eye moves: fixations, saccades, pursuit, blinks, and the headset slipping."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

PEAK_SPEED = 700.0
"""No saccade is faster, in degrees a second."""

GAZE_RANGE = (28.0, 20.0)
"""Targets lie within this many degrees of straight ahead, across and up or down."""


@dataclass(frozen=True)
class Pose:
    """The eye at one instant. Angles are in the head's frame: right and up are positive."""

    gaze_h: float = 0.0
    gaze_v: float = 0.0
    closure: float = 0.0
    """0 with the lids at rest, 1 with the eye shut."""
    dilation: float = 1.0
    slip: tuple[float, float] = (0.0, 0.0)
    """The head's shift against the camera, in millimetres."""
    saccade: bool = False


def saccade_seconds(amplitude: float) -> float:
    """Peak speed grows with amplitude and saturates; a minimum-jerk peak is 15/8 of its mean."""
    peak = min(PEAK_SPEED, 780 * (1 - math.exp(-amplitude / 11)))
    return 15 / 8 * amplitude / peak


def _smooth_step(t: float) -> float:
    """The minimum-jerk path from 0 to 1."""
    t = min(max(t, 0.0), 1.0)
    return t**3 * (10 - 15 * t + 6 * t * t)


def poses(
    seed: int,
    fps: float,
    *,
    fixation_seconds: float = 0.3,
    blinks_per_second: float = 0.3,
    slip_mm: float = 0.0,
) -> Iterator[Pose]:
    """An endless run of poses. The movement depends on the seed alone, not on ``fps``."""
    gaze_rng, blink_rng, slip_rng, rng = np.random.default_rng([1, seed]).spawn(4)
    gazes = _gaze_path(gaze_rng, fps, fixation_seconds)
    closures = _blinks(blink_rng, fps, blinks_per_second)
    slips = _slips(slip_rng, fps, slip_mm)
    rates, phases = rng.uniform(0.4, 3.0, 3), rng.uniform(0, 2 * math.pi, 3)
    for frame, ((h, v), saccade), closure, slip in zip(count(), gazes, closures, slips):
        dilation = math.exp(0.07 * np.sin(rates * frame / fps + phases).sum())
        yield Pose(float(h), float(v), closure, dilation, slip, saccade)


def _gaze_path(
    rng: np.random.Generator, fps: float, fixation_seconds: float
) -> Iterator[tuple[np.ndarray, bool]]:
    limit = np.array(GAZE_RANGE)
    here = rng.uniform(-0.7, 0.7, 2) * limit
    now, start = 0.0, 0.0
    while True:
        dwell = fixation_seconds * rng.uniform(0.4, 1.6)
        speed = 15.0 if rng.random() < 0.2 else 0.5  # Pursuit, or the drift of a fixation.
        rest = np.clip(here + rng.normal(0, speed, 2) * dwell, -limit, limit)
        target = rest + (rng.uniform(-1, 1, 2) * limit - rest) * rng.uniform(0.1, 1.0)
        flight = saccade_seconds(math.dist(rest, target))
        while (elapsed := now - start) < dwell + flight:
            if elapsed < dwell:
                yield here + (rest - here) * elapsed / dwell, False
            else:
                yield rest + (target - rest) * _smooth_step((elapsed - dwell) / flight), True
            now += 1 / fps
        here, start = target, start + dwell + flight


def _blinks(rng: np.random.Generator, fps: float, per_second: float) -> Iterator[float]:
    now, end = 0.0, 0.0
    while True:
        start = end + (rng.exponential(1 / per_second) if per_second else math.inf)
        closing, shut, opening = rng.uniform((0.05, 0.02, 0.10), (0.10, 0.08, 0.20))
        depth = 1.0 if rng.random() < 0.8 else rng.uniform(0.4, 0.9)
        end = start + closing + shut + opening
        while now < end:
            down, up = (now - start) / closing, (end - now) / opening
            yield depth * _smooth_step(min(down, up))
            now += 1 / fps


def _slips(rng: np.random.Generator, fps: float, size: float) -> Iterator[tuple[float, float]]:
    now, end, here = 0.0, 0.0, np.zeros(2)
    while True:
        start = end + rng.exponential(0.6)
        end = start + rng.uniform(0.08, 0.5)
        target = rng.normal(0, size, 2)
        while now < end:
            x, y = here + (target - here) * _smooth_step((now - start) / (end - start))
            yield float(x), float(y)
            now += 1 / fps
        here = target
