"""`blisscam track`"""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from blisscam.streams import read_stream
from blisscam.video.sources import open_clip
from golden import link
from golden.link.stamp import Stamp
from tests.conftest import ROOT

STORED = ROOT / "tests" / "stored"
SMALL = "--size", "320x200"


@pytest.fixture
def track(cli, tmp_path_factory):
    def call(stream, *options):
        out = tmp_path_factory.mktemp("track")
        result = cli("track", stream, "--out", out, *options)
        assert result.status == 0 and (out / "report.html").exists(), result.err
        result.folder, result.summary = out, json.loads((out / "summary.json").read_text())
        result.rows = list(csv.DictReader((out / "track.csv").read_text().splitlines()))
        return result

    return call


def column(result, name):
    return [float(row[name] or "nan") for row in result.rows]


def test_a_runs_stream_gives_its_track_again_and_needs_no_other_file(run, track, tmp_path):
    np.save(tmp_path / "eye.npy", [frame.image for frame in open_clip("demo", frames=7).frames])
    options = "--crop", "100,0,400,400", "--fps", 50, "--first-frame", 2
    first = run(tmp_path / "eye.npy", *SMALL, *options, "--view", "eye")
    again = track(first.folder)
    assert again.rows == first.rows and first.summary["valid_frames"] == 5
    assert (again.folder / "stream.bin").read_bytes() == first.stream
    for name in ("settings", "config", "crop", "input_size", "input_reduction"):
        assert again.summary[name] == first.summary[name]

    alone = track(shutil.copy(first.folder / "stream.bin", tmp_path))
    assert alone.summary["picture"] == first.summary["picture"] == [60, 0, 259, 199]
    assert alone.summary["settings"] is None and column(alone, "frame") == [0, 1, 2, 3, 4]
    in_input = (np.array(column(alone, "pupil_x")) - 59.5) * 2 + 99.5
    assert in_input == pytest.approx(column(first, "pupil_x"), abs=0.01)

    for damage in ("{", json.dumps(first.summary | {"crop": [0, 0, 999, 9]})):
        (first.folder / "summary.json").write_text(damage)
        assert "are not used" in track(first.folder, "--frames", 1).err


@pytest.mark.signoff
def test_a_faces_stream_gives_its_track_again(run, track, faces, tmp_path):
    first = run(sorted(faces.rglob("*.mp4"))[0], "--frames", 12, "--view", "face")
    again = track(first.folder)
    alone = track(shutil.copy(first.folder / "stream.bin", tmp_path), "--view", "face")
    assert first.summary["valid_frames"] > 5 and again.summary["eye"] == first.summary["eye"]
    for result, names in ((again, ["pupil_x", "pupil_y"]), (alone, [])):
        for name in (*names, "eye_x_mm", "gaze_h_deg"):
            assert column(result, name) == pytest.approx(column(first, name), abs=0.01, nan_ok=True)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.bin")), ids=lambda path: path.stem)
def test_every_stored_stream_opens(track, path):
    sparse = (getattr(packet, "sparse", packet) for packet in read_stream(path))
    counts = [len(packet.values) for packet in sparse if hasattr(packet, "theta")]
    assert [count for count in column(track(path), "samples") if count] == counts


def test_stamps_give_the_numbers_and_times_and_each_gap_has_its_row(track, tmp_path):
    packet = next(read_stream(STORED / "stream-1.bin"))
    numbers = (0, 7), (1, 9), (3, 11), (0, 0), (1, 10**9)  # A drop, a loss, a reset and a jump.
    coded = [
        replace(packet, frame=frame, stamp=Stamp(source, 10**6 * source, 10**8)).to_bytes()
        for frame, source in numbers
    ]
    (stream := tmp_path / "s").write_bytes(b"".join(coded) + coded[0][:30])
    result = track(stream, "--tracker", "geometric")
    assert column(result, "frame") == [7, 8, 9, 10, 11, 12, 13]
    assert column(result, "time_s")[:5] == [0, 0.01, 0.02, 0.03, 0.04]
    assert [row["roi_source"] for row in result.rows[1:4:2]] == ["dropped", "lost"]
    assert "1 damaged or cut packet(s); lost frame(s) 2" in result.err
    slower = track(stream, "--tracker", "geometric", "--fps", 10, "--frames", 3)
    assert column(slower, "time_s") == [0, 0.1, 0.2]


def test_it_refuses_what_it_cannot_track(refused, tmp_path):
    stream, out = tmp_path / "stream.bin", tmp_path / "out"
    refused("No such file", "track", stream, "--out", out)
    _, *others = read_stream(STORED / "stream-1-modes.bin")
    for data, message in (
        (b"no packets", "no whole frame"),
        (b"".join(packet.to_bytes() for packet in others), "read it with `blisscam decode`"),
        (link.frame(b"\x09\x02"), "upgrade blisscam"),
        (b"".join(path.read_bytes() for path in sorted(STORED.glob("stream-1*"))), "several sizes"),
    ):
        stream.write_bytes(data)
        refused(message, "track", stream, "--out", out)
    refused("change --out", "track", stream, "--out", tmp_path)
    assert stream.exists() and not out.exists()
