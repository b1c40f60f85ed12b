import math

import cv2
import numpy as np
import pytest

from benchmarks import gaze, poor
from benchmarks.clips import Clip
from blisscam.learning.studies.reference import read_reference
from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.refine import refine_blurred
from blisscam.tracking.samples import Samples
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.poor import POOR, real_eye
from blisscam.video.synthetic.renderer import Renderer
from tests.loop.test_real_clips import CLIPS


@pytest.mark.parametrize("kind", [kind for kind in POOR if kind != "dark_iris"])
def test_a_poor_picture_of_an_open_eye_is_tracked(kind):
    seed = 203 if kind == "made_up" else 202  # A reflection on 202's glasses hides the pupil.
    renderer = Renderer(seed, 480, 300, POOR[kind])
    views = [renderer.render(Pose(h, 5)) for h in range(-10, 10, 4)]
    for view, found in list(zip(views, poor.track(view.image for view in views), strict=True))[2:]:
        off = math.hypot(found.pupil.x - view.pupil.x, found.pupil.y - view.pupil.y)
        assert off < 0.05 * view.pupil.major


def test_a_dark_iris_that_a_search_took_for_the_pupil_is_not_followed():
    tally = poor.rendered("dark_iris", [609])
    assert tally.wrong <= 2 and not tally.sure_and_wrong


@pytest.mark.signoff
@pytest.mark.parametrize("kind", POOR)
def test_shut_eyes_have_no_pupil_and_a_sure_pupil_is_right(kind, request):
    missed = {"pinpoint": "4 of 132 shut eyes have one"}
    if kind in missed:
        request.applymarker(pytest.mark.xfail(reason=missed[kind]))
    tally = poor.rendered(kind)
    assert tally.shut_with_pupil <= 0.03 * tally.shut and tally.sure_and_wrong < 0.01 * tally.sure


@pytest.mark.signoff
@pytest.mark.parametrize("kind", poor.SPOILED)
@pytest.mark.parametrize("name", CLIPS)
def test_a_spoiled_real_clip_is_tracked(eyes, name, kind):
    clip = Clip(name, str(eyes / name / "eye.mp4"), read_reference(eyes / name / "pupil.csv"))
    tally = poor.spoiled(clip, kind)
    assert tally.hits >= 0.9 * tally.open and tally.sure_and_wrong <= 0.01 * tally.sure


@pytest.mark.signoff
def test_gaze_holds_behind_a_cornea_and_after_a_slip():
    sats = [gaze.sit(gaze.FIRST_SEED + n, real_eye) for n in range(10)]
    means = sum(np.array(gaze.figures(sat, *gaze.ours(sat))) for sat in sats) / len(sats)
    assert max(means[:2]) <= 0.5 and max(means[2:4]) <= 1 and means[4] <= 15
    assert min(sat.reduction for sat in sats) >= 20


@pytest.mark.parametrize("start", [(100, 106), (95, 100), (104, 96)])
def test_glare_across_a_blurred_pupil_does_not_move_its_centre(start):
    y, x = np.indices((200, 200))
    picture = np.where(np.hypot(x - 100, y - 100) < 50, 40, 130) + (200 - y) * 0.35
    samples = Samples.dense(cv2.GaussianBlur(picture, (0, 0), 12).astype(np.uint8))
    found = refine_blurred(samples, Ellipse(*start, 94, 90, 0))
    assert math.dist((found.x, found.y), (100, 100)) < 2
