"""Ellipses in pixel coordinates, with pixel centres on integers."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]


@dataclass(frozen=True)
class Ellipse:
    """``major`` and ``minor`` are full axes. ``angle`` is the major's, in radians from x to y."""

    x: float
    y: float
    major: float
    minor: float
    angle: float

    @classmethod
    def from_form(cls, centre: Floats, form: Floats) -> "Ellipse":
        """The points p with ``(p - centre) @ form @ (p - centre) == 1``."""
        values, vectors = np.linalg.eigh(form)
        major, minor = 2 / np.sqrt(values)
        angle = math.atan2(vectors[1, 0], vectors[0, 0]) % math.pi
        return cls(float(centre[0]), float(centre[1]), float(major), float(minor), angle)

    @classmethod
    def from_conic(cls, conic: Floats) -> "Ellipse | None":
        """The ellipse of a symmetric 3x3 conic matrix, or None if it is another curve."""
        if not np.linalg.det(conic[:2, :2]) > 0:
            return None
        centre = -np.linalg.solve(conic[:2, :2], conic[:2, 2])
        level = -(conic[2, 2] + conic[:2, 2] @ centre)
        return cls.from_form(centre, conic[:2, :2] / level) if level * conic[0, 0] > 0 else None

    @classmethod
    def through(cls, points: Floats) -> "Ellipse | None":
        """The least-squares ellipse through rows of x and y, which must cover its whole outline."""
        middle, size = points.mean(axis=0), float(points.std(axis=0).mean())
        x, y = ((points - middle) / size).T
        a, b, c, d, e = np.linalg.lstsq(
            np.c_[x * x, 2 * x * y, y * y, 2 * x, 2 * y], np.ones_like(x)
        )[0]
        ellipse = cls.from_conic(np.array([[a, b, d], [b, c, e], [d, e, -1]]))
        return ellipse and ellipse.mapped((size, size), tuple(middle))

    @property
    def to_circle(self) -> Floats:
        """The symmetric matrix that takes offsets from the centre onto the unit circle."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        turn = np.array([[cos, -sin], [sin, cos]])
        return turn * [2 / self.major, 2 / self.minor] @ turn.T

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        dx = math.hypot(self.major * cos, self.minor * sin) / 2
        dy = math.hypot(self.major * sin, self.minor * cos) / 2
        return self.x - dx, self.y - dy, self.x + dx, self.y + dy

    def distance_to(self, other: "Ellipse") -> float:
        """From centre to centre."""
        return math.hypot(other.x - self.x, other.y - self.y)

    def radius_at(self, x: np.ndarray | float, y: np.ndarray | float) -> Floats:
        """0 at the centre and 1 on the outline."""
        (a, b), (_, c) = self.to_circle.tolist()
        dx, dy = x - self.x, y - self.y
        u, v = a * dx + b * dy, b * dx + c * dy
        return np.sqrt(u * u + v * v)

    def points(self, count: int, radius: float = 1.0) -> Floats:
        """``count`` points, as rows of x and y, round the outline scaled by ``radius``."""
        turns = np.linspace(0, 2 * math.pi, count, endpoint=False)
        circle = radius * np.stack([np.cos(turns), np.sin(turns)], axis=1)
        return circle @ np.linalg.inv(self.to_circle) + (self.x, self.y)

    def mapped(self, scale: tuple[float, float], offset: tuple[float, float]) -> "Ellipse":
        """The ellipse after ``p -> p * scale + offset``."""
        matrix = self.to_circle / scale
        return Ellipse.from_form(np.array([self.x, self.y]) * scale + offset, matrix.T @ matrix)
