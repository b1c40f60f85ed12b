"""Moves an ellipse onto the pupil's edge as the samples themselves show it, to within a pixel."""

import math
from dataclasses import dataclass

import numpy as np

from blisscam.tracking.base import Detection
from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.samples import Samples

SECTORS = 24
BLURRED_REACH = 0.25
"""How far beyond a blurred pupil its fit looks, as a share of the radius."""
BLURRED_SAMPLES = 1000
"""That fit has many unknowns. On fewer samples than this, it does worse than the segmenter."""


def sector_of(ellipse: Ellipse, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    turn = np.arctan2(y - ellipse.y, x - ellipse.x) / (2 * math.pi)
    return np.floor(turn * SECTORS).astype(int) % SECTORS


def refine(
    samples: Samples,
    start: Ellipse,
    edge_points: Floats,
    *,
    steps: int = 4,
    most: int = 1200,
    bright: bool = False,
) -> Detection:
    """Fit a soft dark-to-light step to the samples near ``start``.

    Only the sectors that hold ``edge_points`` are used, which keeps a lid's edge out. The levels
    inside and outside may vary smoothly round the outline; glints and lashes become outliers.
    It takes that many ``steps``, on about ``most`` samples at most. A ``bright`` pupil has a
    step from light to dark.
    """
    radius = math.sqrt(start.major * start.minor) / 2
    reach = min(max(0.15 * radius, 2.2 * samples.spacing, 4.0) / radius, 0.7)
    near = np.flatnonzero(np.abs(start.radius_at(samples.x, samples.y) - 1) < reach)
    near = near[:: 1 + len(near) // most]
    sector = sector_of(start, samples.x[near], samples.y[near])
    seen = np.bincount(sector_of(start, *edge_points.T), None, SECTORS)[sector] > 0
    near, sector = near[seen], sector[seen]
    if len(near) < 24:
        return Detection()

    u, v = _on_circle(samples, start, near)
    distance = np.hypot(u, v)
    cos, sin = u / distance, v / distance
    waves = np.stack([np.ones_like(u), cos, sin, cos * cos - sin * sin, 2 * cos * sin])
    level = _scaled(samples.level[near], distance < 1, distance >= 1, bright=bright)
    if level is None:
        return Detection()
    model = _Step(waves[:3], waves, reach, reach / 4, slope_stiffness=0.3)
    limits = np.maximum(np.linspace(0.9, 0.5, steps + 1), 0.55)
    pupil, error, contrast = _fitted(start, u, v, level, model, limits)
    if not pupil:
        return Detection()
    agree = (np.abs(error) < 0.35 * np.maximum(contrast, 0)) & (contrast > 0.25)
    support = np.bincount(sector, agree, SECTORS) / np.maximum(
        np.bincount(sector, None, SECTORS), 1
    )
    return Detection(pupil, float(support.mean()))


def refine_blurred(samples: Samples, start: Ellipse, *, bright: bool = False) -> Ellipse:
    """The same for a heavily blurred pupil. Returns ``start`` if the fit cannot be trusted.

    Blur mixes the iris's pattern into the edge's outer half, so the fit relies on the inner half.
    It takes the whole pupil, across which glare may slope, and only a narrow ring of iris.
    """
    near = np.flatnonzero(start.radius_at(samples.x, samples.y) < 1 + BLURRED_REACH)
    if len(near) < BLURRED_SAMPLES:
        return start
    near = near[:: len(near) // BLURRED_SAMPLES]
    u, v = _on_circle(samples, start, near)
    distance, turns = np.hypot(u, v), np.arange(1, 5)[:, None] * np.arctan2(v, u)
    rim = distance > 1 + BLURRED_REACH / 2
    level = _scaled(samples.level[near], distance < 0.5, rim, bright=bright)
    if level is None:
        return start
    ones = np.ones_like(u)
    waves = np.vstack([ones, np.cos(turns), np.sin(turns)])
    model = _Step(np.stack([ones, u, v]), waves, 1, 0.25, slope_stiffness=0.03)
    pupil, _, _ = _fitted(start, u, v, level, model, np.maximum(np.linspace(0.9, -0.15, 7), 0.2))
    return pupil if pupil and pupil.distance_to(start) < 0.1 * start.major else start


@dataclass(frozen=True)
class _Step:
    """The level as a soft step across the unit circle. Lengths are shares of the radius."""

    inside: Floats
    """Terms, ``[term, sample]``, whose weighted sum is the level inside. The first is constant."""
    outside: Floats
    reach: float
    """About how far the outline may move."""
    width: float
    """The edge's expected width."""
    slope_stiffness: float
    """How firmly the level inside is held flat."""


def _on_circle(samples: Samples, start: Ellipse, chosen: np.ndarray) -> Floats:
    """The samples' positions in coordinates where ``start`` is the unit circle."""
    return start.to_circle @ np.stack([samples.x[chosen] - start.x, samples.y[chosen] - start.y])


def _scaled(level: Floats, pupil: np.ndarray, iris: np.ndarray, *, bright: bool) -> Floats | None:
    """Levels with the pupil's at 0 and the iris's at 1, or None if they show no such step."""
    if min(pupil.sum(), iris.sum()) <= 4:
        return None
    level = -level if bright else level
    dark, light = float(np.median(level[pupil])), float(np.median(level[iris]))
    return (level - dark) / (light - dark) if light > dark else None


def _fitted(
    start: Ellipse, u: Floats, v: Floats, level: Floats, model: _Step, limits: Floats
) -> tuple[Ellipse | None, Floats, Floats]:
    """Robust Gauss-Newton. Each step ignores the errors beyond its one of ``limits``.

    Returns the ellipse, unless it moved too far, and each sample's error and local contrast.
    """
    # The unknowns: 5 of shift and stretch, the edge's log width, and the weights of the terms.
    further = len(model.outside) - 1
    prior = np.array([0] * 5 + [math.log(model.width)] + [0, 0, 0] + [1] + [0] * further)
    levels = [0.03, model.slope_stiffness, model.slope_stiffness, 0.03] + [0.1] * further
    stiffness = np.array([0.03 / model.reach**2] * 5 + [0.1] + levels)
    state, half_a_pixel = prior.copy(), 1 / math.sqrt(start.major * start.minor)
    for step, limit in enumerate(limits, 1):
        dx, dy, a, b, c, log_width = state[:6]
        p, q = u - dx, v - dy
        s, t = (1 + a) * p + b * q, b * p + (1 + c) * q
        r = np.hypot(s, t) + 1e-9
        width = max(math.exp(log_width), half_a_pixel)
        across = (r - 1) / width
        rise = 0.5 + 0.5 * np.tanh(across)
        inside, outside = state[6:9] @ model.inside, state[9:] @ model.outside
        error = level - inside - (outside - inside) * rise
        if step == len(limits):
            break
        slope = (outside - inside) * 2 * rise * (1 - rise)
        s, t = s / r * slope / width, t / r * slope / width
        moves = [-(1 + a) * s - b * t, -b * s - (1 + c) * t, s * p, s * q + t * p, t * q]
        jacobian = np.concatenate(
            [moves, [-slope * across], model.inside * (1 - rise), model.outside * rise]
        )
        weighted = jacobian * np.maximum(1 - (error / limit) ** 2, 0) ** 2
        gradient = weighted @ error - stiffness * (state - prior)
        state += np.linalg.solve(weighted @ jacobian.T + np.diag(stiffness), gradient)

    if not np.abs(state[:5]).max() < min(1.5 * model.reach, 0.45):
        return None, error, outside - inside
    matrix = np.array([[1 + a, b], [b, 1 + c]]) @ start.to_circle
    centre = np.linalg.solve(start.to_circle, state[:2]) + (start.x, start.y)
    return Ellipse.from_form(centre, matrix.T @ matrix), error, outside - inside
