"""Videos that are damaged, or that change on the way."""

import io

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from blisscam.video.sources import open_clip
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer
from tests.video.pictures import write_movie

VIEWS = [Renderer(1, 160, 100).render(Pose(3 * index - 12)) for index in range(9)]
PUPILS = np.array([(view.pupil.x, view.pupil.y) for view in VIEWS])
PART = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n"
DAMAGES = {
    "bytes lost": lambda jpeg: jpeg[:1500] + jpeg[1700:],
    "cut": lambda jpeg: jpeg[:1500],
    "start lost": lambda jpeg: jpeg[1500:],
}


def jpeg(view):
    """Its comment holds the bytes that end a JPEG, as a thumbnail does."""
    picture = Image.fromarray(view.image).convert("RGB")
    picture.save(coded := io.BytesIO(), "jpeg", quality=90, comment=b"\xff\xd9")
    return coded.getvalue()


def write_damaged(path, damage, numbers):
    """A part of a multipart stream states the length that it had when whole."""
    with path.open("wb") as file:
        for number, whole in enumerate(map(jpeg, VIEWS)):
            data = DAMAGES[damage](whole) if number in numbers else whole
            file.write(PART % (len(whole), data) if path.suffix == ".mjpg" else data)
    return path


def write_h264(path, size=(160, 100), views=VIEWS):
    pictures = (cv2.resize(view.image, size) for view in views)
    frames = [av.VideoFrame.from_ndarray(p, "gray").reformat(format="yuv420p") for p in pictures]
    return write_movie(path, frames, "libx264", options={"g": "3", "bf": "0", "crf": "12"})


def places(rows):
    return np.array(
        [[float(row[name] or "nan") for name in ("pupil_x", "pupil_y")] for row in rows]
    )


@pytest.mark.parametrize("name", ["bare.mjpeg", "multipart.mjpg"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_jpeg_keeps_its_place(tmp_path, name, damage):
    clip = open_clip(str(write_damaged(tmp_path / name, damage, (2, 5, 6))), frames=None, fps=50)
    frames = list(clip.frames)
    assert [number for number, frame in enumerate(frames) if frame.damaged] == [2, 5, 6]
    assert [frame.time for frame in frames] == pytest.approx(np.arange(9) / 50)
    assert len(clip.notes) == 1 and "3 frame(s)" in clip.notes[0]


def test_a_damaged_frame_has_a_row_that_is_not_valid(tmp_path, run):
    path = write_damaged(tmp_path / "eye.mjpeg", "bytes lost", (0, 4))
    np.save(tmp_path / "eye_timestamps.npy", times := np.arange(9) ** 2 / 100)
    result, whole = run(path, "--size", "160x100"), [1, 2, 3, 5, 6, 7, 8]
    assert [row["valid"] for row in result.rows] == list("011101111")
    assert [float(row["time_s"]) for row in result.rows] == pytest.approx(times)
    assert np.abs(places(result.rows) - PUPILS)[whole].max() < 1
    assert "2 frame(s)" in result.err and not result.summary["lost_frames"]
    assert "1 frame(s)" in run(path, "--size", "160x100", "--frames", 2).err
    assert "1" not in {row["blink"] for row in result.rows}


def test_damage_lasts_until_the_next_key_frame(tmp_path):
    path = write_h264(tmp_path / "a.mp4")
    with av.open(str(path)) as container:
        packet = list(container.demux())[3]
    data = bytearray(path.read_bytes())
    data[packet.pos + packet.size // 2 : packet.pos + packet.size] = bytes(-(-packet.size // 2))
    path.write_bytes(data)
    frames = list(open_clip(str(path), frames=None).frames)
    assert [frame.damaged for frame in frames] == [False] * 3 + [True] * 3 + [False] * 3
    assert [frame.time for frame in frames] == pytest.approx(np.arange(9) / 25)


@pytest.mark.parametrize("size", [(120, 76), (320, 200)])
def test_a_video_that_changes_size_is_tracked_in_its_first(tmp_path, run, size):
    first = write_h264(tmp_path / "a.ts", views=VIEWS[:4])
    second = write_h264(tmp_path / "b.ts", size, VIEWS[4:])
    first.write_bytes(first.read_bytes() + second.read_bytes())
    result = run(first, "--size", "160x100")
    assert np.abs(places(result.rows) - PUPILS).max() < 1 and "changes its size" in result.err
    assert [float(row["time_s"]) for row in result.rows] == pytest.approx(np.arange(9) / 25)
