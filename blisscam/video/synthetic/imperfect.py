"""Eyes whose pupils stray from the geometry as far as real people's do.

The sizes are those that `benchmarks.real_gaze` prints for real tracks.
"""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np

from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.gaze.refracting import flatness
from blisscam.video.synthetic.look import Look, infrared
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.subject import Subject

SCALES = np.array([(25, 25, 1.0), (4, 4, 0.15)])
"""Of a broad and a fine error: the degrees across and up, and the dilation, that change it."""
CENTRE_MM, FLATNESS = (0.35, 0.07), (0.03, 0.02)
"""The spread of each, along each axis."""
_WAVES = 12


@dataclass(frozen=True)
class ImperfectSubject(Subject):
    """Its errors are smooth in the gaze and the dilation, so a longer look does not lessen them."""

    waves: Floats = field(kw_only=True)
    """``[centre or flatness, broad or fine, wave]``: three frequencies and a phase."""

    def pupil(self, pose: Pose) -> Ellipse:
        exact = super().pupil(pose)
        state = np.array([pose.gaze_h, pose.gaze_v, pose.dilation]) / SCALES[:, None]
        phases = (self.waves[..., :3] * state).sum(axis=-1) + math.tau * self.waves[..., 3]
        errors = np.exp(1j * phases).sum(axis=-1) * math.sqrt(2 / _WAVES)
        off, flat = errors[0] @ CENTRE_MM * self.pixels_per_mm, errors[1] @ FLATNESS
        size, turn = cmath.polar(-flatness(exact) - flat)
        minor = exact.major * math.sqrt(max(1 - size, 0.01))
        return Ellipse(
            exact.x + off.real, exact.y + off.imag, exact.major, minor, turn / 2 % math.pi
        )


def imperfect(rng: np.random.Generator, width: int, height: int) -> ImperfectSubject:
    subject = Subject.refracting(rng, width, height)
    return ImperfectSubject(**vars(subject), waves=rng.normal(size=(2, 2, _WAVES, 4)))


def imperfect_eye(
    geometry: np.random.Generator, rng: np.random.Generator, width: int, height: int
) -> tuple[Subject, Look]:
    subject = imperfect(geometry, width, height)
    return subject, infrared(rng, subject, (height, width))
