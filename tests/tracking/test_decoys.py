"""Things that can pass for a pupil. Most are painted here, and not as training draws them."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks import poor
from blisscam.tracking.base import Part
from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.glint import find_glint
from blisscam.tracking.learned import LearnedTracker
from blisscam.tracking.samples import Samples
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.poor import oblique, real_eye
from blisscam.video.synthetic.renderer import Renderer

SEEDS = (31, 32)


def tally(seed, paint, cast=real_eye, frames=10):
    """``paint`` changes the picture of each rendering, as the eye drifts."""
    renderer, counts = Renderer(seed, 320, 240, cast), poor.Tally()
    views = [renderer.render(Pose(frame / 3 - 3, 0)) for frame in range(frames)]
    images = [paint(view, frame) for frame, view in enumerate(views)]
    for view, found in zip(views, poor.track(images), strict=True):
        counts.add(found, (view.pupil.x, view.pupil.y, view.pupil.major))
    return counts


def spot(image, x, y, radius, level):
    return cv2.circle(image, (round(x), round(y)), round(radius), level, -1, cv2.LINE_AA)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_glint_in_the_pupil_is_not_taken_for_a_bright_pupil(seed):
    def paint(view, _):
        pupil = view.pupil
        image = np.choose(view.parts, [view.image, 250, 165, 80]).astype(np.uint8)
        spot(image, pupil.x, pupil.y + pupil.minor / 8, pupil.minor / 6, 255)
        return cv2.GaussianBlur(image, (0, 0), 1)

    assert tally(seed, paint, frames=26).hits == 26  # The segmenter has looked three times.


@pytest.mark.parametrize("seed", SEEDS)
def test_an_iris_as_dark_as_its_pupil_is_not_taken_for_it(seed):
    def paint(view, _):
        image = np.where(view.parts >= Part.IRIS, 18 + view.image // 64, view.image)
        return cv2.GaussianBlur(image, (0, 0), 1)

    assert tally(seed, paint).wrong == 0


@pytest.mark.parametrize(("seed", "least_hits"), [(31, 0), (32, 8)])
def test_a_freckle_is_not_taken_for_a_pinpoint_pupil(seed, least_hits):
    """The first subject's pupil is dim and under a glint, so there it is enough to give none."""

    def narrow(*arguments):
        subject, look = real_eye(*arguments)
        return replace(subject, pupil_radius=0.5), look

    def paint(view, _):
        pupil, shade = view.pupil, np.full_like(view.image, 255)
        for place in pupil.major * np.array([3, -2.5 + 1j, 1 + 2.7j]):
            spot(shade, pupil.x + place.real, pupil.y + place.imag, 0.7 * pupil.major, 130)
        shade = cv2.GaussianBlur(shade, (0, 0), 1) / 255
        return np.where(view.parts == Part.IRIS, view.image * shade, view.image).astype(np.uint8)

    counts = tally(seed, paint, narrow)
    assert counts.hits >= least_hits and counts.wrong == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_bands_that_roll_over_the_pupil_do_not_move_it(seed):
    def paint(view, frame):
        lit = np.clip(3 * np.sin(np.arange(240) / 9 + 2.1 * frame), -1, 1)
        return (view.image * (0.65 + 0.35 * lit[:, None])).astype(np.uint8)

    counts = tally(seed, paint, frames=20)
    assert counts.hits >= 14 and counts.wrong <= 1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_full_frame_gives_the_shape_of_a_small_oblique_pupil(seed):
    renderer = Renderer(seed, cast=oblique)
    dilation = 16 / renderer.subject.pupil(Pose()).minor
    view = renderer.render(Pose(dilation=dilation))
    found = LearnedTracker()(Samples.dense(view.image)).pupil
    assert (found.major, found.minor) == pytest.approx((view.pupil.major, view.pupil.minor), abs=1)


def test_the_same_glint_is_kept_and_a_bright_lid_is_none():
    image, pupil = np.full((120, 120), 110, np.uint8), Ellipse(60, 60, 50, 50, 0)
    spot(image, 60, 60, 25, 20)
    assert find_glint(Samples.dense(image), pupil) is None
    image[:25] = 255
    assert find_glint(Samples.dense(image), pupil) is None
    samples = Samples.dense(spot(spot(image, 66, 63, 3, 255), 40, 75, 3, 255))
    assert find_glint(samples, pupil) == pytest.approx((66, 63), abs=0.2)
    assert find_glint(samples, pupil, last=(43, 73)) == pytest.approx((40, 75), abs=0.2)
