import math
from itertools import islice

import numpy as np
import pytest

from benchmarks import centroid as benchmark
from benchmarks.clips import Clip
from blisscam.learning.studies.reference import read_places, read_reference
from blisscam.streams import read_stream
from blisscam.video.synthetic.motion import Pose, poses
from blisscam.video.synthetic.renderer import Renderer
from tests.loop.test_real_clips import CLIPS, score_of

MODE = ("--mode", "centroid")


def test_the_position_is_numpys_mean_of_the_dark_samples(run):
    found = list(read_stream(run("demo", *MODE, "--frames", 4).folder / "stream.bin"))
    for packet in found:
        values, sampled = packet.sparse.image()
        y, x = np.nonzero(sampled & (values <= packet.threshold))
        assert (packet.x, packet.y) == (int(256 * x.mean()), int(256 * y.mean()))
    assert len(found) == 4


@pytest.mark.parametrize("options", [(), ("--standalone",)], ids=["with a host", "standalone"])
def test_it_follows_a_saccade_of_700_degrees_a_second_with_no_delay(run, tmp_path, options):
    """A minimum-jerk movement peaks at 15/8 of its mean speed."""
    amplitude, renderer = 28, Renderer(1)
    t = np.clip((np.arange(110) - 20) / 1000 / (15 / 8 * amplitude / 700), 0, 1)
    angles = amplitude * (t**3 * (10 - 15 * t + 6 * t * t) - 0.5)
    assert 1000 * np.diff(angles).max() == pytest.approx(700, rel=0.005)
    views = [renderer.render(Pose(gaze_h=angle)) for angle in angles]
    np.save(tmp_path / "eye.npy", [view.image for view in views])
    rows = run(tmp_path / "eye.npy", *MODE, "--fps", 1000, *options).rows
    true = np.array([(view.pupil.x, view.pupil.y) for view in views])
    error = [(float(row["pupil_x"]), float(row["pupil_y"])) for row in rows[10:]] - true[10:]
    step = np.gradient(true[:, 0])[10:]
    delay = -np.polyfit(step, error[:, 0], 1)[0]
    worst = np.hypot(*error.T).max()
    print(
        f"Figure: centroid{''.join(options)}, 700°/s: a delay of {delay:+.2f} frames at up to "
        f"{abs(step).max():.1f} px a frame; worst error {worst:.1f} px"
    )
    assert abs(delay) < 0.25 and worst < 0.05 * views[0].pupil.major


def test_standing_alone_it_ignores_a_dark_background_and_comes_back_after_a_blink(run, tmp_path):
    y, x = np.indices((400, 640))
    face = np.where(x > 520, 15, 170)
    pupil, lashes = np.hypot(x - 200, y - 180) < 40, (abs(y - 290) < 40) & (y % 16 < 4) & (x < 400)
    eye, shut = (np.where(dark, 20, face).astype(np.uint8) for dark in (pupil, lashes))
    np.save(tmp_path / "a.npy", [eye] * 6 + [shut] * 6 + [eye] * 6)
    rows = run(tmp_path / "a.npy", *MODE, "--standalone").rows
    assert {row["valid"] for row in rows[6:12]} == {"0"}
    assert "shapeless" in {row["verdict"] for row in rows[6:12]}
    for row in rows[3:6] + rows[-3:]:
        assert (float(row["pupil_x"]), float(row["pupil_y"])) == pytest.approx((200, 180), abs=1)


@pytest.mark.parametrize("options", [(), ("--standalone",)], ids=["with a host", "standalone"])
def test_the_demo_eye_has_a_position_in_most_frames(run, options):
    rows = run("demo", *MODE, *options).rows
    assert np.mean([int(row["valid"]) for row in rows]) >= 0.8


