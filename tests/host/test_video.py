import io
import struct
import zlib
from fractions import Fraction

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

# An odd width, so that decoders pad their rows; every level from 0 to 255 occurs.
PICTURES = (np.arange(11 * 27 * 37).reshape(11, 27, 37) * 7 % 256).astype(np.uint8)
SAME_SIZE = Config(width=37, height=27)


def on_sensor(path, bits=None):
    images = [frame.image for frame in open_clip(str(path), frames=None).frames]
    fit = Fit.plan(images[0], SAME_SIZE, bits=bits)
    return np.array([fit.to_sensor(image) for image in images])


def write_movie(path, frames, codec, times=None, options=None):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=25, options=options)
        stream.width, stream.height, stream.pix_fmt = (
            frames[0].width,
            frames[0].height,
            frames[0].format.name,
        )
        stream.codec_context.color_range = frames[0].color_range
        for index, frame in enumerate(frames):
            frame.pts, frame.time_base = times[index] if times else index, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def grey_frames():
    return [av.VideoFrame.from_ndarray(picture, "gray") for picture in PICTURES]


def yuv_frames(lumas, color_range):
    frames = [
        av.VideoFrame.from_ndarray(np.stack([y, *[np.full_like(y, 128)] * 2]), "yuv444p")
        for y in lumas
    ]
    for frame in frames:
        frame.color_range = color_range
    return frames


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


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mkv", "ffv1"), ("a b:é.AVI", "ffv1"), ("a.mp4", "png")]
)
def test_lossless_movies(tmp_path, name, codec):
    assert np.array_equal(on_sensor(write_movie(tmp_path / name, grey_frames(), codec)), PICTURES)


@pytest.mark.parametrize("color_range", [0, 1, 2], ids=["unmarked", "limited", "full"])
def test_yuv_gives_the_full_range_picture(tmp_path, color_range):
    lumas = PICTURES if color_range == 2 else np.rint(16 + PICTURES * (219 / 255)).astype(np.uint8)
    got = on_sensor(write_movie(tmp_path / "a.mkv", yuv_frames(lumas, color_range), "ffv1"))
    assert np.abs(got - PICTURES.astype(int)).max() <= (color_range != 2)


def test_times_come_from_the_file(tmp_path):
    times = [5, 6, 7, 10, 11, 20, 21, 22, 23, 24, 30]
    clip = open_clip(
        str(write_movie(tmp_path / "a.mkv", grey_frames(), "ffv1", times)), frames=None
    )
    assert [frame.time for frame in clip.frames] == pytest.approx([(t - 5) / 25 for t in times])


def test_a_cut_movie_gives_its_whole_frames_and_says_so(tmp_path, run):
    path = write_movie(tmp_path / "a.avi", grey_frames(), "rawvideo")
    path.write_bytes(path.read_bytes()[: -4 * PICTURES[0].size])
    assert np.array_equal(on_sensor(path), PICTURES[:7])
    assert "announces 11 frames" in run(path).err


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


def jpegs():
    for picture in PICTURES:
        Image.fromarray(picture).save(coded := io.BytesIO(), "jpeg")
        yield coded.getvalue()


def write_mjpeg(path):
    if path.suffix == ".mjpeg":
        path.write_bytes(b"".join(jpegs()))
        return path
    with av.open(str(path), "w") as container:
        stream = container.add_stream("mjpeg", rate=25, width=37, height=27, pix_fmt="yuvj444p")
        for index, packet in enumerate(map(av.Packet, jpegs())):
            packet.stream, packet.pts, packet.dts = stream, index, index
            packet.time_base = Fraction(1, 25)
            container.mux(packet)
    return path


@pytest.mark.parametrize("name", ["a.mjpeg", "a.avi", "a.mkv", "a.MOV"])
def test_mjpeg_gives_the_pictures_of_its_jpegs(tmp_path, name):
    """Two JPEG decoders may differ by a level."""
    expected = np.array([Image.open(io.BytesIO(coded)) for coded in jpegs()], int)
    assert np.abs(on_sensor(write_mjpeg(tmp_path / name)) - expected).max() <= 1


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_phone_video_is_turned_upright(tmp_path, turns):
    """The track's matrix says how far a player must turn the stored picture clockwise."""
    stored = [av.VideoFrame.from_ndarray(np.rot90(p, turns).copy(), "gray") for p in PICTURES]
    data = bytearray(write_movie(tmp_path / "a.mp4", stored, "png").read_bytes())
    cos, sin = (1, 0, -1, 0)[turns] << 16, (0, 1, 0, -1)[turns] << 16
    struct.pack_into(">5i", data, data.rindex(b"tkhd") + 44, cos, sin, 0, -sin, cos)
    (tmp_path / "a.mp4").write_bytes(data)
    assert np.array_equal(on_sensor(tmp_path / "a.mp4"), PICTURES)


@pytest.mark.parametrize("count", [0, 3, 2**30])
def test_a_wrong_frame_count_in_the_header_changes_nothing(tmp_path, count):
    data = bytearray(write_movie(tmp_path / "a.avi", grey_frames(), "ffv1").read_bytes())
    for at in (data.index(b"avih") + 24, data.index(b"strh") + 40):
        assert struct.unpack_from("<I", data, at) == (len(PICTURES),)
        struct.pack_into("<I", data, at, count)
    (tmp_path / "a.avi").write_bytes(data)
    assert np.array_equal(on_sensor(tmp_path / "a.avi"), PICTURES)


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


@pytest.mark.parametrize(("magic", "colours"), [(b"P5", 1), (b"P6", 3)])
def test_a_pnm_that_states_its_depth_needs_no_option(tmp_path, magic, colours):
    deep = 16 * PICTURES[0].astype(np.uint16) + 6
    body = deep.repeat(colours).astype(">u2").tobytes()
    (tmp_path / "a.ppm").write_bytes(magic + b" 37 27 4095\n" + body)
    assert np.array_equal(on_sensor(tmp_path / "a.ppm"), [deep >> 2])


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
    assert len(whole) == len(PICTURES) and not clip.notes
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
