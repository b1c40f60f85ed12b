"""What stays the same from one picture of a subject to the next: surfaces, light and lens."""

from dataclasses import dataclass

import numpy as np

from blisscam.tracking.ellipse import Floats
from blisscam.video.synthetic import textures
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.subject import Subject, log_uniform, rotation


@dataclass(frozen=True)
class Lashes:
    """The arrays are ``[lid, lash]``, the upper lid first."""

    places: Floats
    lengths: Floats
    jitter: Floats
    lift: float
    darkness: float
    thickness: float

    @classmethod
    def random(cls, rng: np.random.Generator, mm: float) -> "Lashes":
        count = int(rng.integers(15, 110))
        places = rng.uniform(-0.92, 0.92, (2, count))
        lengths = rng.uniform(0.4, 1, (2, count)) * rng.uniform(2.5, 8)
        lengths[1] *= 0.5 * (rng.random(count) < 0.6)
        jitter = rng.normal(0, rng.uniform(0.08, 0.3), (2, count, 3))
        lift, darkness, thickness = rng.uniform((-0.35, 0.3, 0.05), (1.0, 0.92, 0.16)).tolist()
        return cls(places, lengths, jitter, lift, darkness, thickness * mm)


@dataclass(frozen=True)
class Flicker:
    """A pulsed lamp under a rolling shutter: dim bands, in a new place in each picture."""

    period: float
    """As a share of the picture's height."""
    duty: float
    ramp: float
    """The share of a period in which the light rises or falls."""
    floor: float

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Flicker":
        duty, ramp = rng.uniform(0.35, 0.75), log_uniform(rng, 0.03, 0.35)
        return cls(log_uniform(rng, 0.08, 0.8), duty, ramp, rng.uniform(0.15, 0.7))

    def gains(self, rng: np.random.Generator, rows: int) -> Floats:
        phase = (np.arange(rows, dtype=np.float32) / (rows * self.period) + rng.random()) % 1
        lit = np.clip((self.duty / 2 - np.abs(phase - 0.5)) / self.ramp + 0.5, 0, 1)
        return self.floor + (1 - self.floor) * lit


@dataclass(frozen=True, kw_only=True)
class Look:
    """Levels are 1 for white, and lengths are in pixels."""

    skin: Floats
    sclera: Floats
    light: Floats
    """These three are pictures of the camera's size."""
    iris: Floats
    pupil_level: float
    pupil_slope: list[float]
    limbus: float
    """The width of the iris's soft edge, as a share of its radius."""
    shadow: tuple[float, float]
    """The depth and the reach of the lids' shadow on the eyeball."""
    liner: tuple[float, float]
    """The darkness and the thickness of the line along both lids."""
    lash_band: tuple[float, float] | None = None
    """The darkness and the height of the upper lashes, which merge when seen from afar."""
    lashes: Lashes
    lamps: Floats
    glint_radii: Floats
    cover: tuple[Floats, Floats] | None = None
    """What glasses and hair let through at each pixel, and the light that they add."""
    flicker: Flicker | None = None
    focus: float
    gamma: float
    veil: float
    grain: float


def lamps(rng: np.random.Generator, mm: float) -> tuple[Floats, Floats]:
    """The directions of a few lamps, and the radius of each one's reflection."""
    count = int(rng.choice([0, 1, 1, 2, 2, 2, 4, 6, 8]))
    aims = rng.normal(0, 20, 2) + rng.normal(0, rng.uniform(5, 30), (count, 2))
    directions = np.reshape([rotation(*aim) @ (0, 0, -1) for aim in aims], (-1, 3))
    return directions, log_uniform(rng, 0.1, 0.42) * rng.uniform(0.7, 1.3, count) * mm


def infrared(rng: np.random.Generator, subject: Subject, shape: tuple[int, int]) -> Look:
    """In the infrared an iris may be as bright as the skin, and a hazy pupil far from black."""
    mm = subject.pixels_per_mm
    skin, sclera = rng.uniform(0.45, 1.0), rng.uniform(0.5, 1.15)
    iris = min(log_uniform(rng, 0.16, 0.75), 0.9 * sclera)
    pupil_level = iris * rng.uniform(0.02, 0.62)
    pupil_slope = (rng.normal(0, 0.07, 2) * pupil_level).tolist()
    limbus = rng.uniform(0.02, 0.16)
    shadow = rng.uniform(0.1, 0.75), rng.uniform(0.3, 1.5) * mm
    liner = rng.uniform(0, 0.9) ** 2, rng.uniform(0.15, 0.9) * mm
    lashes = Lashes.random(rng, mm)
    directions, glint_radii = lamps(rng, mm)
    focus, gamma = log_uniform(rng, 0.5, 3.0) * shape[0] / 400, log_uniform(rng, 0.75, 1.3)
    veil, grain = rng.uniform(0, 0.35) ** 2, log_uniform(rng, 0.4, 4.0)
    exposure = log_uniform(rng, 0.5, 1.4)
    rounded = 0.55 + 0.45 * textures.blob(shape, subject.landmarks(Pose())[0], 11 * mm)
    return Look(
        iris=iris * textures.iris(rng),
        light=exposure * textures.lighting(rng, subject, shape),
        skin=skin * textures.skin(rng, subject, shape),
        sclera=sclera * rounded * (1 + rng.uniform(0, 0.05) * textures.noise(rng, shape, mm)),
        pupil_level=pupil_level,
        pupil_slope=pupil_slope,
        limbus=limbus,
        shadow=shadow,
        liner=liner,
        lashes=lashes,
        lamps=directions,
        glint_radii=glint_radii,
        focus=focus,
        gamma=gamma,
        veil=veil,
        grain=grain,
    )
