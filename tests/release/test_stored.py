"""Files that a release wrote. Every later release must open them; never make them again."""

from pathlib import Path

import numpy as np
import pytest

from blisscam.learning.studies.reference import read_places
from blisscam.loop.results import read_summary
from blisscam.streams import Losses, read_stream
from blisscam.tracking.gaze.calibration_file import read_calibration
from blisscam.tracking.learned import LearnedTracker
from blisscam.tracking.samples import Samples
from golden.roi import Roi
from golden.systolic import npu
from golden.systolic.program import Program

STORED = Path(__file__).parent.parent / "stored"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_stream(version):
    losses, picture = Losses(), np.arange(280).reshape(14, 20) * 3
    packets = list(read_stream(f"{STORED}/stream-{version}.bin", losses))
    assert not losses and [len(packet.values) for packet in packets] == [40, 164, 280]
    assert packets[1].roi == (3, 2, 19, 13)
    for values, mask in (packet.image() for packet in packets):
        assert np.array_equal(values, picture * mask)


def test_the_stamps_of_stream_version_3(cli, tmp_path):
    assert cli("decode", STORED / "stream-3.bin", "--out", tmp_path / "d.npz").status == 0
    arrays = np.load(tmp_path / "d.npz")
    assert arrays["source_frame"].tolist() == [0, 1, 4] and arrays["frame"].tolist() == [0, 1, 2]
    assert arrays["time_s"] == pytest.approx([50, 50.01, 50.04])


def test_program_version_1():
    maps = np.arange(48, dtype=np.int8).reshape(2, 4, 6)
    assert npu.infer(Program.load(STORED / "program-1.npu"), *maps).tolist() == [
        -124,
        -123,
        -120,
        -121,
    ]


def test_program_version_2():
    program = Program.load(str(STORED / "program-2.npu"))
    maps = np.arange(48, dtype=np.int8).reshape(2, 4, 6)
    assert [layer.operation for layer in program.layers] == [3, 1, 0, 2]
    assert npu.infer(program, *maps).tolist() == [-38, -46, -128, 70]


def test_calibration_version_1():
    model, _ = read_calibration(STORED / "calibration-1.json", (640, 400))
    assert model.gaze(321.2105, 131.6602) == pytest.approx((10, -5), abs=0.001)


def test_run_version_1():
    assert read_summary(STORED / "run-1")["input_size"] == [640, 400]
    places = read_places(STORED / "run-1" / "track.csv")
    assert list(places) == [0, 1, 2] and places[2] == (267.011, 245.362)


def test_segmenter_version_1():
    """The least that a segmenter can be: it calls whatever is dark the pupil."""
    y, x = np.indices((120, 120), np.float32).reshape(2, -1)
    level = np.where(np.hypot(x - 70, y - 55) < 20, 0.1, 0.6).astype(np.float32)
    found = LearnedTracker(STORED / "segmenter-1.onnx")(Samples(x, y, level, Roi(0, 0, 119, 119)))
    assert (found.pupil.x, found.pupil.y) == pytest.approx((70, 55), abs=0.2)
    assert found.segmentation.scores.argmax(axis=0).max() == 3


def test_the_modes_packets_version_1():
    centroid, events, image, mask, row = read_stream(STORED / "stream-1-modes.bin")
    assert centroid.position == (7.5, 3.5) and len(centroid.sparse.values) == 72
    found = events.arrays()
    assert (found["x"].tolist(), found["y"].tolist()) == ([7, 8, 7, 8], [3, 3, 4, 4])
    assert found["polarity"].all() and (found["code"] == 400).all()
    assert (
        image.rgb.shape == (4, 12, 3)
        and (image.rgb == 96).all()
        and image.statistics["black"] == 16
    )
    assert np.array_equal(mask.mask, np.indices((6, 12)).sum(axis=0) % 2)
    assert np.abs(row.values[:, :2] - [[1000, 1000], [2000, 2000], [0, 1]]).max() <= 1


def test_calibration_version_2():
    model, _ = read_calibration(STORED / "calibration-2.json", (1920, 1080))
    assert model.on_face == "right"
    assert model.gaze(1.2702, -0.3965) == pytest.approx((10, -5), abs=0.001)


def test_calibration_version_3():
    model, screen = read_calibration(STORED / "calibration-3.json", (640, 400))
    assert screen == (0.44, 0.25) and model.own_flatness == (0.01, -0.02)
    assert model.gaze(340, 150) == pytest.approx((-6.498, -1.238), abs=0.001)


def test_calibration_version_4():
    model, screen = read_calibration(STORED / "calibration-4.json", (640, 400))
    assert screen == (0.44, 0.25) and len(model.fixations) == 9
    assert model.fixations[0].flatness == pytest.approx(-0.0074 - 0.0668j, abs=0.0001)
    assert model.gaze(530, 168) == pytest.approx((10.927, -4.581), abs=0.001)


def test_the_packets_of_the_events_top_open_across_both_wraps(cli, tmp_path):
    losses = Losses()
    packets = list(read_stream(STORED / "events-1/stream.bin", losses))
    assert [packet.frame for packet in packets] == [2**32 - 2, 2**32 - 1, 0] and not losses
    result = cli("decode", STORED / "events-1/stream.bin", "--out", tmp_path / "e.npz")
    assert result.status == 0 and result.out.startswith("3 packets: ")
    events = np.load(tmp_path / "e.npz")
    assert [events[name][0] for name in ("x", "y", "polarity")] == [3, 1, True]
    times = events["time_us"] - 2**32
    assert (len(times), times.min(), times.max()) == (690, -213, 722)
