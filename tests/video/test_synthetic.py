from itertools import islice

import numpy as np
import pytest

from blisscam.tracking.base import Part
from blisscam.video.synthetic.motion import Pose, poses
from blisscam.video.synthetic.renderer import Renderer
from blisscam.video.synthetic.subject import Subject


def test_a_seed_gives_one_picture():
    a, b, c = (Renderer(seed, 160, 100).render(Pose(5, -3)).image for seed in (1, 1, 2))
    assert np.array_equal(a, b) and not np.array_equal(a, c)


def test_the_mask_and_the_ellipse_are_the_same_pupil_and_it_is_dark():
    views = [Renderer(seed).render(Pose(8, -2)) for seed in range(12)]
    whole = [view for view in views if view.visible > 0.998]
    assert len(whole) >= 6
    for view in whole:
        y, x = np.nonzero(view.parts == Part.PUPIL)
        assert (x.mean(), y.mean()) == pytest.approx((view.pupil.x, view.pupil.y), abs=0.15)
        assert np.median(view.image[y, x]) < np.median(view.image[view.parts == Part.IRIS])


def test_a_shut_eye_is_all_background():
    assert not Renderer(0, 160, 100).render(Pose(closure=1)).parts.any()


def test_saccades_reach_700_degrees_a_second_and_no_more_and_there_are_blinks():
    run = list(islice(poses(0, 1000), 30_000))
    speed = 1000 * np.hypot(*np.diff([(pose.gaze_h, pose.gaze_v) for pose in run], axis=0).T)
    assert 680 < speed.max() <= 700.01 and np.median(speed) < 3
    assert 0.002 < np.mean([pose.closure == 1 for pose in run]) < 0.05


def test_the_movement_does_not_depend_on_the_frame_rate():
    slow, fast = (list(islice(poses(3, fps), 0, 4 * fps, fps // 32)) for fps in (32, 128))
    assert [p.gaze_h for p in slow] == pytest.approx([p.gaze_h for p in fast])


def test_subjects_vary_widely():
    pupils = [Subject.random(np.random.default_rng(s), 640, 400).pupil(Pose()) for s in range(300)]
    sizes, xs = [p.major for p in pupils], [p.x for p in pupils]
    assert min(sizes) < 22 and max(sizes) > 170 and min(xs) < 150 and max(xs) > 490
