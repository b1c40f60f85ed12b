import struct
import zlib

import av
import cv2
import numpy as np
import OpenEXR
import pytest
from PIL import Image

from blisscam.errors import BlisscamError
from blisscam.video.fit import Fit
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.roi import Roi
from tests.video.pictures import PICTURES, grey_frames, on_sensor, write_mjpeg, write_movie


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_deep_data_keeps_its_top_ten_bits(tmp_path, bits):
    codes = 4 * PICTURES.astype(np.uint16) + 1
    for index, picture in enumerate(codes):
        Image.fromarray(picture << bits - 10).save(tmp_path / f"{index}.png")
    assert np.array_equal(on_sensor(tmp_path, bits), codes)
    if bits == 16:
        assert np.array_equal(on_sensor(tmp_path), codes)
    else:
        with pytest.raises(BlisscamError, match="--input-bits"):
            on_sensor(tmp_path)


def test_a_picture_keeps_its_aspect_ratio_and_all_of_itself():
    fit = Fit.plan(np.zeros((240, 320), np.uint8), Config())
    assert fit.picture == Roi(53, 0, 585, 399)
    placed = fit.to_sensor(np.full((240, 320), 200, np.uint8))
    assert placed.sum() == placed[fit.picture.slices].sum() == 200 * fit.picture.area


def test_what_cannot_be_read_is_refused(refused, tmp_path):
    def check(message, name):
        refused(message, "run", tmp_path / name, "--engine", "golden", "--out", tmp_path / "out")

    check("does not exist", "nothing.mp4")
    (tmp_path / "empty").mkdir()
    check("holds no images", "empty")
    for name, message in (
        ("a.mp4", "as a video"),
        ("a.npy", "not a .npy"),
        ("a.png", "as an image"),
    ):
        (tmp_path / name).write_bytes(b"junk" * 99)
        check(message, name)
    for stack, message in (
        (np.zeros(9), "[frame, row, column]"),
        (np.zeros((0, 9, 9), np.uint8), "no frame"),
        (np.full((1, 9, 9), np.nan), "missing values"),
        (np.full((1, 9, 9), 1.5), "outside 0 to 1"),
        (np.array([[[None]]]), "of numbers"),
    ):
        np.save(tmp_path / "b.npy", stack)
        check(message, "b.npy")
    for index, side in enumerate((20, 30)):
        Image.new("L", (side, side)).save(tmp_path / "empty" / f"{index}.png")
    check("one size", "empty")
    assert len((tmp_path / "out" / "track.csv").read_text().splitlines()) == 2


@pytest.mark.parametrize(
    "name", ["a.npy", "big.npy", "a.mkv", "png", "tif", "pgm", "rgb.png", "rgb.tif", "rgb.ppm"]
)
def test_twelve_bits_in_sixteen_are_read_rightly_or_asked_about(tmp_path, name):
    path, deep = tmp_path / name, 16 * PICTURES.astype(np.uint16) + 7
    if name.endswith("npy"):
        np.save(path, deep.astype(">u2" if "big" in name else "<u2"))
    elif name.endswith("mkv"):
        write_movie(path, [av.VideoFrame.from_ndarray(p, "gray16le") for p in deep], "ffv1")
    else:
        path.mkdir()
        for index, picture in enumerate(np.stack([deep] * 3, -1) if "rgb" in name else deep):
            cv2.imwrite(str(path / f"{index}.{name}"), picture)
    assert np.array_equal(on_sensor(path, 12), deep >> 2)
    with pytest.raises(BlisscamError, match="--input-bits"):
        on_sensor(path)


@pytest.mark.parametrize("name", ["a.mkv", "a.mjpeg", "a.y4m", "a.gif", "a.npy", "a.tif"])
def test_any_cut_file_gives_its_whole_frames_and_says_so(tmp_path, name):
    path, pictures = tmp_path / name, list(map(Image.fromarray, PICTURES))
    {
        "a.mkv": lambda: write_movie(path, grey_frames(), "ffv1"),
        "a.mjpeg": lambda: write_mjpeg(path),
        "a.y4m": lambda: write_movie(path, grey_frames(), "rawvideo"),
        "a.gif": lambda: write_movie(path, grey_frames(), "gif"),
        "a.npy": lambda: np.save(path, PICTURES),
        "a.tif": lambda: pictures[0].save(path, save_all=True, append_images=pictures[1:]),
    }[name]()
    clip, data = open_clip(str(path), frames=None), path.read_bytes()
    whole = [frame.image for frame in clip.frames]
    assert len(whole) == len(PICTURES)
    assert ["no frame rate" in note for note in clip.notes] == [True] * (name == "a.mjpeg")
    for share in (0.6, 0.645, 0.7):
        path.write_bytes(data[: int(share * len(data))])
        clip = open_clip(str(path), frames=None)
        got = [frame.image for frame in clip.frames]
        assert 5 <= len(got) <= 8 and np.array_equal(got, whole[: len(got)]) and clip.notes


def test_a_giant_size_in_a_header_is_refused(refused, tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (9, 30_000, 30_000)}
        np.lib.format.write_array_header_1_0(file, header)
    Image.new("L", (1, 1)).save(tmp_path / "a.png")
    png = bytearray((tmp_path / "a.png").read_bytes())
    struct.pack_into(">II", png, 16, 30_000, 30_000)
    struct.pack_into(">I", png, 29, zlib.crc32(png[12:29]))
    (tmp_path / "a.png").write_bytes(png)
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W15000 H15000 F25:1 Cmono\nFRAME\n")
    OpenEXR.File({}, {"Y": np.zeros((1, 1), np.float32)}).write(str(tmp_path / "a.exr"))
    exr = bytearray((tmp_path / "a.exr").read_bytes())
    struct.pack_into("<4i", exr, exr.index(b"dataWindow\0box2i\0") + 21, 0, 0, 99_999_999, 0)
    (tmp_path / "a.exr").write_bytes(exr)
    for name in ("a.npy", "a.png", "a.y4m", "a.exr"):
        refused("67,108,864 pixels", "run", tmp_path / name, "--out", tmp_path / "out")
    with (tmp_path / "giant").open("wb") as file:
        file.truncate(1 << 29)
    for option in ("--calibration", "--segmenter", "--program"):
        refused("bytes", "run", "demo", option, tmp_path / "giant", "--out", tmp_path / "out")