def test_a_small_sensor_that_stands_alone_takes_the_samples_it_needs_unless_told(run):
    options = "demo", *MODE, "--standalone", "--size", "160x100", "--frames", 3
    rows = run(*options).rows
    assert [(r["valid"], r["roi_source"]) for r in rows] == [
        ("1", "whole"),
        *[("1", "network")] * 2,
    ]
    assert int(run(*options, "--budget", 0.055).rows[0]["samples"]) < 1000


def test_the_report_draws_only_a_valid_centroid_and_names_it_in_the_inputs_pixels(run):
    result = run("demo", *MODE, "--size", "320x200", "--frames", 3)
    page, (first, *_, last) = (result.folder / "report.html").read_text(), result.rows
    assert first["verdict"] == "searching" and "none: the host is still looking" in page
    assert f"x {float(last['pupil_x']):.1f}, y {float(last['pupil_y']):.1f} in the input" in page


def scored(run, eyes, name, *options):
    return score_of(run(eyes / name / "eye.mp4", *CLIPS[name], *MODE, *options), eyes, name)


@pytest.mark.signoff
@pytest.mark.parametrize("name", CLIPS)
def test_the_median_error_on_real_eyes_is_within_5_percent(eyes, run, name):
    gated, alone = scored(run, eyes, name), scored(run, eyes, name, "--standalone")
    print(
        f"Figure: centroid on {name}: median error {gated.median_share:.1%} "
        f"(hits {gated.hit_rate:.0%}), standalone {alone.median_share:.1%} ({alone.hit_rate:.0%})"
    )
    assert gated.median_share <= 0.05 and alone.hit_rate >= 0.4


@pytest.mark.signoff
@pytest.mark.parametrize("name", CLIPS)
def test_standing_alone_it_is_near_and_honest_on_real_eyes_at_both_sizes(eyes, name):
    clip = Clip(name, str(eyes / name / "eye.mp4"), read_reference(eyes / name / "pupil.csv"))
    for tally in benchmark.score(benchmark.real(clip)):
        near, far = benchmark.shares(tally.errors)
        assert near >= 0.9 and far <= 0.02


@pytest.mark.signoff
def test_standing_alone_it_is_near_and_honest_on_unseen_subjects_at_both_sizes():
    for tally in benchmark.score(benchmark.rendered()):
        near, far = benchmark.shares(tally.errors)
        assert near >= 0.8 and far <= 0.03


@pytest.mark.signoff
def test_on_rendered_eyes_the_host_rarely_aims_at_a_wrong_place(run, tmp_path):
    """These have moles, shadows and make-up that are darker than their pupils."""
    errors = []
    for seed in range(200, 216):
        moves = islice(poses(seed, 60, blinks_per_second=0.8), 120)
        views = list(map(Renderer(seed).render, moves))
        np.save(tmp_path / "eye.npy", [view.image for view in views])
        places = read_places(run(tmp_path / "eye.npy", *MODE).folder / "track.csv")
        errors += [
            math.dist(place, (view.pupil.x, view.pupil.y)) / view.pupil.major if place else np.nan
            for view, place in zip(views, places.values(), strict=True)
            if view.visible > 0.95
        ]
    hit, wrong = np.mean(np.less_equal(errors, 0.05)), np.mean(np.greater(errors, 0.5))
    print(
        f"Figure: centroid on 16 rendered eyes: within 5 % in {hit:.0%} of the "
        f"frames, off the pupil in {wrong:.0%}, none in {np.isnan(errors).mean():.0%}"
    )
    assert hit >= 0.25 and wrong <= 0.15


def test_a_blank_frame_is_named_and_has_no_position(run, tmp_path):
    np.save(
        tmp_path / "a.npy", np.ones((3, 40, 64), np.uint8) * np.uint8([0, 90, 255])[:, None, None]
    )
    rows = run(tmp_path / "a.npy", *MODE).rows
    assert [row["verdict"] for row in rows] == ["saturated", "empty", "saturated"]
    assert {(row["valid"], row["pupil_x"]) for row in rows} == {("0", "")}
