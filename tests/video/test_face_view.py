"""The face view, on a synthetic head."""

import cmath
import json

import cv2
import numpy as np
import pytest
from PIL import Image

from blisscam.streams import read_stream
from blisscam.tracking.base import Part
from blisscam.tracking.iris import IrisTracker
from blisscam.tracking.samples import Samples
from blisscam.video.follower import FaceFollower
from blisscam.video.head import Side
from blisscam.video.synthetic.face import FaceRenderer, room
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer

ROOM = room(0, 400, 300)
ANN, BOB = FaceRenderer(3), FaceRenderer(5)
MIDDLE, SPAN, AHEAD = 200 + 120j, 60, Pose()


@pytest.fixture
def play(run, tmp_path):
    def call(pictures, *options, size="160x100"):
        np.save(tmp_path / "clip.npy", pictures)
        return run(tmp_path / "clip.npy", "--fps", 30, "--size", size, *options)

    return call


def numbers(rows, *names):
    return np.array([[float(row[name] or "nan") for name in names] for row in rows])


def places(rows):
    return numbers(rows, "pupil_x", "pupil_y") @ (1, 1j)


def hits(rows, irises, span=SPAN):
    return np.abs(places(rows) - irises) < 0.05 * span


def swaying(count, gaze=lambda index: AHEAD):
    """The head slides, rolls and comes nearer."""
    frames = [
        ANN.draw(ROOM, MIDDLE + 50 * s + 15j * s, cmath.rect(SPAN + 8 * s, 0.3 * s), gaze(index))
        for index, s in enumerate(np.sin(np.arange(count) / 6))
    ]
    return np.array([picture for picture, _ in frames]), np.array([eyes for _, eyes in frames])


@pytest.mark.parametrize(("options", "eye"), [((), 0), (("--eye", "right", "--view", "face"), 1)])
def test_the_chosen_iris_is_tracked_in_the_inputs_pixels(play, options, eye):
    pictures, irises = swaying(20, lambda index: Pose(18 * np.sin(index / 2), 5))
    result = play(pictures, *options, "--masks")
    assert hits(result.rows, irises[:, eye]).all()
    assert (result.summary["view"], result.summary["eye"]) == ("face", ("left", "right")[eye])
    assert ("View: a face" in result.err) == (not options)
    y, x = np.nonzero(np.array(Image.open(result.folder / "masks" / "9.png")) >= Part.IRIS)
    assert abs(complex(x.mean(), y.mean()) - irises[9, eye]) < 0.05 * SPAN


def test_a_crop_and_deep_pixels_leave_the_place_as_it_is(play):
    pictures, irises = swaying(4)
    deep = pictures.astype(np.uint16) << 4
    result = play(deep, "--crop", "70,10,300,280", "--input-bits", 12, size="120x120")
    assert hits(result.rows, irises[:, 0]).all()


def test_a_moving_head_is_no_glance_and_a_glance_is_one(play):
    pictures, _ = swaying(60, lambda index: Pose(20 * (index >= 45)))
    across, up = numbers(play(pictures, size="320x200").rows, "gaze_h_deg", "gaze_v_deg").T
    assert max(across[10:45].std(), up[10:45].std()) < 1.5
    assert np.median(across[45:]) - np.median(across[:45]) == pytest.approx(20, abs=5)


def test_the_crop_is_steady_on_a_still_and_noisy_face(play):
    noise = np.random.default_rng(0).normal(0, 4, (30, *ROOM.shape))
    pictures = (ANN.draw(ROOM, MIDDLE, SPAN, AHEAD)[0] + noise).clip(0, 255).astype(np.uint8)
    crops = numbers(play(pictures).rows, "crop_x", "crop_y")
    assert np.abs(np.diff(crops, axis=0)).mean() < 0.002 * SPAN


def test_the_position_comes_from_the_packets_alone(play):
    pictures, _ = swaying(6)
    result, tracker = play(pictures), IrisTracker()
    for packet, row in zip(read_stream(result.folder / "stream.bin"), result.rows, strict=True):
        iris = tracker(Samples.of(packet)).pupil
        x, y, width, turn = numbers([row], "crop_x", "crop_y", "crop_width", "crop_angle_deg")[0]
        offset = complex(iris.x - 79.5, iris.y - 49.5) * cmath.rect(width / 160, np.radians(turn))
        assert places([row])[0] == pytest.approx(complex(x, y) + offset, abs=0.01)
    for starved in (("--theta", 10), ("--roi", "0,75,159,99")):
        rows = play(pictures, *starved).rows
        assert all(row["crop_x"] and row["valid"] == "0" for row in rows)


