"""An eye as a webcam sees it: from afar, in a room's light, with the face round it.

The nose is to the right of the eye; training mirrors the pictures for the other one.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from blisscam.tracking.ellipse import Floats
from blisscam.tracking.iris import CROP_MM
from blisscam.video.synthetic import textures
from blisscam.video.synthetic.look import Lashes, Look, lamps
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.subject import Subject, log_uniform, pinhole, rotation
from blisscam.video.synthetic.textures import blur, noise, strokes

INFRARED_SHARE = 0.12
"""Of the subjects: those before a laptop's infrared camera, with a pale iris and any pupil."""


def afar(
    geometry: np.random.Generator, rng: np.random.Generator, width: int, height: int
) -> tuple[Subject, Look]:
    """An eye in a crop that a face finder has placed, sized and levelled only roughly."""
    mm = width / CROP_MM * math.exp(geometry.normal(0, 0.14))
    turn = rotation(*np.clip(geometry.normal(0, (15, 11, 8)), -40, 40))
    place = np.array([width, height]) / 2 + geometry.normal(0, (5, 4)) * mm
    subject = distant_subject(geometry, turn, mm, place)
    return subject, daylight(rng, subject, (height, width))


def distant_subject(rng: np.random.Generator, turn: Floats, mm: float, place: Floats) -> Subject:
    """Lids from narrow and smiling to wide open."""
    near = Subject.random(rng, 640, 400)
    camera, position = pinhole(turn, 500, near.iris_depth, mm, place)
    return replace(
        near,
        camera=camera,
        camera_position=position,
        pixels_per_mm=mm,
        kappa=near.kappa / 2,
        half_width=rng.uniform(11.5, 15.5),
        upper_lid=rng.uniform(2.2, 6.4),
        lower_lid=rng.uniform(2.6, 6.2),
    )


class _Face:
    """Each pixel's place on the face: ``x`` and ``y``, in millimetres from the eye's middle."""

    def __init__(self, subject: Subject, shape: tuple[int, int]) -> None:
        self.shape, self.mm = shape, subject.pixels_per_mm
        corners = np.c_[[0, 1, 0], [0, 0, 1], np.full(3, -subject.iris_depth - 1.2)]
        self._origin, *ends = subject.project(corners, Pose())
        self._axes = np.array(ends) - self._origin
        (a, b), (c, d) = np.linalg.inv(self._axes).tolist()
        u, v = (
            np.arange(side, dtype=np.float32) - middle
            for side, middle in zip(shape[::-1], self._origin.tolist(), strict=True)
        )
        self.x, self.y = a * u + c * v[:, None], b * u + d * v[:, None]

    def bump(self, x: float, y: float, across: float, down: float, arch: float = 0.0) -> Floats:
        """A Gaussian, bent so that its ends lie ``arch`` mm lower."""
        along = ((self.x - x) / across) ** 2
        return np.exp(-(along + ((self.y - y - arch * along) / down) ** 2) / 2)

    def strokes(self, lines: Floats, thickness: float) -> Floats:
        return strokes(self.shape, lines @ self._axes + self._origin, thickness * self.mm)


def daylight(rng: np.random.Generator, subject: Subject, shape: tuple[int, int]) -> Look:
    """Any skin tone and iris, with hair, make-up, glasses and the shadows of the socket."""
    face, mm, between = _Face(subject, shape), subject.pixels_per_mm, rng.uniform
    skin = log_uniform(rng, 0.3, 0.85)
    sclera = min(skin * between(0.7, 1.35), 0.9) if rng.random() < 0.6 else between(0.6, 0.95)
    iris = sclera * log_uniform(rng, 0.1, 0.72)
    pupil = min(iris * between(0.3, 1), between(0.03, 0.2))
    if rng.random() < INFRARED_SHARE:
        sclera = skin * between(0.6, 1.1)
        iris = sclera * between(0.4, 0.85)
        pupil = iris * between(0.1, 0.5) if rng.random() < 0.65 else between(0.6, 1.3)
    directions, glint_radii = lamps(rng, mm)
    shining = int(rng.choice([0, 0, 1, 1, 2, 3]))
    rounded = face.bump(between(-5, 5), between(-1, 4), between(7, 16), between(6, 14))
    dimmed = between(0.2, 0.8)
    return Look(
        skin=skin * _skin(rng, face, subject),
        sclera=sclera * (1 - dimmed + dimmed * rounded),
        light=log_uniform(rng, 0.8, 1.5) * _light(rng, face),
        iris=iris * textures.iris(rng),
        pupil_level=pupil,
        pupil_slope=[0.0, 0.0],
        limbus=between(0.04, 0.25),
        shadow=(between(0.1, 0.8), between(0.4, 2.0) * mm),
        liner=(between(0, 0.92) ** 2, log_uniform(rng, 0.2, 1.0) * mm),
        lash_band=(between(0.3, 0.95), log_uniform(rng, 0.8, 4.2) * mm),
        lashes=Lashes.random(rng, mm),
        lamps=directions[:shining],
        glint_radii=glint_radii[:shining] * between(0.8, 2.6),
        cover=_cover(rng, face),
        focus=0.2 * mm,
        gamma=log_uniform(rng, 0.75, 1.35),
        veil=between(0, 0.45) ** 2,
        grain=0.0,
    )


