"""Moves an ellipse onto the pupil's edge as the samples themselves show it, to within a pixel."""

import math

import numpy as np

from blisscam.tracking.base import Detection
from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.samples import Samples

SECTORS = 24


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
    """Fit a soft dark-to-light step to the samples near ``start``, by robust Gauss-Newton.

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

    # Work where `start` is the unit circle. `shape` is then a small shift and stretch of that.
    to_circle = start.to_circle
    u, v = to_circle @ np.stack([samples.x[near] - start.x, samples.y[near] - start.y])
    level = -samples.level[near] if bright else samples.level[near]
    distance = np.hypot(u, v)
    cos, sin = u / distance, v / distance
    waves = np.stack([np.ones_like(u), cos, sin, cos * cos - sin * sin, 2 * cos * sin])
    inner = distance < 1
    if not 4 < inner.sum() < len(near) - 4:
        return Detection()
    dark, light = float(np.median(level[inner])), float(np.median(level[~inner]))
    if light <= dark:
        return Detection()
    level = (level - dark) / (light - dark)

    # The unknowns: 5 of shape, the edge's log width, 3 of the level inside and 5 of that outside.
    prior = np.array([0] * 5 + [math.log(reach / 4)] + [0, 0, 0] + [1, 0, 0, 0, 0])
    stiffness = np.array([0.03 / reach**2] * 5 + [0.1] + [0.03, 0.3, 0.3] + [0.03] + [0.1] * 4)
    state = prior.copy()
    for step in range(steps + 1):
        dx, dy, a, b, c, log_width = state[:6]
        p, q = u - dx, v - dy
        s, t = (1 + a) * p + b * q, b * p + (1 + c) * q
        r = np.hypot(s, t) + 1e-9
        width = max(math.exp(log_width), 0.5 / radius)
        across = (r - 1) / width
        rise = 0.5 + 0.5 * np.tanh(across)
        inside, outside = state[6:9] @ waves[:3], state[9:] @ waves
        error = level - inside - (outside - inside) * rise
        weight = np.maximum(1 - (error / max(0.9 - 0.4 * step / steps, 0.55)) ** 2, 0) ** 2
        if step == steps:
            break
        slope = (outside - inside) * 2 * rise * (1 - rise)
        s, t = s / r * slope / width, t / r * slope / width
        moves = [-(1 + a) * s - b * t, -b * s - (1 + c) * t, s * p, s * q + t * p, t * q]
        jacobian = np.concatenate([moves, [-slope * across], waves[:3] * (1 - rise), waves * rise])
        weighted = jacobian * weight
        gradient = weighted @ error - stiffness * (state - prior)
        state += np.linalg.solve(weighted @ jacobian.T + np.diag(stiffness), gradient)

    if not np.abs(state[:5]).max() < min(1.5 * reach, 0.45):
        return Detection()
    matrix = np.array([[1 + a, b], [b, 1 + c]]) @ to_circle
    centre = np.linalg.solve(to_circle, state[:2]) + (start.x, start.y)
    agree = (np.abs(error) < 0.35 * np.maximum(outside - inside, 0)) & (outside - inside > 0.25)
    support = np.bincount(sector, agree, SECTORS) / np.maximum(
        np.bincount(sector, None, SECTORS), 1
    )
    return Detection(Ellipse.from_form(centre, matrix.T @ matrix), float(support.mean()))
