"""The pictures that stay the same for one subject: skin, iris, lighting and surroundings."""

import math

import cv2
import numpy as np

from blisscam.tracking.ellipse import Floats
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.subject import Subject, log_uniform

IRIS_SIDE = 192
SUBPIXEL_BITS = 4


def noise(rng: np.random.Generator, shape: tuple[int, ...], grain: float) -> Floats:
    """Smooth noise of about unit deviation, with features ``grain`` pixels across."""
    coarse = [max(2, math.ceil(side / max(grain, 1))) for side in shape]
    field = rng.standard_normal(coarse, np.float32)
    return cv2.resize(field, shape[::-1], interpolation=cv2.INTER_CUBIC)


def blur(image: np.ndarray, sigma: float) -> Floats:
    """A Gaussian blur; a wide one is done on a smaller picture."""
    step = int(sigma / 1.5)
    if step < 2 or min(image.shape) < 4 * step:
        return cv2.GaussianBlur(image, (0, 0), max(sigma, 0.01))
    small = cv2.resize(image, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_AREA)
    return cv2.resize(cv2.GaussianBlur(small, (0, 0), sigma / step), image.shape[::-1])


def blob(shape: tuple[int, ...], centre: Floats, radius: float) -> Floats:
    """A Gaussian bump, 1 at the pixel ``centre``."""
    across, down = (
        np.exp(-(((np.arange(side, dtype=np.float32) - middle) / radius) ** 2) / 2)
        for side, middle in zip(shape[::-1], centre.tolist(), strict=True)
    )
    return (across * down[:, None]).astype(np.float32)


def fixed_point(points: Floats) -> np.ndarray:
    """Coordinates as OpenCV's drawing functions take them with ``shift=SUBPIXEL_BITS``."""
    return np.rint(np.clip(points, -1e5, 1e5) * (1 << SUBPIXEL_BITS)).astype(np.int32)


def strokes(shape: tuple[int, ...], lines: Floats, thickness: float) -> Floats:
    """How much of each pixel the lines cover; ``lines`` is ``[line, point, xy]``."""
    canvas = np.zeros(shape, np.uint8)
    ink, pen = int(255 * min(thickness, 1)), max(1, round(thickness - 0.5))
    cv2.polylines(canvas, list(fixed_point(lines)), False, ink, pen, cv2.LINE_AA, SUBPIXEL_BITS)
    return canvas * np.float32(1 / 255)


def iris(rng: np.random.Generator) -> Floats:
    """Fibres, crypts and a darker rim round a mean of 1. The square's side is the iris's width."""
    axis = np.linspace(-1, 1, IRIS_SIDE, dtype=np.float32)
    x, y = np.meshgrid(axis, axis)
    radius, turn = np.hypot(x, y), np.arctan2(y, x) / (2 * math.pi) + 0.5
    polar = rng.standard_normal((6, int(rng.integers(40, 140))), np.float32)
    fibres = cv2.remap(
        polar, turn * polar.shape[1], radius * 4, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP
    )
    crypts = np.maximum(noise(rng, x.shape, rng.uniform(4, 12)) - 1, 0)
    collar = np.exp(-(((radius - rng.uniform(0.4, 0.7)) / 0.15) ** 2))
    detail = rng.uniform(0.01, 0.13) * fibres + rng.uniform(0, 0.08) * noise(rng, x.shape, 7)
    detail += rng.uniform(-0.12, 0.25) * collar - rng.uniform(0, 0.35) * crypts * (radius < 0.85)
    rim = 1 - rng.uniform(0, 0.35) * np.minimum(radius, 1) ** rng.uniform(3, 10)
    return (np.maximum(1 + detail, 0.4) * rim).astype(np.float32)