def _skin(rng: np.random.Generator, face: _Face, subject: Subject) -> Floats:
    """A skin texture with a mean of 1: the lid's crease, a bag, dark corners and the brow."""
    between, top = rng.uniform, -subject.upper_lid
    picture = 1 + between(0, 0.07) * noise(rng, face.shape, face.mm * between(3, 9))
    picture += between(0, 0.05) * noise(rng, face.shape, face.mm * between(0.4, 1.5))
    crease = top - between(1.5, 6)
    for depth, marks in (
        (between(0, 0.8) ** 2, (between(-2, 2), crease, between(8, 13), between(0.4, 1.3), 2.5)),
        (between(-0.3, 0.45), (between(-5, 5), top - 3, between(6, 11), between(1.5, 3.5), 2)),
        (between(0, 0.55) ** 2, (between(0, 5), between(8, 14), 10, between(0.5, 2), -2.5)),
        (between(-0.25, 0.2), (0, subject.lower_lid + 1.5, 9, between(0.7, 2), -2)),
        (between(0, 0.5), (between(13, 19), between(-6, 1), between(2.5, 5), between(4, 10), 0)),
        (between(0, 0.5), (between(-17, -12), between(0, 3), between(2, 5), between(1, 3), 0)),
    ):
        picture *= 1 - depth * face.bump(*marks)
    if rng.random() < 0.25:  # Make-up, or an eye that lies deep.
        smoke = face.bump(between(-5, 3), between(-4, 1), between(8, 14), between(4, 8))
        picture *= 1 - between(0.4, 0.88) * np.minimum(smoke * between(1, 2), 1)
    shine = face.bump(between(-5, 5), top + between(-3, 2), between(2, 7), between(0.8, 2.5))
    picture *= 1 + between(0, 0.8) ** 2 * shine

    height, arch, ink = -between(10, 24), between(0.5, 4), between(0.1, 0.85)
    brow = face.bump(between(-6, 1), height, between(11, 17), between(1.6, 3.8), arch)
    picture *= 1 - ink * np.minimum(brow * between(1, 2.2), 1)
    along = between(-1.6, 1.3, 150)
    roots = np.c_[14 * along, height + arch * along**2 + rng.normal(0, 2, len(along))]
    hairs = np.stack([roots, roots + rng.normal((-3, -1), 1, roots.shape)], axis=1)
    picture *= 1 - ink * rng.random() * face.strokes(hairs, 0.2)
    for _ in range(rng.poisson(0.4)):
        mole = face.bump(*between(-30, 30, 2).tolist(), *[between(0.5, 1.8)] * 2)
        picture *= 1 - between(0.2, 0.7) * mole
    return picture


def _light(rng: np.random.Generator, face: _Face) -> Floats:
    """A lamp from any side on the relief of nose, brow and socket, and at times a cast shadow."""
    between = rng.uniform
    socket = face.bump(between(0, 7), between(-6, 0), between(13, 20), between(7, 13))
    relief = (
        between(6, 18) * face.bump(between(28, 35), 20, between(5, 8), 24)
        + between(1, 6) * face.bump(0, -between(14, 22), 25, 6, 2)
        + between(2, 7) * face.bump(0, 0, 9, 6.5)
        - between(3, 11) * socket
        - np.minimum(face.x + 8, 0) ** 2 / between(30, 90)
    )
    down, across = (slope * face.mm for slope in np.gradient(relief))
    x, y, z = (rotation(rng.normal(0, 38), rng.normal(18, 25)) @ (0, 0, -1)).tolist()
    lit = np.maximum((-z - across * x - down * y) / np.sqrt(1 + across**2 + down**2), 0)
    ambient = between(0.12, 0.8)
    light = np.sqrt(ambient + (1 - ambient) * lit) + between(0, 0.55) ** 2 * lit**16
    light *= 1 - between(0, 0.6) * socket
    light *= np.exp(rng.normal(0, 0.007) * face.x + rng.normal(0, 0.005) * face.y)
    if rng.random() < 0.15:
        turn = between(0, 2 * math.pi)
        beyond = face.x * math.cos(turn) + face.y * math.sin(turn) - between(-15, 15)
        light *= 1 - between(0.2, 0.55) * np.clip(beyond / log_uniform(rng, 1, 12), 0, 1)
    return light.astype(np.float32)


