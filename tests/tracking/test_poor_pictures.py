import math

import numpy as np
import pytest

from benchmarks import gaze, poor
from benchmarks.clips import Clip
from blisscam.learning.studies.reference import read_reference
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.poor import POOR
from blisscam.video.synthetic.renderer import Renderer
from tests.loop.test_real_clips import CLIPS


@pytest.mark.parametrize("kind", POOR)
def test_a_poor_picture_of_an_open_eye_is_tracked(kind):
    renderer = Renderer(202, 480, 300, POOR[kind])
    views = [renderer.render(Pose(h, 5)) for h in range(-10, 10, 4)]
    places = poor.track(view.image for view in views)
    for view, place in list(zip(views, places.values(), strict=True))[2:]:
        assert math.dist(place, (view.pupil.x, view.pupil.y)) < 0.05 * view.pupil.major


@pytest.mark.signoff
@pytest.mark.parametrize("kind", poor.SPOILED)
@pytest.mark.parametrize("name", CLIPS)
def test_a_spoiled_real_clip_is_tracked(eyes, name, kind, request):
    if (name, kind) == ("blinks", "blurred"):
        request.applymarker(pytest.mark.xfail(reason="it reaches 88.6 %"))
    clip = Clip(name, str(eyes / name / "eye.mp4"), read_reference(eyes / name / "pupil.csv"))
    assert poor.spoiled(clip, kind).hit_rate >= 0.9


@pytest.mark.signoff
def test_gaze_holds_behind_a_cornea_and_after_a_slip():
    sats = [gaze.sit(gaze.FIRST_SEED + n) for n in range(10)]
    means = sum(np.array(gaze.figures(sat, *gaze.ours(sat))) for sat in sats) / len(sats)
    assert max(means[:2]) <= 0.5 and max(means[2:4]) <= 1 and means[4] <= 15
    assert min(sat.reduction for sat in sats) >= 20