def test_the_track_comes_and_goes_with_the_face_and_its_lids(play):
    here, irises = ANN.draw(ROOM, MIDDLE, SPAN, AHEAD)
    shut, _ = ANN.draw(ROOM, MIDDLE, SPAN, Pose(closure=1))
    there, later = ANN.draw(ROOM, 110 + 140j, SPAN, AHEAD)
    cut, other = BOB.draw(room(1, 400, 300), 260 + 110j, SPAN, AHEAD)
    result = play(np.repeat([ROOM, here, shut, ROOM, there, cut], 5, axis=0))
    rows = np.reshape(result.rows, (6, 5))
    assert {row["valid"] for row in rows[[0, 2, 3]].flat} == {"0"}
    for part, eyes in ((1, irises), (4, later), (5, other)):
        assert hits(rows[part], eyes[0]).all()
    assert {row["blink"] for row in rows[2]} == {"1"}
    assert "In 5 of 30 frames no face is in view" in result.err


def test_a_small_face_in_a_large_picture_is_found_within_ten_frames(play):
    wall = room(2, 1920, 1080)
    picture, irises = ANN.draw(wall, 1650 + 850j, 50, AHEAD)
    assert hits(play([wall] * 2 + [picture] * 10).rows[-1:], irises[0], 50).all()


def test_a_bystander_is_not_taken_when_the_followed_face_leaves(play):
    alone, _ = BOB.draw(ROOM, 310 + 130j, 48, AHEAD)
    both, irises = ANN.draw(alone, 110 + 120j, SPAN, AHEAD)
    result = play([both] * 4 + [alone] * 8 + [both] * 3)
    assert hits(result.rows[:4] + result.rows[-3:], irises[0]).all()
    assert {row["valid"] for row in result.rows[4:12]} == {"0"}
    assert "the face that was followed has left" in result.err


