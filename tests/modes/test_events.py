import faery
import numpy as np
import pytest

from benchmarks import readout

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