def _cover(rng: np.random.Generator, face: _Face) -> tuple[Floats, Floats]:
    """The room or the hair beyond the temple, and for some subjects a fringe or glasses."""
    between = rng.uniform
    edge = face.x + between(18, 45) + rng.normal(0, 0.15) * face.y
    hair = between(0.02, 0.7) ** 2
    room = np.clip(between(0, 1) + 0.15 * noise(rng, face.shape, 12 * face.mm), 0, 1)
    layers: list[tuple[Floats, Floats | float]] = [
        (np.clip(-edge / between(1, 6), 0, 1), hair),
        (np.clip(-edge - between(-4, 14), 0, 1), room),
    ]
    if rng.random() < 0.2:
        ends = np.c_[rng.normal(between(-30, 20), 14, 120), rng.normal(between(-28, -14), 6, 120)]
        starts = ends + rng.normal((rng.normal(0, 12), -40), 3, ends.shape)
        layers.append((face.strokes(np.stack([starts, ends], axis=1), between(0.2, 0.9)), hair))
    if rng.random() < 0.35:
        layers += _glasses(rng, face)
    through: Floats = np.ones(face.shape, np.float32)
    added = np.zeros_like(through)
    for share, level in layers:
        through, added = through * (1 - share), added + (level - added) * share
    return through, added


def _glasses(rng: np.random.Generator, face: _Face) -> list[tuple[Floats, Floats | float]]:
    """The coverage and level of each layer of glasses: shadow, tint, reflections and rim."""
    between = rng.uniform
    turns, power = np.linspace(0, 2 * math.pi, 48), between(0.4, 1)
    circle = np.c_[np.cos(turns), np.sin(turns)]
    half = between((21, 11), (28, 21))
    middle = rng.normal((-2, 0.25 * half[1]), (3, 3.5))
    outline = middle + half * np.sign(circle) * np.abs(circle) ** power
    thickness = log_uniform(rng, 0.6, 5)
    arms = [
        [outline[side] - (0, 5), outline[side] + (reach, -6)]
        for side, reach in ((0, 20), (24, -25))
    ]
    rim = np.maximum(*(face.strokes(np.array(lines), thickness) for lines in ([outline], arms)))
    shadow = blur(face.strokes(outline[None] + rng.normal((0, 4), 3), thickness), face.mm)
    lens = (
        np.abs((face.x - float(middle[0])) / float(half[0])) ** (2 / power)
        + np.abs((face.y - float(middle[1])) / float(half[1])) ** (2 / power)
        < 1
    ).astype(np.float32)
    layers: list[tuple[Floats, Floats | float]] = [
        (between(0, 0.4) * shadow, 0.0),
        (between(0, 0.55) ** 2 * lens, rng.random()),
    ]
    for _ in range(rng.poisson(1.2)):
        x, y = rng.normal(0, (12, 8)).tolist()
        window = (np.abs(face.x - x) < log_uniform(rng, 1, 10)) & (
            np.abs(face.y - y + 0.1 * face.x) < log_uniform(rng, 0.7, 6)
        )
        soft = blur(window.astype(np.float32), log_uniform(rng, 0.2, 1.5) * face.mm)
        layers.append((log_uniform(rng, 0.12, 0.8) * soft * lens, between(0.7, 1.2)))
    return [*layers, (rim, between(0.02, 0.2) if rng.random() < 0.7 else rng.random())]


def through_webcam(image: np.ndarray, scale: float, rng: np.random.Generator) -> np.ndarray:
    """Simulates a webcam at ``scale`` times the picture's resolution, and enlarges the result.

    It adds defocus or motion blur, noise, sharpening and block compression.
    """
    size = image.shape[::-1]
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    picture = blur(small.astype(np.float32), log_uniform(rng, 0.3, 0.9 + 1.6 * scale))
    if rng.random() < 0.2:
        smear = 1 + 2 * int(rng.integers(1, int(2 + 4 * scale)))
        picture = cv2.blur(picture, (smear, 1) if rng.random() < 0.6 else (1, smear))
    picture *= 1.0 if rng.random() < 0.7 else log_uniform(rng, 0.3, 1.2)
    picture += log_uniform(rng, 0.2, 4) * noise(rng, picture.shape, rng.uniform(1, 1.8))
    if rng.random() < 0.4:
        picture += rng.uniform(0, 1.5) * (picture - blur(picture, rng.uniform(0.8, 2)))
    small = np.clip(picture + 0.5, 0, 255).astype(np.uint8)
    if rng.random() < 0.7:
        shift = int(rng.integers(8))
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 95))]
        coded = cv2.imencode(".jpg", np.pad(small, (shift, 0), "edge"), quality)[1]
        small = cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE)[shift:, shift:]
    return cv2.resize(small, size, interpolation=cv2.INTER_LINEAR)