def test_a_dark_disc_in_a_room_is_no_pupil(play):
    y, x = np.indices(ROOM.shape)
    clock = np.where(np.hypot(x - 200, y - 60) < 22, 15, ROOM).astype(np.uint8)
    by_shape = play([clock] * 4, "--view", "eye", "--tracker", "geometric", size="640x400")
    assert by_shape.summary["valid_frames"]  # So it does look like a pupil.
    result = play([clock] * 4, size="640x400")
    assert not result.summary["valid_frames"] and "no face and no close-up" in result.err
    assert "--view eye" in result.err and "--crop" in result.err
    assert "--view eye" in play([clock // 12], size="640x400").err


@pytest.mark.parametrize("cloth", [30, 210])
def test_a_face_is_followed_behind_a_mask(play, monkeypatch, cloth):
    picture, irises = BOB.draw(ROOM, MIDDLE, SPAN, AHEAD)
    edge = [(0, 0.27), (0.95, 0.4), (0.95, 1.2), (0, 2), (-0.95, 1.2), (-0.95, 0.4)]
    cv2.fillPoly(picture, [np.int32(SPAN * np.array(edge) + (MIDDLE.real, MIDDLE.imag))], cloth)
    assert hits(play([picture] * 6).rows, irises[0]).all()
    # It is confirmed as it goes, and need not be searched for again.
    monkeypatch.setattr("blisscam.video.follower.UNCONFIRMED_FRAMES", 3)
    follower = FaceFollower(Side.LEFT, 400, 300)
    follower.follow(picture)
    monkeypatch.setattr(follower, "_search", lambda *_, **__: None)
    assert all(follower.follow(picture) for _ in range(9))


@pytest.mark.parametrize("lamp", [0, 255])
def test_a_face_is_found_in_a_dim_room(play, lamp):
    picture, irises = BOB.draw(ROOM, MIDDLE, SPAN, AHEAD)
    pictures = np.random.default_rng(0).normal(picture / 14, 3, (6, *ROOM.shape)).clip(0)
    pictures[:, :40, :50] = lamp
    assert hits(play(np.uint8(pictures)).rows, irises[0]).sum() >= 5


def test_an_iris_is_not_sure_behind_a_reflection(play):
    clear, (iris, _) = ANN.draw(ROOM, MIDDLE, SPAN, AHEAD)
    partly, just, widely = (
        cv2.ellipse(clear.copy(), ((iris.real + shift, iris.imag), size, 0), 250, -1)
        for shift, size in ((9, (16, 12)), (1, (16, 12)), (1, (24, 16)))
    )
    rows = play([clear, partly, just, widely, clear]).rows
    assert (rows[1]["valid"], rows[3]["valid"]) == ("1", "0")
    assert (numbers(rows, "confidence")[:, 0] > 0.8).tolist() == [True, False, False, False, True]


@pytest.mark.parametrize(
    ("span", "divisor", "hint"), [(SPAN, 12, "too little light"), (30, 1, "eye is too small")]
)
def test_a_poor_picture_gets_a_hint(play, span, divisor, hint):
    result = play([ANN.draw(ROOM, MIDDLE, span, AHEAD)[0] // divisor] * 2)
    assert hint in result.err and hint in (result.folder / "report.html").read_text()


def test_close_ups_are_not_taken_for_faces(play):
    pictures = [Renderer(seed, 320, 200).render(AHEAD).image for seed in range(24)]
    result = play(np.repeat(pictures, 2, axis=0))
    assert result.summary["view"] == "eye" and "View: a close-up of one eye" in result.err


@pytest.mark.parametrize("eye", ["left", "right"])
def test_of_two_close_ups_one_is_followed_through_a_wink(play, eye):
    renderers = Renderer(0, 200, 200), Renderer(2, 200, 200)
    winks = [(0, 0)] * 2 + [(1, 0)] * 6 + [(0, 0)] * 2 + [(0, 1)] * 6 + [(0, 0)] * 2
    views = [[r.render(Pose(closure=c)) for r, c in zip(renderers, w, strict=True)] for w in winks]
    result = play(
        [np.hstack([v.image for v in pair]) for pair in views], "--eye", eye, size="320x200"
    )
    half = ("left", "right").index(eye)
    pupil = views[0][half].pupil
    found, wide_open = places(result.rows), [not wink[half] for wink in winks]
    assert np.abs(found[wide_open] - complex(pupil.x + 200 * half, pupil.y)).max() < 2
    assert {x // 200 for x in found.real if not np.isnan(x)} == {half}
    assert "two eyes side by side" in result.err


def test_a_face_is_calibrated_on_the_head(play, cli, refused, tmp_path):
    targets = [(h, v) for h in (-20, 0, 20) for v in (-10, 0, 10)]
    pictures, _ = swaying(36, lambda index: Pose(*targets[index // 4]))
    lines = [f"{4 * i},{4 * i + 3},{h},{v}" for i, (h, v) in enumerate(targets)]
    sheet, saved = tmp_path / "targets.csv", tmp_path / "eye.json"
    sheet.write_text("\n".join(["frame,last_frame,gaze_h_deg,gaze_v_deg", *lines]))
    folder = play(pictures, "--eye", "right", size="320x200").folder
    assert cli("calibrate", folder, sheet, "--out", saved).status == 0
    assert json.loads(saved.read_text())["calibration_version"] == 4
    elsewhere, _ = ANN.draw(ROOM, 130 + 140j, 70, Pose(12, 5))
    result = play([elsewhere] * 8, "--calibration", saved, size="320x200")
    assert numbers(result.rows, "gaze_h_deg", "gaze_v_deg")[-1] == pytest.approx((12, 5), abs=4)
    assert result.summary["eye"] == "right"
    command = ("run", tmp_path / "clip.npy", "--out", tmp_path / "out", "--calibration", saved)
    refused("is for --view face --eye right", *command, "--view", "eye")


def test_only_the_inputs_own_pixels_count(play):
    result = play([Renderer(0, 160, 120).render(AHEAD).image] * 2, size="640x400")
    fair = 2 * 160 * 120 / result.summary["samples"]
    assert result.summary["input_reduction"] == pytest.approx(fair)
    assert fair < result.summary["pixel_reduction"] and f" {fair:.1f}x fewer" in result.out
    face = play(swaying(1)[0], size="640x400")
    assert face.summary["input_reduction"] == pytest.approx(72 * 45 / face.summary["samples"], 0.1)
    assert "samples for each of the input's own pixels" in face.out
