"""Many faults, many frames, and a disk that fills up."""

import csv
import resource
import subprocess
import sys

import numpy as np
import pytest

from benchmarks import scaling
from blisscam.engines.rtl import RtlEngine
from blisscam.streams import Losses, read_stream
from golden import link
from golden.sensor import Sensor
from tb import stimulus

CONFIG = stimulus.small_config(array_size=2)
COUNTS = [500, pytest.param(10_000, marks=pytest.mark.signoff)]


def corrupted(rng, data):
    """Flipped bits, or bytes that are lost, zeroed, replaced, added, doubled or cut off."""
    data, at, length = bytearray(data), rng.integers(len(data)), rng.geometric(0.1)
    if rng.random() < 0.25:
        for bit in rng.integers(8 * len(data), size=rng.integers(1, 5)):
            data[bit // 8] ^= 1 << bit % 8
        return bytes(data)
    old, noise = data[at : at + length], rng.bytes(length)
    data[at : at + length] = (b"", bytes(length), noise, noise + old, old + old)[rng.integers(5)]
    return bytes(data[: at + length] if rng.random() < 0.1 else data)


def frames(rng, count):
    return [stimulus.frame(rng.integers(256, size=(14, 20), dtype=np.uint8)) for _ in range(count)]


@pytest.mark.parametrize("count", COUNTS)
def test_the_host_accepts_no_wrong_frame_and_loses_no_whole_one(tmp_path, count):
    rng, sensor, lost = np.random.default_rng(0), Sensor(CONFIG), 0
    sensor.feed(b"".join(stimulus.write(CONFIG, budget=100)))
    for _ in range(count):
        sent = [sensor.feed(frame) for frame in frames(rng, 3)]
        (tmp_path / "s").write_bytes(stream := corrupted(rng, b"".join(sent)))
        found = [packet.to_bytes() for packet in read_stream(tmp_path / "s", Losses())]
        assert list(dict.fromkeys(found)) == [p for p in sent if p in b"\0" + stream + b"\0"]
        lost += len(sent) - len(set(found))
    assert lost > 0.8 * count
    print(f"Figure: {count:,} corrupted streams: {lost:,} frames lost, none wrong")


@pytest.mark.parametrize("count", COUNTS)
def test_the_rtl_answers_corrupted_commands_as_the_model_does(count):
    rng, model = np.random.default_rng(1), Sensor(CONFIG)
    with RtlEngine(CONFIG) as rtl:
        for _ in range(count):
            spoilt, good = frames(rng, 2)
            settings = stimulus.write(CONFIG, budget=rng.integers(280), sigma=rng.integers(99))
            rtl.send(commands := corrupted(rng, b"".join([*settings, spoilt])) + good)
            for answer in link.Splitter().feed(model.feed(commands)):
                assert rtl.receive().strip(b"\0") == answer
    print(f"Figure: {count:,} corrupted command streams: the RTL equals the model")


@pytest.mark.signoff
def test_2000_frames_through_the_full_size_rtl(run):
    """The engine compares every packet with the model's."""
    result = run("demo", "--frames", 2000, "--engine", "rtl")
    sources = [row["roi_source"] for row in result.rows]
    assert len(sources) == 2000 and sources.count("network") > 1500 and sources.count("whole") > 9
    print("Figure: 2,000 consecutive 640x400 frames: the RTL equals the model")


@pytest.mark.signoff
def test_a_clip_ten_times_as_long_needs_no_more_memory():
    short, long = map(scaling.measure, (scaling.FRAMES, 10 * scaling.FRAMES))
    assert (
        long.megabytes < 1.1 * short.megabytes
        and long.report_megabytes < 2 * short.report_megabytes
    )
    print(f"Figure: {short}\nFigure: {long}")


def test_a_full_disk_leaves_whole_frames_and_the_earlier_run(cli, tmp_path):
    options = ["run", "demo", "--engine", "golden", "--size", "160x100", "--out", str(tmp_path)]
    assert cli(*options, "--frames", 2).status == 0
    earlier = (tmp_path / "stream.bin").read_bytes()
    result = subprocess.run(
        [sys.executable, "-m", "blisscam", *options],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1 and "free space" in result.stderr and "Trace" not in result.stderr
    found = list(read_stream(tmp_path / "stream.bin", losses := Losses()))
    rows = list(csv.DictReader((tmp_path / "track.csv").read_text().splitlines()))
    assert not losses and 3 < len(found) == len(rows) < 20
    assert (tmp_path / "earlier-1" / "stream.bin").read_bytes() == earlier
