"""Eyes behind a refracting cornea, in good pictures and in the poor ones that real cameras give."""

from dataclasses import replace

import numpy as np

from blisscam.video.synthetic.look import Look, infrared
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Cast
from blisscam.video.synthetic.subject import Subject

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


POOR: dict[str, Cast] = {
    cast.__name__: cast for cast in (overexposed, oblique, defocused, bright_pupil)
}
