"""Where the pupil seems to be, behind a spherical cornea."""

from dataclasses import dataclass

import numpy as np

from blisscam.tracking.ellipse import Floats

INDEX = 1.3375
"""Of the cornea and the aqueous humour together, as keratometry takes it."""


@dataclass(frozen=True)
class Cornea:
    """A spherical cornea. Lengths are in millimetres."""

    radius: float
    chamber: float
    """From its apex to the pupil."""
    drift: Floats
    """How far the pupil's centre moves for each millimetre that it widens."""

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Cornea":
        return cls(rng.normal(7.8, 0.25), rng.uniform(3.0, 3.9), rng.normal(0, 0.04, 2))

    def exits(self, points: Floats, centre: Floats, camera: Floats) -> Floats:
        """Where light from each point leaves the cornea for the camera, by Fermat's principle."""
        inner, outer = points - centre, camera - centre
        ahead = outer / (far := np.linalg.norm(outer))
        along = inner @ ahead
        aside = inner - np.outer(along, ahead)
        across = np.linalg.norm(aside, axis=1) + 1e-12
        # The path stays in the plane of the centre, the point and the camera: one angle gives it.
        low, high = np.zeros(len(points)), np.arctan2(across, along)
        for _ in range(20):
            angle = (low + high) / 2
            x, y = self.radius * np.cos(angle), self.radius * np.sin(angle)
            slope = far * y / np.hypot(far - x, y)
            slope += INDEX * (along * y - across * x) / np.hypot(along - x, across - y)
            low, high = np.where(slope < 0, angle, low), np.where(slope < 0, high, angle)
        return centre + np.outer(x, ahead) + aside * (y / across)[:, None]
