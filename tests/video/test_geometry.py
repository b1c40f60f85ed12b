"""Pictures that are stored upside down, or with pixels that are not square."""

from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from blisscam.tracking.base import Part
from blisscam.video.synthetic.face import FaceRenderer, room
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer

TARGETS = [(h, v) for h in (-15, 0, 15) for v in (-10, 0, 10)]
SMALL = ("--size", "320x200")


@pytest.fixture(scope="module")
def eye():
    renderer = Renderer(1, 320, 200)
    return [picture for target in TARGETS for picture in [renderer.render(Pose(*target)).image] * 4]


def write(path, pictures, aspect=1, *, upside_down=False):
    """The pictures as a camera with such pixels would store them."""
    path.parent.mkdir(exist_ok=True)
    height, width = pictures[0].shape
    size = round(width / aspect), height
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 30, {"qp": "0", "preset": "ultrafast"})
        (stream.width, stream.height), stream.pix_fmt = size, "gray"
        stream.codec_context.sample_aspect_ratio = Fraction(aspect)
        for picture in pictures:
            stored = cv2.resize(np.rot90(picture, 2 * upside_down), size)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(stored, "gray")))
        container.mux(stream.encode(None))
    return path


def pairs(result, first="pupil_x", second="pupil_y"):
    return np.array([[float(row[first]), float(row[second])] for row in result.rows])


def gazes(result):
    return pairs(result, "gaze_h_deg", "gaze_v_deg")


def middle_of(result, part):
    mask = np.array(Image.open(result.folder / "masks" / "1.png"))
    return np.argwhere(mask >= part).mean(axis=0)[::-1]


def test_wide_pixels_give_the_gaze_of_square_ones(tmp_path, run, eye):
    square = run(write(tmp_path / "square.mp4", eye), *SMALL)
    wide = run(write(tmp_path / "wide.mp4", eye, Fraction(4, 3)), *SMALL)
    assert np.abs(pairs(wide) - ((pairs(square) + 0.5) * (0.75, 1) - 0.5)).max() < 0.5
    assert np.abs(gazes(wide) - gazes(square)).max() < 2


def test_eye0_is_turned_and_keeps_its_own_pixels(tmp_path, run, eye):
    upright = run(write(tmp_path / "a" / "eye1.mp4", eye), *SMALL, "--crop", "20,10,290,180")
    video = write(tmp_path / "a" / "eye0.mp4", eye, upside_down=True)
    (tmp_path / "a" / "info.player.json").write_text("{}")
    turned = run(video.parent, *SMALL, "--crop", "10,10,290,180", "--masks")
    assert "upside down" in turned.err and turned.summary["upside_down"]
    assert pairs(turned) == pytest.approx((319, 199) - pairs(upright), abs=0.2)
    assert gazes(turned) == pytest.approx(gazes(upright), abs=1)
    assert middle_of(turned, Part.PUPIL) == pytest.approx(pairs(turned)[1], abs=1.5)


def test_a_calibration_from_before_eye0_was_turned_still_holds(tmp_path, run, cli, eye):
    """With nothing beside it the video is read as it is, as earlier releases read them all."""
    video = write(tmp_path / "eye0.mp4", eye, upside_down=True)
    assert not (earlier := run(video, *SMALL, "--view", "eye")).summary["upside_down"]
    lines = [f"{4 * i},{4 * i + 3},{h},{v}" for i, (h, v) in enumerate(TARGETS)]
    sheet, saved = tmp_path / "targets.csv", tmp_path / "eye.json"
    sheet.write_text("\n".join(["frame,last_frame,gaze_h_deg,gaze_v_deg", *lines]))
    assert cli("calibrate", earlier.folder, sheet, "--out", saved).status == 0
    np.save(tmp_path / "eye0_timestamps.npy", np.arange(len(eye)) / 30)
    result = run(video, *SMALL, "--calibration", saved)
    assert result.summary["upside_down"]
    assert gazes(result)[3::4] == pytest.approx(np.array(TARGETS), abs=1.5)


def test_a_face_is_found_in_wide_pixels(tmp_path, run):
    picture, (iris, _) = FaceRenderer(3).draw(room(0, 400, 300), 200 + 120j, 70, Pose())
    video = write(tmp_path / "face.mp4", [picture] * 2, 2)
    result = run(video, "--size", "160x100", "--crop", "20,10,170,280", "--masks")
    places = pairs(result)[1], pairs(result, "crop_x", "crop_y")[1], middle_of(result, Part.IRIS)
    assert np.abs(np.array(places) - (iris.real / 2, iris.imag)).max() < 2.5
