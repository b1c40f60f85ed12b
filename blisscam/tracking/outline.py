"""An ellipse through the outline of a blob that lids, lashes and glints have deformed."""

import numpy as np

from blisscam.tracking.ellipse import Ellipse, Floats

_MOST_POINTS = 128
_TRIALS = 48
# Five points for each trial, as fractions of the way round: spread over an arc of 50 to 100 %.
_rng = np.random.default_rng(0)
_PICKS = _rng.random((_TRIALS, 1)) + _rng.uniform(0.5, 1, (_TRIALS, 1)) * (
    (np.arange(5) + 0.7 * _rng.random((_TRIALS, 5))) / 5
)


def fit_outline(points: Floats, tolerance: float) -> tuple[Ellipse, Floats] | None:
    """The ellipse that most of ``points`` lie on, and those points. They must be in outline order.

    Whatever covers a pupil only takes away from it, so points outside an ellipse count against
    it and points inside do not.
    """
    if len(points) < 8:
        return None
    stride = 1 + len(points) // _MOST_POINTS
    every, points = points, points[::stride]
    middle, size = points.mean(axis=0), float(points.std(axis=0).mean()) + 1e-6
    x, y = ((points - middle) / size).T
    # The conic a x² + b x y + (1 - a) y² + d x + e y + f = 0 is linear in its five unknowns.
    terms, target = np.stack([x * x - y * y, x * y, x, y, np.ones_like(x)], axis=1), -y * y

    def solve(rows: np.ndarray) -> Floats:
        left = terms[rows].swapaxes(-1, -2)
        return np.linalg.solve(left @ terms[rows] + 1e-9 * np.eye(5), left @ target[rows, None])

    def distances(conics: Floats) -> Floats:
        a, b, d, e, _ = np.moveaxis(conics, -2, 0)
        slope = np.hypot(2 * a * x + b * y + d, b * x + 2 * (1 - a) * y + e) + 1e-9
        return (conics[..., 0] @ terms.T - target) / slope * size / tolerance

    trials = solve((_PICKS * len(points)).astype(int) % len(points))
    a, b = trials[:, 0, 0], trials[:, 1, 0]
    plausible = 4 * a * (1 - a) - b * b > 0.3  # No flatter than 0.3 to 1.
    off = distances(trials)
    votes = np.maximum(1 - off**2 / 2, 0).sum(axis=1) - 0.5 * (off > 2).sum(axis=1)
    conic = trials[np.argmax(np.where(plausible, votes, -np.inf))]
    for _ in range(2):
        near = np.abs(distances(conic)) < 1.2
        conic = solve(near)
    a, b, d, e, f = conic[:, 0]
    ellipse = Ellipse.from_conic(np.array([[2 * a, b, d], [b, 2 - 2 * a, e], [d, e, 2 * f]]))
    if ellipse is None or near.sum() < 6 or ellipse.minor < 0.25 * ellipse.major:
        return None
    on_it = near.repeat(stride)[: len(every)]
    return ellipse.mapped((size, size), tuple(middle)), every[on_it]
