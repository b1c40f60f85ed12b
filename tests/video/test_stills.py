import struct

import av
import cv2
import numpy as np
import OpenEXR
import pytest
from PIL import Image

from blisscam.errors import BlisscamError
from blisscam.video.sources import open_clip
from tests.video.pictures import PICTURES, on_sensor, write_movie


@pytest.mark.parametrize(
    ("suffix", "mode"),
    [
        ("png", "L"),
        ("PNG", "RGB"),
        ("png", "RGBA"),
        ("png", "P"),
        ("png", "LA"),
        ("tif", "L"),
        ("pgm", "L"),
        ("bmp", "RGB"),
    ],
)
def test_folders_of_images(tmp_path, suffix, mode):
    for index, picture in enumerate(PICTURES):
        Image.fromarray(picture).convert(mode).save(tmp_path / f"{index}.{suffix}")
    for stray in ("Thumbs.db", "._1.png", "notes.txt"):
        (tmp_path / stray).write_text("x")
    assert np.array_equal(on_sensor(tmp_path), PICTURES)


def test_a_bmp_of_16_bits_a_pixel_is_no_deep_picture(tmp_path):
    header = struct.pack("<IiiHHI20x3I", 40, 2, 1, 1, 16, 3, 0xF800, 0x07E0, 0x001F)
    (tmp_path / "a.bmp").write_bytes(b"BM" + struct.pack("<I4xI", 70, 66) + header + b"\xff" * 4)
    (frame,) = open_clip(str(tmp_path), frames=None).frames
    assert frame.image.dtype == np.uint8 and frame.image.tolist() == [[255, 255]]


def test_a_tiff_with_many_pages(tmp_path):
    first, *rest = map(Image.fromarray, PICTURES)
    first.save(tmp_path / "a.tiff", save_all=True, append_images=rest)
    assert np.array_equal(on_sensor(tmp_path / "a.tiff"), PICTURES)


def test_a_tiff_gives_the_pages_before_one_of_no_known_compression(tmp_path):
    first, *rest = map(Image.fromarray, PICTURES)
    first.save(path := tmp_path / "a.tif", save_all=True, append_images=rest)
    data = bytearray(path.read_bytes())
    data[data.rindex(struct.pack("<HHII", 259, 3, 1, 1)) + 8] = 77
    path.write_bytes(data)
    clip = open_clip(str(path), frames=None)
    assert len(list(clip.frames)) == 10 and "first 10 page(s)" in clip.notes[0]


@pytest.mark.parametrize(("kind", "colours"), [(np.float64, 1), (np.float32, 3), (np.uint16, 3)])
def test_a_deep_tiff_with_many_pages(tmp_path, kind, colours):
    path, unit = tmp_path / "a.tif", 256 if kind == np.uint16 else 1 / 255
    pages = [(np.dstack([picture] * colours) * float(unit)).astype(kind) for picture in PICTURES]
    cv2.imwritemulti(str(path), pages, [cv2.IMWRITE_TIFF_COMPRESSION, 5])
    assert np.array_equal(on_sensor(path), PICTURES * np.uint16(4 if kind == np.uint16 else 1))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    clip = open_clip(str(path), frames=None)
    assert len(list(clip.frames)) == 5 and clip.notes


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_a_cameras_preview_is_no_frame(tmp_path, name):
    photo, preview = Image.fromarray(PICTURES[0]), Image.fromarray(PICTURES[0, ::2, ::2])
    preview.encoderinfo = {"tiffinfo": {254: 1}}
    form = "MPO" if name == "a.jpg" else "TIFF"
    photo.save(tmp_path / name, form, save_all=True, append_images=[preview])
    assert on_sensor(tmp_path).shape == PICTURES[:1].shape


