"""Files that a release wrote. Every later release must open them; never make them again."""

from pathlib import Path

import numpy as np
import pytest

from blisscam.gaze.eye_model import load_calibration
from blisscam.streams import Losses, read_stream
from golden.systolic import npu
from golden.systolic.program import Program

STORED = Path(__file__).parent / "stored"


def test_stream_version_1():
    losses, picture = Losses(), np.arange(280).reshape(14, 20) * 3
    packets = list(read_stream(STORED / "stream-1.bin", losses))
    assert not losses and [len(packet.values) for packet in packets] == [40, 164, 280]
    assert packets[1].roi == (3, 2, 19, 13)
    for values, mask in (packet.image() for packet in packets):
        assert np.array_equal(values, picture * mask)


def test_program_version_1():
    maps = np.arange(48, dtype=np.int8).reshape(2, 4, 6)
    assert npu.infer(Program.load(STORED / "program-1.npu"), *maps).tolist() == [
        -124,
        -123,
        -120,
        -121,
    ]


def test_calibration_version_1():
    model = load_calibration(STORED / "calibration-1.json", (640, 400))
    assert model.gaze(321.2105, 131.6602) == pytest.approx((10, -5), abs=0.001)
