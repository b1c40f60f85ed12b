"""Labelled pictures to train on: rendered eyes, pictures with no eye, and a user's own.

A rendered close-up is an eyeball with a flat iris and pupil, under eyelids, eyelashes and glints.
The iris spans 19 to 100 % of the picture's height. The camera's angle, light, contrast, focus and
noise vary, and most subjects have a refracting cornea. None has a contact lens. Four in five
subjects are in one of these kinds of poor picture, which `blisscam.video.synthetic.poor` draws:

- ``overexposed``: white skin, and a faint pupil that is partly under eyelashes.
- ``low_contrast``: a pupil that is only a little darker than its iris.
- ``oblique``: a camera that is 28 to 45 degrees to one side.
- ``defocused``: a blur of 5 to 12 % of the pupil's diameter.
- ``bright_pupil``: a retina that is lit by a lamp on the camera's axis.
- ``large_glint``: a reflection in the pupil that can be mistaken for a bright pupil.
- ``dark_iris``: a brown eye in visible light.
- ``pinpoint``: a pupil of 1 to 2 mm, among spots on the iris that are as large.
- ``made_up``: heavy eyelashes, make-up, hair and glasses.

Some pictures also have glare, are blurred after they have saturated, or are shrunk and compressed.
`augment` adds the bands of a pulsed lamp under a rolling shutter to pictures of any kind.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from blisscam.errors import BlisscamError
from blisscam.tracking.base import Part
from blisscam.tracking.ellipse import Ellipse
from blisscam.video import stacks, stills
from blisscam.video.clip import luma
from blisscam.video.fit import Fit
from blisscam.video.synthetic import TRAINING_SEEDS, poor, textures
from blisscam.video.synthetic.daylight import through_webcam
from blisscam.video.synthetic.motion import GAZE_RANGE, Pose
from blisscam.video.synthetic.renderer import Renderer, Rendering, near_eye
from blisscam.video.synthetic.subject import log_uniform
from golden.config import Config

SENSOR = Config()
POSES_PER_SUBJECT = 4
CASTS = {near_eye: 0.15, poor.real_eye: 0.06, poor.overexposed: 0.1, poor.oblique: 0.1}
CASTS |= {poor.defocused: 0.06, poor.bright_pupil: 0.06, poor.low_contrast: 0.07}
CASTS |= {poor.dark_iris: 0.08, poor.pinpoint: 0.13, poor.large_glint: 0.08, poor.made_up: 0.11}
"""Each kind of picture, with its share of the subjects."""
LEAST_STEP = 5
"""A pupil that differs from its iris by fewer grey levels than this is labelled as iris."""


@dataclass(frozen=True)
class Scene:
    image: NDArray[np.uint8]
    parts: NDArray[np.uint8]
    box: tuple[float, float, float, float]
    """The bounds of the pupil, or of where it would be."""


def random_subject(rng: np.random.Generator) -> int:
    return TRAINING_SEEDS[rng.integers(len(TRAINING_SEEDS))]


def varied(
    geometry: np.random.Generator, rng: np.random.Generator, width: int, height: int
) -> poor.Made:
    """A subject of any kind. An iris may be bold or plain, and lashes may stick in thick tufts."""
    cast = list(CASTS)[geometry.choice(len(CASTS), p=list(CASTS.values()))]
    subject, look = cast(geometry, rng, width, height)
    if (pattern := rng.random()) < 0.2:
        look = replace(look, iris=look.iris * textures.crypts(rng))
    elif pattern < 0.4:
        look = replace(look, iris=np.full_like(look.iris, look.iris.mean()))
    if rng.random() < 0.3:
        tufts, lashes = rng.uniform(3, 12), look.lashes
        places = (np.trunc(lashes.places * tufts) / tufts + lashes.places) / 2
        thickness = lashes.thickness * rng.uniform(1, 2.2)
        band = rng.uniform(0.2, 0.9), rng.uniform(0.5, 3) * subject.pixels_per_mm
        look = replace(
            look, lashes=replace(lashes, places=places, thickness=thickness), lash_band=band
        )
    return subject, look


def rendered(rng: np.random.Generator) -> list[Scene]:
    """A few unrelated poses of one subject, some of them blinking."""
    renderer, scenes = Renderer(random_subject(rng), cast=varied), []
    for _ in range(POSES_PER_SUBJECT):
        h, v = rng.uniform(-1.15, 1.15, 2) * GAZE_RANGE
        closure = rng.choice([0, rng.uniform(0, 1), 1], p=[0.64, 0.22, 0.14])
        x, y = rng.normal(0, 1.2, 2)
        view = renderer.render(Pose(h, v, closure, log_uniform(rng, 0.75, 1.3), (x, y)))
        image, parts = spoiled(with_glare(view, rng), view.pupil.major, rng), _as_seen(view)
        scenes.append(bordered(Scene(image, parts, view.pupil.bounds), rng))
        if rng.random() < (0.1 if (parts == Part.PUPIL).any() else 0.5):
            scenes.append(Scene(image, parts, decoy(image, rng)))
    return scenes


def _as_seen(view: Rendering) -> NDArray[np.uint8]:
    """The labels, with a pupil that cannot be told from its iris relabelled as iris."""
    pupil, iris = (view.image[view.parts == part] for part in (Part.PUPIL, Part.IRIS))
    if not (len(pupil) and len(iris)) or abs(np.median(iris) - np.median(pupil)) >= LEAST_STEP:
        return view.parts
    return np.minimum(view.parts, np.uint8(Part.IRIS))


def with_glare(view: Rendering, rng: np.random.Generator) -> NDArray[np.uint8]:
    """Sometimes with a broad reflection on the cornea, which lightens one side of the pupil."""
    pupil, disc = view.pupil, view.image[view.parts >= Part.IRIS]
    if rng.random() < 0.6 or not len(disc):
        return view.image
    turn, away = rng.uniform(0, 2 * np.pi), rng.uniform(0.4, 1.3) * pupil.major
    centre = (pupil.x, pupil.y) + away * np.array([np.cos(turn), np.sin(turn)])
    glare = textures.blob(view.image.shape, centre, rng.uniform(0.4, 0.9) * away)
    glare *= rng.uniform(0.2, 1.2) * np.ptp(np.percentile(disc, (2, 70)))
    return np.minimum(view.image + glare, 255).astype(np.uint8)


def spoiled(image: np.ndarray, diameter: float, rng: np.random.Generator) -> np.ndarray:
    """Sometimes blurred after it has saturated, or enlarged from a camera with few pixels."""
    if (kind := rng.random()) < 0.22:
        return textures.blur(image, rng.uniform(0.04, 0.18) * diameter)
    scale = max(1 / log_uniform(rng, 1.5, 9), 8 / diameter)
    if kind > 0.48 or scale >= 1:
        return image
    if kind < 0.35:
        return through_webcam(image, scale, rng)
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    noisy = np.clip(small + rng.normal(0, log_uniform(rng, 0.3, 4), small.shape), 0, 255)
    return cv2.resize(np.rint(noisy).astype(np.uint8), image.shape[::-1])


def decoy(image: np.ndarray, rng: np.random.Generator) -> tuple[float, float, float, float]:
    """The bounds of the spot that stands out most, where a misled tracker would put its ROI."""
    radius, levels = log_uniform(rng, 7, 110), np.sqrt(image, dtype=np.float32)
    darker = textures.blur(levels, 1.3 * radius) - textures.blur(levels, 0.6 * radius)
    y, x = divmod(int(darker.argmax() if rng.random() < 0.8 else darker.argmin()), image.shape[1])
    return x - radius, y - radius, x + radius, y + radius


def bordered(scene: Scene, rng: np.random.Generator) -> Scene:
    """Sometimes with black bars that leave the pupil alone, as padded recordings have."""
    if rng.random() < 0.8:
        return scene
    height, width = scene.image.shape
    left, top, right, bottom = np.clip(scene.box, 0, (width, height) * 2)
    bars = (
        rng.uniform(0, 0.9, 4) * (rng.random(4) < 0.7) * (left, top, width - right, height - bottom)
    )
    x0, y0, x1, y1 = bars.astype(int)
    kept = np.zeros_like(scene.image)
    kept[y0 : height - y1, x0 : width - x1] = 255
    return replace(scene, image=scene.image & kept, parts=scene.parts & kept)


def eyeless(rng: np.random.Generator) -> Scene:
    """Clouds, shapes, lines and writing."""
    shape = height, width = SENSOR.height, SENSOR.width
    picture = rng.uniform(0.05, 0.9) + sum(
        rng.uniform(0, 0.5) ** 2 * textures.noise(rng, shape, log_uniform(rng, 2, 200))
        for _ in range(3)
    )
    image = np.clip(picture * 255, 0, 255).astype(np.uint8)
    x, y, size = width / 2, height / 2, 50.0
    for _ in range(rng.integers(12)):
        (x, y), size = rng.uniform(0, (width, height)), log_uniform(rng, 10, 200)
        corners = ((x, y) + rng.normal(0, size, (rng.integers(3, 7), 2))).astype(np.int32)
        level, kind = int(rng.integers(256)), rng.integers(4)
        if kind == 0:
            cv2.fillPoly(image, [corners], level)
        elif kind == 1:
            cv2.rectangle(image, corners[0].tolist(), corners[1].tolist(), level, -1)
        elif kind == 2:
            cv2.polylines(image, [corners], False, level, int(rng.integers(1, 16)))
        else:
            text = "".join(map(chr, rng.integers(48, 123, 8)))
            cv2.putText(image, text, corners[0].tolist(), 0, size / 50, level, 1 + int(size / 25))
    image = cv2.GaussianBlur(image, (0, 0), log_uniform(rng, 0.5, 5))
    return Scene(image, np.zeros_like(image), (x - size, y - size, x + size, y + size))


def plain_disc(rng: np.random.Generator) -> Scene:
    """A dark disc on a plain ground, as people draw to try a tracker."""
    x, y = rng.uniform(0.2, 0.8, 2) * (SENSOR.width, SENSOR.height)
    size = log_uniform(rng, 24, 300)
    disc = Ellipse(x, y, size, size * min(rng.uniform(0.6, 1.4), 1), rng.uniform(0, np.pi))
    inside = disc.radius_at(np.arange(SENSOR.width), np.arange(SENSOR.height)[:, None]) < 1
    dark, light = rng.integers((0, 110), (80, 256))
    image = np.where(inside, dark, light).astype(np.uint8)
    parts = np.where(inside, Part.PUPIL, Part.IRIS).astype(np.uint8)
    return Scene(
        textures.blur(image, log_uniform(rng, 0.3, 3)).astype(np.uint8), parts, disc.bounds
    )


def labelled_files(folder: Path) -> list[tuple[Path, Path]]:
    """The pairs N.png and N.npy: side by side, or in ``images`` and ``labels`` as in OpenEDS."""
    if not folder.is_dir():
        raise BlisscamError(f"{folder} is not a folder; --data takes one with N.png and N.npy")
    nested = (folder / "images").is_dir()
    images, labels = (folder / "images", folder / "labels") if nested else (folder, folder)
    pairs = [(image, labels / f"{image.stem}.npy") for image in stills.image_files(images)]
    for image, label in pairs:
        if not label.is_file():
            raise BlisscamError(f"{image} has no mask; add {label}, or remove the image")
    return pairs


def read_labelled(image_path: Path, label_path: Path) -> Scene:
    image = luma(next(stills.read_pages(image_path, [])))
    parts = next(stacks.read_stack(label_path, [])[0], np.zeros(0))
    if parts.shape != image.shape or not np.isin(parts, list(Part)).all():
        raise BlisscamError(
            f"{label_path} must have the shape {image.shape} of its image and hold only 0 "
            "(background), 1 (sclera), 2 (iris) and 3 (pupil)"
        )
    fit = Fit.plan(image, replace(SENSOR, pixel_bits=8))
    placed = np.zeros((SENSOR.height, SENSOR.width), np.uint8)
    size = fit.picture.width, fit.picture.height
    placed[fit.picture.slices] = cv2.resize(
        parts.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST_EXACT
    )
    x, y, width, height = cv2.boundingRect((placed == Part.PUPIL).view(np.uint8))
    box = (x, y, x + width, y + height) if width else fit.picture
    return Scene(fit.to_sensor(image).astype(np.uint8), placed, box)


def draw_scenes(
    rng: np.random.Generator, subjects: int, own: Sequence[tuple[Path, Path]] = ()
) -> list[Scene]:
    """Scenes of new subjects; with a user's files, as many again from those."""
    scenes = [scene for _ in range(subjects) for scene in rendered(rng)]
    scenes += [eyeless(rng) for _ in range(subjects // 6)]
    scenes += [plain_disc(rng) for _ in range(subjects // 15)]
    if own:
        scenes += [read_labelled(*own[i]) for i in rng.integers(len(own), size=len(scenes))]
    return scenes