def crypts(rng: np.random.Generator) -> Floats:
    """A bolder pattern to multiply an iris by: spokes, patches, and pits as dark as a pupil."""
    middle, shape = IRIS_SIDE / 2, (IRIS_SIDE, IRIS_SIDE)
    turns = rng.uniform(0, 2 * math.pi, (150, 1)) + rng.normal(0, 0.04, (150, 2))
    ends = middle * (1 + 1j + rng.uniform((0, 0.4), (0.4, 1), (150, 2)) * np.exp(1j * turns))
    lines, pen = np.stack([ends.real, ends.imag], axis=-1), rng.uniform(0.8, 2.5)
    spokes = strokes(shape, lines[:75], pen) - strokes(shape, lines[75:], pen)
    pits = np.zeros(shape, np.uint8)
    for turn in rng.uniform(0, 2 * math.pi, rng.integers(2, 30)).tolist():
        place = middle * (1 + rng.uniform(0.3, 0.85) * np.array([math.cos(turn), math.sin(turn)]))
        length = log_uniform(rng, 5, 26)
        oval = place.tolist(), (length, length * rng.uniform(0.35, 1)), math.degrees(turn)
        cv2.ellipse(pits, oval, int(rng.integers(80, 256)), -1)
    pattern = (1 + rng.uniform(0, 0.3) * spokes) * (1 - rng.uniform(0.25, 0.65) / 255 * pits)
    pattern *= np.exp(rng.uniform(0, 0.2) * noise(rng, shape, rng.uniform(10, 35)))
    return blur(pattern.astype(np.float32), rng.uniform(0.5, 1.5))


def skin(rng: np.random.Generator, subject: Subject, shape: tuple[int, int]) -> Floats:
    """Skin round a mean of 1, with pores, shine, wrinkles, a brow and perhaps some moles."""
    mm, rest = subject.pixels_per_mm, Pose()
    pores = noise(rng, shape, mm * rng.uniform(0.1, 0.5))
    picture = 1 + rng.uniform(0.02, 0.14) * noise(rng, shape, mm * rng.uniform(3, 9))
    picture += rng.uniform(0, 0.07) * pores
    shine = np.maximum(pores + noise(rng, shape, 5 * mm) - rng.uniform(2, 4.5), 0)
    picture += rng.uniform(0, 0.8) * shine

    along = np.linspace(-1.15, 1.15, 24)
    heights = np.r_[-subject.upper_lid - rng.uniform(2, 7, 3), rng.uniform(8, 14, 2)]
    for height in heights:
        line = subject.on_face(along, height * (1 - rng.uniform(0.3, 0.7) * along**2))
        crease = strokes(shape, subject.project(line, rest)[None], rng.uniform(0.2, 0.9) * mm)
        picture *= 1 - rng.uniform(0, 0.8) ** 2 * blur(crease, rng.uniform(0.1, 0.6) * mm)

    hairs = int(rng.integers(80, 700))
    places = rng.uniform(-1.4, 1.4, hairs)
    y = rng.normal(-rng.uniform(13, 21), rng.uniform(1, 2.5), hairs) + 2.5 * places**2
    roots = subject.on_face(places, y)
    tips = roots + rng.normal((rng.choice([-3, 3]), -1, 0), 0.8, (hairs, 3))
    brow = strokes(shape, subject.project(np.stack([roots, tips], axis=1), rest), 0.12 * mm)
    picture *= 1 - rng.uniform(0.2, 0.9) * blur(brow, rng.uniform(0.03, 0.4) * mm)

    for _ in range(rng.poisson(0.7)):
        spot = rng.uniform(0, shape[::-1]) + rng.normal(0, 0.5 * mm, (3, 2))
        mole = strokes(shape, spot[None], log_uniform(rng, 0.5, 4) * mm)
        picture *= 1 - rng.uniform(0.2, 0.85) * blur(mole, rng.uniform(0.1, 0.6) * mm)
    return picture.astype(np.float32)


def lighting(rng: np.random.Generator, subject: Subject, shape: tuple[int, int]) -> Floats:
    """Uneven light, 1 at the resting pupil, with what lies dark beyond the face or the lens."""
    height, width = shape
    eye = subject.pupil(Pose())
    x = (np.arange(width, dtype=np.float32)[None, :] - eye.x) / height
    y = (np.arange(height, dtype=np.float32)[:, None] - eye.y) / height
    slope = rng.normal(0, 0.45, 2).tolist()
    field = slope[0] * x + slope[1] * y - rng.uniform(0, 1.2) ** 2 * (x * x + y * y)
    patches = rng.uniform(0, 0.2) * noise(rng, shape, height * rng.uniform(0.25, 0.6))
    light = np.exp(field + patches)
    if rng.random() < 0.35:
        turn = rng.uniform(0, 2 * math.pi)
        edge = x * math.cos(turn) + y * math.sin(turn) + 0.07 * noise(rng, shape, height / 2)
        beyond = edge - rng.uniform(9, 16) * subject.pixels_per_mm / height
        light *= 1 - rng.uniform(0.7, 1) * np.clip(beyond / log_uniform(rng, 0.005, 0.15), 0, 1)
    return light.astype(np.float32)
