import faery
import numpy as np
import pytest

from benchmarks import readout
from golden.modes.events.pixel import contrast_events
from tests.release.script import STORED

FRAMES = np.random.default_rng(0).integers(100, 120, (5, 27, 37), dtype=np.uint8)
OPTIONS = ("--mode", "events", "--size", "37x27", "--fps", 30)


@pytest.fixture
def clip(tmp_path):
    np.save(tmp_path / "a.npy", FRAMES)
    return tmp_path / "a.npy"


def test_faery_reads_the_events_of_the_frames(run, clip):
    stream = faery.events_stream_from_file(run(clip, *OPTIONS).folder / "events.raw")
    change = np.diff(FRAMES.astype(int), axis=0)
    expected = [
        (round((n + 1) / 30 * 1e6), x, y, change[n, y, x] > 0)
        for n, y, x in np.argwhere(abs(change) > 15)
    ]
    assert stream.dimensions() == (37, 27) and len(expected) > 100
    assert sorted(stream.to_array().tolist()) == sorted(expected)


def test_decode_gives_each_event_with_its_intensity(run, cli, clip, tmp_path):
    result = run(clip, *OPTIONS, "--intensity")
    assert cli("decode", result.folder, "--out", tmp_path / "e.npz").status == 0
    events = np.load(tmp_path / "e.npz")
    assert len(events["x"]) == sum(int(row["events"]) for row in result.rows) > 100
    assert np.array_equal(events["code"] / 4, FRAMES[events["frame"], events["y"], events["x"]])


def test_a_full_row_of_servers_sends_an_event_a_clock():
    (cycles,) = readout.simulate(np.ones((1, readout.SIDE, 16), bool))
    assert 16 * readout.SIDE < cycles <= 18 * readout.SIDE + 2


def test_a_pixel_fires_once_for_each_step_of_contrast():
    light = np.exp([0.0, 0.35, 0.35, -0.15]).reshape(4, 1, 1)
    events = contrast_events(light, np.array([0, 3500, 5000, 10_000]), contrast=0.1)
    assert events["polarity"].tolist() == [True] * 3 + [False] * 4
    assert events["time_us"] == pytest.approx([1000, 2000, 3000, 6500, 7500, 8500, 9500], abs=1)


def test_only_the_events_top_is_decoded_to_evt_and_damage_is_told(cli, tmp_path):
    whole, out = (STORED / "events-1/stream.bin").read_bytes(), tmp_path / "e.raw"
    (cut := tmp_path / "cut.bin").write_bytes(whole[:-5])
    result = cli("decode", cut, "--out", out)
    assert result.status == 0 and "1 damaged or cut packet" in result.err
    kept = out.read_bytes()
    cut.write_bytes(whole[:20])
    for stream, remedy in ((cut, "whole packets"), (STORED / "stream-1.bin", "to a .npz file")):
        result = cli("decode", stream, "--out", out)
        assert result.status == 1 and remedy in result.err and out.read_bytes() == kept
