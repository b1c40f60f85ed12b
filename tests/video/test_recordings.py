"""Recordings as people have them: Pupil Capture's, bare streams, raw frames, interlaced video."""

from itertools import product

import av
import numpy as np
import pytest

from blisscam.video.raw import Raw
from blisscam.video.sources import open_clip
from tests.video.pictures import PICTURES, grey_frames, jpegs, write_mjpeg, write_movie

TIMES = 1234.5 + np.cumsum(np.random.default_rng(0).uniform(0.004, 0.02, len(PICTURES)))


def read(path, **options):
    clip = open_clip(str(path), frames=None, **options)
    frames = list(clip.frames)
    return [frame.time for frame in frames], np.array([frame.image for frame in frames]), clip.notes


@pytest.fixture
def capture(tmp_path):
    for number, camera in enumerate(("eye0", "eye1", "world")):
        write_movie(tmp_path / f"{camera}.mkv", grey_frames()[number:], "ffv1")
        np.save(tmp_path / f"{camera}_timestamps.npy", TIMES[number:])
    (tmp_path / "info.player.json").write_text("{}")
    return tmp_path


def test_a_pupil_capture_folder_gives_an_eye_with_its_true_times(capture, run):
    for path, eye, start in (
        (capture, None, 0),
        (capture, "left", 1),
        (capture / "eye0.mkv", None, 0),
    ):
        times, images, notes = read(path, eye=eye)
        assert times == pytest.approx(TIMES[start:] - TIMES[start]) and not notes
        assert np.array_equal(images, PICTURES[start:])
    assert read(capture, fps=10)[0][-1] == 1
    rows = run(capture, "--eye", "left", "--size", "37x27").rows
    assert float(rows[-1]["time_s"]) == pytest.approx(TIMES[-1] - TIMES[1], abs=1e-6)


def test_a_faulty_pupil_capture_folder_is_named(capture, refused):
    command = ("run", capture, "--out", capture / "out")
    np.save(capture / "eye0_timestamps.npy", TIMES[:5])
    times, _, (note,) = read(capture)
    assert "5 times for 11 frames" in note and len(times) == 11 and (np.diff(times) > 0).all()
    (capture / "eye0_timestamps.npy").write_text("times")
    refused("give --fps", *command)
    (capture / "eye1.mkv").unlink()
    refused("no eye1", *command, "--eye", "left")
    (capture / "eye0.mkv").unlink()
    refused("no eye0 or eye1", *command)


def write_h264(path, rate, **options):
    with av.open(str(path), "w", format="h264") as container:
        stream = container.add_stream("libx264", rate=rate, width=64, height=48, options=options)
        for level in range(6):
            frame = av.VideoFrame.from_ndarray(np.full((48, 64), 40 * level, np.uint8), "gray")
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


@pytest.mark.parametrize("rate", [120, 25])
def test_a_bare_h264_stream_has_its_own_rate(tmp_path, rate):
    times, _, notes = read(write_h264(tmp_path / "bare.h264", rate))
    assert times == pytest.approx(np.arange(6) / rate) and not notes


def without_timing(stream):
    """As a Raspberry Pi writes it: the sequence parameter set's flag for that is cleared."""
    start = stream.index(b"\0\0\1\x67") + 4
    end = stream.index(b"\0\0\0\1", start)
    bits = "".join(f"{byte:08b}" for byte in stream[start:end].replace(b"\0\0\3", b"\0\0"))
    at = bits.index(f"1{1:032b}{240:032b}")
    bits = (bits[:at] + "0" + bits[at + 66 :]).rstrip("0")
    bits += "0" * (-len(bits) % 8)
    return stream[:start] + int(bits, 2).to_bytes(len(bits) // 8) + stream[end:]


def test_a_file_with_no_rate_gets_a_warning(tmp_path):
    part = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n"
    (dump := tmp_path / "dump.mjpg").write_bytes(b"".join(part % (len(j), j) for j in jpegs()))
    bare = write_h264(tmp_path / "pi.h264", 120)
    bare.write_bytes(without_timing(bare.read_bytes()))
    for path in (write_mjpeg(tmp_path / "bare.mjpeg"), dump, bare):
        times, _, (note,) = read(path)
        assert "--fps" in note and times[5] == 0.2
        times, _, notes = read(path, fps=50)
        assert times[5] == 0.1 and not notes


def test_interlaced_video_gets_a_warning(tmp_path):
    (note,) = read(write_h264(tmp_path / "tv.h264", 25, flags="+ildct"))[2]
    assert "interlaced" in note


def packed(pixels, bits):
    low, out = bits - 8, bytearray()
    for group in pixels.reshape(-1, 8 // low).tolist():
        out += bytes(pixel >> low for pixel in group)
        out.append(sum(pixel % 2**low << low * place for place, pixel in enumerate(group)))
    return bytes(out)


@pytest.mark.parametrize("frames", [1, 5, 24])  # Some lengths suit both words and MIPI's packing.
@pytest.mark.parametrize(
    ("bits", "packing"),
    [(8, "words"), (14, "msb"), (16, "words"), *product((10, 12), ("words", "msb", "mipi"))],
)
def test_raw_frames_are_read_exactly(tmp_path, capsys, bits, packing, frames):
    pixels = np.random.default_rng(0).integers(1 << bits, size=(frames, 6, 8))
    pixels[: frames // 3] = 0
    words = (pixels << 16 - bits if packing == "msb" else pixels).astype(
        "u1" if bits == 8 else "<u2"
    )
    data = packed(pixels, bits) if packing == "mipi" else words.tobytes()
    (tmp_path / "frames.raw").write_bytes(data)
    for path, given in product((tmp_path / "frames.raw", tmp_path), (None, packing)):
        _, images, notes = read(path, raw=Raw(8, 6, bits, given))
        assert np.array_equal(images, pixels) and not notes
        chosen = 8 < bits < 16 and not given
        assert (f"--input-packing {packing}" in capsys.readouterr().err) == chosen


@pytest.mark.parametrize("name", ["a.bin", "a.raw", "a.yuv", "a.txt", "a.cdg", "frame", "a.img"])
def test_raw_frames_are_never_guessed_at(tmp_path, refused, name):
    next(open_clip("demo", frames=1).frames).image.tofile(path := tmp_path / name)
    refused("--input-size", "run", path, "--out", tmp_path / "out")


def test_the_command_takes_raw_frames(tmp_path, run, refused):
    np.array([f.image for f in open_clip("demo", frames=2).frames]).tofile(
        path := tmp_path / "a.bin"
    )
    assert run(path, "--input-size", "640x400").stream == run("demo", "--frames", 2).stream
    assert "check --input-size" in run(path, "--input-size", "640x480").err
    command = ("run", path, "--out", tmp_path / "out", "--input-size")
    refused("0 frame(s)", *command, "1920x1080")
    refused("must have 1 to", *command, "0x400")
    refused("10 or 12", *command, "640x400", "--input-packing", "mipi")
