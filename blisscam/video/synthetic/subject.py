"""The shape of one eye, and the camera that looks at it.

Lengths are millimetres in the head's frame: from the eyeball's centre of rotation, x runs to the
right of an upright picture, y down, and z away from the camera, so the eye looks along -z.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.video.synthetic.cornea import Cornea
from blisscam.video.synthetic.motion import Pose

_CIRCLE = Ellipse(0, 0, 2, 2, 0).points(16)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def rotation(across: float, up: float, roll: float = 0.0) -> Floats:
    """Turns -z by ``across`` degrees towards +x and by ``up`` degrees towards -y."""
    (ch, cv, cr), (sh, sv, sr) = (f(np.radians([across, up, roll])) for f in (np.cos, np.sin))
    yaw = np.array([[ch, 0, -sh], [0, 1, 0], [sh, 0, ch]])
    pitch = np.array([[1, 0, 0], [0, cv, sv], [0, -sv, cv]])
    return yaw @ pitch @ np.array([[cr, -sr, 0], [sr, cr, 0], [0, 0, 1]])


def pinhole(
    turn: Floats, distance: float, iris_depth: float, pixels_per_mm: float, place: Floats
) -> tuple[Floats, Floats]:
    """The matrix and the position of a camera that sees the resting iris at the pixel ``place``."""
    position = turn @ (0, 0, -distance - iris_depth)
    focal = pixels_per_mm * distance
    view = np.diag([focal, focal, 1]) @ turn.T @ np.c_[np.eye(3), -position]
    at_rest = view @ (0, 0, -iris_depth, 1)
    shift = np.eye(3)
    shift[:2, 2] = place - at_rest[:2] / at_rest[2]
    return shift @ view, position


@dataclass(frozen=True)
class Subject:
    """One eye in one headset."""

    camera: Floats
    """The 3x4 matrix from the head's frame to homogeneous pixels."""
    camera_position: Floats
    pixels_per_mm: float
    iris_radius: float
    iris_depth: float
    """From the centre of rotation to the plane of the iris and pupil."""
    pupil_radius: float
    pupil_offset: Floats
    kappa: Floats
    """Degrees from the line of sight to the optical axis, across and up."""
    half_width: float
    upper_lid: float
    lower_lid: float
    lid_skew: float
    lid_roundness: float
    cornea: Cornea | None = None
    """With none, the pupil is seen as it is."""

    @classmethod
    def random(cls, rng: np.random.Generator, width: int, height: int) -> "Subject":
        iris_radius, iris_depth = rng.uniform(5.5, 6.3), rng.uniform(9.5, 11.0)
        pixels_per_mm = log_uniform(rng, 0.19, 1.0) * min(width, height) / (2 * iris_radius)
        distance = rng.uniform(30, 70)
        across, up, roll = np.clip(rng.normal(0, (17, 11, 14)), (-36, -24, -60), (36, 24, 60))
        turn = rotation(across, up, roll + 180 * (rng.random() < 0.25))

        # A large eye starts nearer the middle, so that most gazes keep its pupil in the picture.
        size = np.array([width, height])
        room = np.maximum(size * 0.42 - 5 * pixels_per_mm, size * 0.06)
        place = size / 2 + rng.uniform(-1, 1, 2) * room
        camera, position = pinhole(turn, distance, iris_depth, pixels_per_mm, place)
        return cls(
            camera=camera,
            camera_position=position,
            pixels_per_mm=pixels_per_mm,
            iris_radius=iris_radius,
            iris_depth=iris_depth,
            pupil_radius=log_uniform(rng, 1.1, 3.3),
            pupil_offset=rng.normal(0, 0.15, 2),
            kappa=rng.normal((rng.choice([-4.0, 4.0]), 1.0), 1.0),
            half_width=rng.uniform(12, 15),
            upper_lid=rng.uniform(3.4, 6.6),
            lower_lid=rng.uniform(4.2, 6.6),
            lid_skew=rng.uniform(-0.3, 0.3),
            lid_roundness=rng.uniform(0.7, 1.15),
        )

    @classmethod
    def refracting(
        cls, rng: np.random.Generator, width: int, height: int, aside: Floats | None = None
    ) -> "Subject":
        """With a cornea, and a camera whose axis goes through the middle of its picture.

        ``aside`` is the camera's direction from the eye, in degrees across and up.
        """
        eye, size = cls.random(rng, width, height), np.array([width, height])
        mm = log_uniform(rng, 0.3, 1.0) * min(width, height) / (2 * eye.iris_radius)
        distance, roll = rng.uniform(30, 70), rng.normal(0, 14) + 180 * (rng.random() < 0.25)
        if aside is None:
            aside = np.clip(rng.normal(0, (17, 11)), (-36, -24), (36, 24))
        turn, iris = rotation(aside[0], aside[1], roll), np.array([0, 0, -eye.iris_depth])
        position, focal = iris + turn @ (0, 0, -distance), mm * distance
        off = rng.uniform(-1, 1, 2) * np.maximum(size * 0.42 - 7 * mm, size * 0.04)
        turn = turn @ rotation(*np.degrees(np.arctan(off / focal)))
        lens = np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]])
        camera = lens @ turn.T @ np.c_[np.eye(3), -position]
        return replace(
            eye,
            camera=camera,
            camera_position=position,
            pixels_per_mm=mm,
            cornea=Cornea.random(rng),
        )

    @property
    def focal_length(self) -> float:
        """In pixels."""
        return float(np.linalg.norm(np.cross(self.camera[0, :3], self.camera[2, :3])))

    def project(self, points: Floats, pose: Pose) -> Floats:
        """Pixels of points on the head, given along the last axis."""
        seen = np.add(points, (*pose.slip, 0)) @ self.camera[:, :3].T + self.camera[:, 3]
        return seen[..., :2] / seen[..., 2:]

    def landmarks(self, pose: Pose) -> Floats:
        """The pixels of the opening's middle and of the top of the upper lid."""
        middle = np.zeros(1)
        return self.project(np.r_[self.on_face(middle, middle), self.lids(pose, middle)[0]], pose)

    def eyeball(self, pose: Pose) -> Floats:
        """The eyeball's rotation."""
        return rotation(pose.gaze_h + self.kappa[0], pose.gaze_v + self.kappa[1])

    def iris_plane(self, pose: Pose) -> Floats:
        """The homography from millimetres on the iris to pixels."""
        turn = self.eyeball(pose)
        centre = np.add(turn @ (0, 0, -self.iris_depth), (*pose.slip, 0))
        return self.camera @ np.r_[np.c_[turn[:, :2], centre], [[0, 0, 1]]]

    def pupil(self, pose: Pose) -> Ellipse:
        radius = self.pupil_radius * pose.dilation
        if not (cornea := self.cornea):
            return self._disc(pose, self.pupil_offset, radius)
        turn, bulge = self.eyeball(pose), math.sqrt(cornea.radius**2 - self.iris_radius**2)
        centre = self.iris_depth - bulge
        flat = (
            self.pupil_offset + 2 * (radius - self.pupil_radius) * cornea.drift + radius * _CIRCLE
        )
        rim = np.c_[flat, np.full(len(flat), cornea.chamber - centre - cornea.radius)] @ turn.T
        exits = cornea.exits(rim, turn @ (0, 0, -centre), self.camera_position - (*pose.slip, 0))
        ellipse = Ellipse.through(self.project(exits, pose))
        assert ellipse is not None, "the cornea bends a circle only a little"
        return ellipse

    def iris(self, pose: Pose) -> Ellipse:
        return self._disc(pose, np.zeros(2), self.iris_radius)

    def _disc(self, pose: Pose, centre: Floats, radius: float) -> Ellipse:
        unit = np.array([[radius, 0, centre[0]], [0, radius, centre[1]], [0, 0, 1]])
        back = np.linalg.inv(self.iris_plane(pose) @ unit)
        ellipse = Ellipse.from_conic(back.T @ np.diag([1, 1, -1]) @ back)
        assert ellipse is not None, "a disc wholly in front of the camera is seen as an ellipse"
        return ellipse

    def lids(self, pose: Pose, along: Floats) -> tuple[Floats, Floats]:
        """Points on the upper and the lower lid's margin; ``along`` runs from -1 to 1."""
        arch = (1 - along**2) ** self.lid_roundness
        follow = -self.iris_depth * math.sin(math.radians(pose.gaze_v))
        lower = (self.lower_lid + 0.4 * follow - pose.closure) * arch * (1 - self.lid_skew * along)
        upper = (0.8 * follow - self.upper_lid) * arch * (1 + self.lid_skew * along)
        upper += (lower - upper) * pose.closure
        return self.on_face(along, upper), self.on_face(along, lower)

    def on_face(self, along: Floats, y: Floats) -> Floats:
        """Points on the skin, which wraps round the front of the eyeball."""
        z = -self.iris_depth - 1.2 + 6 * along**2 + np.minimum(y**2 / 30, 3)
        return np.stack([self.half_width * along, y, z], axis=-1)

    def glints(self, pose: Pose, lamps: Floats) -> Floats:
        """Pixels where lamps, given as directions from the eye, reflect in the cornea."""
        radius = 7.8
        axis = self.eyeball(pose) @ (0, 0, -1)
        centre = axis * (self.iris_depth - math.sqrt(radius**2 - self.iris_radius**2))
        normals = lamps + self.camera_position / np.linalg.norm(self.camera_position)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return self.project(centre + radius * normals, pose)