@pytest.mark.parametrize(
    "stack",
    [
        PICTURES,
        np.asfortranarray(PICTURES),
        PICTURES[..., None],
        np.stack([PICTURES] * 3, -1),
        PICTURES.astype(np.float32) / 255,
    ],
    ids=["plain", "fortran", "one colour", "rgb", "float"],
)
def test_stacks(tmp_path, stack):
    np.save(tmp_path / "a.npy", stack)
    assert np.array_equal(on_sensor(tmp_path / "a.npy"), PICTURES)


def test_an_array_of_one_colour_picture_is_no_stack(tmp_path):
    np.save(tmp_path / "a.npy", np.dstack([PICTURES[0]] * 3))
    assert np.array_equal(on_sensor(tmp_path / "a.npy"), PICTURES[:1])


@pytest.mark.parametrize("name", ["a.hdr", "a.pfm", "grey.pfm", "half.exr", "float.exr"])
def test_hdr_pictures_keep_what_is_brighter_than_white(tmp_path, name):
    """All of the formats hold these numbers exactly."""
    path, light = tmp_path / name, np.dstack(PICTURES[:3] // 2).astype(np.float32)
    if name == "grey.pfm":
        cv2.imwrite(str(path), light := light[..., 0])
    elif path.suffix == ".exr":
        frame = av.VideoFrame.from_ndarray(light, "gbrpf32le")
        write_movie(path, [frame], "exr", options={"format": path.stem})
    else:
        cv2.imwrite(str(path), light[..., ::-1])
    for source in (path, tmp_path):
        (frame,) = open_clip(str(source), frames=None, colour=True).frames
        assert np.array_equal(frame.image, light)


@pytest.mark.parametrize("layers", [("RGBA", "Z"), ("Y",), ("depth",), ("a", "b")])
def test_an_exr_gives_its_picture_or_names_its_layers(tmp_path, layers):
    grey = PICTURES[0] / np.float32(255)
    planes = {name: np.dstack([grey] * 4) if name == "RGBA" else grey for name in layers}
    OpenEXR.File({}, planes).write(str(tmp_path / "a.exr"))
    if "a" in layers:
        with pytest.raises(BlisscamError, match="layers a, b"):
            on_sensor(tmp_path / "a.exr")
    else:
        assert np.array_equal(on_sensor(tmp_path / "a.exr"), PICTURES[:1])


@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.99])
def test_a_cut_exr_is_refused(tmp_path, share):
    OpenEXR.File({}, {"Y": PICTURES[0].astype(np.float32)}).write(str(path := tmp_path / "a.exr"))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(BlisscamError, match="is cut"):
        on_sensor(path)


@pytest.mark.parametrize("suffix", ["npy", "PFM"])
def test_a_folder_of_float_pictures_is_a_clip_unless_it_has_plain_images(tmp_path, suffix):
    save = np.save if suffix == "npy" else cv2.imwrite
    for index, picture in enumerate(PICTURES):
        save(str(tmp_path / f"{index}.{suffix}"), picture / np.float32(255))
    assert np.array_equal(on_sensor(tmp_path), PICTURES)

    last = tmp_path / f"10.{suffix}"
    last.write_bytes(last.read_bytes()[:-100])
    clip = open_clip(str(tmp_path), frames=None)
    assert len(list(clip.frames)) == 10 and last.name in clip.notes[0]

    Image.fromarray(PICTURES[3]).save(tmp_path / "0.png")
    assert np.array_equal(on_sensor(tmp_path), PICTURES[3:4])


@pytest.mark.parametrize(("magic", "colours"), [(b"P5", 1), (b"P6", 3)])
def test_a_pnm_that_states_its_depth_needs_no_option(tmp_path, magic, colours):
    deep = 16 * PICTURES[0].astype(np.uint16) + 6
    body = deep.repeat(colours).astype(">u2").tobytes()
    (tmp_path / "a.ppm").write_bytes(magic + b" 37 27 4095\n" + body)
    assert np.array_equal(on_sensor(tmp_path / "a.ppm"), [deep >> 2])
