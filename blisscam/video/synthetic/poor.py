"""Eyes behind a refracting cornea, in good pictures and in the poor ones that real cameras give."""

from dataclasses import replace

import numpy as np

from blisscam.video.synthetic import textures
from blisscam.video.synthetic.daylight import daylight
from blisscam.video.synthetic.look import Flicker, Look, infrared
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Cast
from blisscam.video.synthetic.subject import Subject, log_uniform

Rng = np.random.Generator
Made = tuple[Subject, Look]


def real_eye(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    subject = Subject.refracting(geometry, width, height)
    return subject, infrared(rng, subject, (height, width))


def overexposed(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    """The skin is white, and the pupil is little darker than the iris and partly under lashes."""
    subject = Subject.refracting(geometry, width, height)
    subject = replace(subject, upper_lid=geometry.uniform(2.2, 4.5))
    look = infrared(rng, subject, (height, width))
    iris = rng.uniform(0.35, 0.65)
    level = iris * rng.uniform(0.68, 0.86)
    return subject, replace(
        look,
        iris=iris + (look.iris / look.iris.mean() - 1) * iris * rng.uniform(0.3, 0.8),
        pupil_level=level,
        pupil_slope=rng.normal(0, 0.02 * level, 2).tolist(),
        light=look.light / look.light.mean(),
        skin=look.skin / look.skin.mean() * rng.uniform(1.05, 1.8),
        lashes=replace(look.lashes, lift=rng.uniform(-0.6, 0.1), darkness=rng.uniform(0.3, 0.75)),
    )


def oblique(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    """From far to one side or from below, as on many headsets."""
    heading = geometry.uniform(-0.3, np.pi + 0.3)
    aside = geometry.uniform(28, 45) * np.array([np.cos(heading), -0.8 * np.sin(heading)])
    subject = Subject.refracting(geometry, width, height, aside)
    return subject, infrared(rng, subject, (height, width))


def defocused(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    subject, look = real_eye(geometry, rng, width, height)
    return subject, replace(look, focus=rng.uniform(0.05, 0.12) * subject.pupil(Pose()).major)


def bright_pupil(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    """A lamp on the camera's axis lights the retina."""
    subject, look = real_eye(geometry, rng, width, height)
    iris = min(float(look.iris.mean()), 0.42)
    level = iris * rng.uniform(1.5, 3) + 0.05
    slope = rng.normal(0, 0.06 * level, 2).tolist()
    return subject, replace(
        look, iris=look.iris * iris / look.iris.mean(), pupil_level=level, pupil_slope=slope
    )


def low_contrast(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    """The pupil is little darker than the iris, and that little darker than the sclera."""
    subject, look = real_eye(geometry, rng, width, height)
    iris = float(look.sclera.max()) * rng.uniform(0.4, 0.75)
    return subject, _levelled(look, iris, iris * rng.uniform(0.6, 0.82))


def dark_iris(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    """A brown eye in visible light. Its pupil can barely be seen, or not at all."""
    subject, look = real_eye(geometry, rng, width, height)
    iris = log_uniform(rng, 0.02, 0.14)
    look = replace(look, sclera=look.sclera * rng.uniform(0.5, 1), limbus=look.limbus / 2)
    return subject, _levelled(look, iris, iris * min(rng.uniform(0.6, 1.15), 1))


def pinpoint(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    """A pupil of 1 to 2 mm, among spots on the iris that are as large."""
    subject, look = real_eye(geometry, rng, width, height)
    subject = replace(subject, pupil_radius=geometry.uniform(0.45, 0.9))
    return subject, replace(look, iris=look.iris * textures.crypts(rng))


def large_glint(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    """One lamp's reflection lies in the pupil, and can pass for a bright pupil in a dark iris."""
    subject, look = real_eye(geometry, rng, width, height)
    camera = subject.camera_position / np.linalg.norm(subject.camera_position)
    normal = 0.6 * subject.eyeball(Pose()) @ (0, 0, -1) + 0.4 * camera + rng.normal(0, 0.04, 3)
    lamp = 2 * normal * (normal @ camera) / (normal @ normal) - camera
    radius = rng.uniform(0.08, 0.22) * subject.pupil(Pose()).minor
    return subject, replace(look, lamps=lamp[None], glint_radii=np.array([radius]))


def banded(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    subject, look = real_eye(geometry, rng, width, height)
    return subject, replace(look, flicker=Flicker.random(rng))


def made_up(geometry: Rng, rng: Rng, width: int, height: int) -> Made:
    """With the face view's heavy lashes, dark corners, make-up, hair and glasses."""
    subject, look = real_eye(geometry, rng, width, height)
    face = daylight(rng, subject, (height, width))
    skin = face.skin * np.sqrt(np.maximum(look.skin, 0) / face.skin.mean())
    return subject, replace(look, skin=skin, lash_band=face.lash_band, cover=face.cover)


def _levelled(look: Look, iris: float, pupil: float) -> Look:
    """Sets those grey levels, and halves the contrast of the iris's pattern."""
    pattern = (1 + look.iris / look.iris.mean()) / 2
    return replace(look, iris=iris * pattern, pupil_level=pupil, pupil_slope=[0.0, 0.0])


POOR: dict[str, Cast] = {
    cast.__name__: cast
    for cast in (
        *(overexposed, oblique, defocused, bright_pupil, low_contrast),
        *(dark_iris, pinpoint, large_glint, banded, made_up),
    )
}
