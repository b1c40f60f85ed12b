"""What a run leaves when it is killed, when the disk fills, and when the RTL is wrong."""

import json
import re
import signal
import subprocess
import sys
import time

import pytest

from blisscam import files
from blisscam.engines.base import GoldenEngine
from blisscam.loop import recorder, setup
from blisscam.streams import read_stream
from blisscam.video.clip import Frame
from blisscam.video.geometry import Geometry
from blisscam.video.recorder import MovieWriter
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer
from golden import packets
from tests.engines.test_checked import changed


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize(
    "stop",
    [pytest.param(signal.SIGTERM, marks=pytest.mark.signoff), signal.SIGHUP, signal.SIGKILL],
    ids=lambda stop: stop.name,
)
def test_a_stopped_run_can_be_used_and_its_folder_is_free(cli, refused, tmp_path, stop):
    run = ["run", "demo", "--engine", "golden", "--out", tmp_path, "--frames"]
    with subprocess.Popen(
        [sys.executable, "-m", "blisscam", *run, "9999"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # Even under `nohup`.
    ) as process:
        track = tmp_path / "track.csv"
        while process.poll() is None and not (track.exists() and track.read_text().count("\n") > 3):
            time.sleep(0.05)
        try:
            refused("another run is using", *run, 1)
        finally:
            process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    rows, summary = track.read_text().count("\n") - 1, summary_of(tmp_path)
    assert process.returncode and not summary["complete"] and summary["input_size"] == [640, 400]
    assert 3 <= rows <= len(list(read_stream(tmp_path / "stream.bin"))) <= rows + 1
    if stop != signal.SIGKILL:
        assert "it was interrupted" in (tmp_path / "report.html").read_text()

    (reference := tmp_path / "r.csv").write_text("frame,pupil_x,pupil_y,diameter\n2,320,200,50")
    scored = cli("eval", tmp_path, "--reference", reference)
    assert scored.out.startswith("1 frame, hit rate") and "stopped early" in scored.err
    assert cli(*run, 1).status == 0


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_a_full_disk_is_named_and_the_summary_before_it_stays(refused, tmp_path, monkeypatch):
    def fills(path, picture):
        if path.stem == "3":  # From now on each draft lies on a disk with no room.
            for name in (path, tmp_path / "summary.json"):
                files._draft(name).symlink_to("/dev/full")
        save(path, picture)

    save = recorder._save
    monkeypatch.setattr(recorder, "_save", fills)
    options = "--engine", "golden", "--size", "160x100", "--masks", "--out", tmp_path
    refused(f"{tmp_path / 'masks' / '3.png'}: No space left", "run", "demo", *options)
    assert summary_of(tmp_path)["frames"] >= 2 and not summary_of(tmp_path)["complete"]


@pytest.mark.parametrize(("mode", "frame"), [("sparse", 0), ("sparse", 2), ("events", 0)])
def test_a_mismatch_is_in_the_summary_and_the_report(refused, tmp_path, monkeypatch, mode, frame):
    class Faulty(GoldenEngine):
        name = "rtl"

        def receive(self):
            wrong = getattr(packets.parse(coded := super().receive()), "frame", None) == frame
            return changed(frame=lambda n: n + 1)(coded) if wrong else coded

    monkeypatch.setattr(setup, "RtlEngine", Faulty)
    options = "--size", "160x100", "--mode", mode, "--out", tmp_path
    refused(f"`blisscam run --waves {frame}`", "run", "demo", *options)
    summary, cause = summary_of(tmp_path), f"differs from the model in frame {frame}"
    assert summary["mismatch"] and summary["frames"] == frame and cause in summary["stopped_by"]
    assert cause in (tmp_path / "report.html").read_text()


@pytest.mark.signoff
def test_the_waveform_holds_the_frame_that_was_asked_for(run):
    build = "--size", "37x27", "--array-size", 2, "--frames", 3
    result = run("demo", *build, "--engine", "rtl", "--waves", 1)
    head, _, changes = (result.folder / "waves.vcd").read_text().partition("$enddefinitions")
    clock, valid, data = (
        re.search(rf" (\S+) {name} ", head)[1] for name in ("clk", "tx_tvalid", "tx_tdata")
    )
    now, sent = {}, []
    for step in changes.split("\n#"):
        now |= {name: bits for bits, name in re.findall(r"^(b\d+ |\d)(\S+)$", step, re.M)}
        if now.get(clock) == "0" and now[valid] == "1":
            sent.append(int(now[data].strip("b "), 2))
    assert bytes(sent).strip(b"\0") == result.stream.strip(b"\0").split(b"\0\0")[1]
    assert result.stream == run("demo", *build).stream


def test_only_the_rtl_engine_saves_a_waveform(refused, tmp_path):
    refused("only the rtl", "run", "demo", "--engine", "golden", "--waves", 0, "--out", tmp_path)


def test_a_live_recording_keeps_its_geometry(cli, run, tmp_path):
    """As Pupil Capture's eye0 is upside down. Its pixels are made wider than tall here too."""
    with MovieWriter(tmp_path / "eye0.mkv", image := Renderer(0).render(Pose(9, 4)).image) as clip:
        clip.add(Frame(image, 0, Geometry(aspect=12 / 11)))
    (tmp_path / "info.player.json").touch()
    out = tmp_path / "out"
    assert cli("live", "--camera", tmp_path / "eye0.mkv", "--out", out).status == 0
    replay = run(out / "camera.mkv")
    assert (replay.summary["pixel_aspect"], replay.summary["upside_down"]) == (12 / 11, True)
    assert replay.stream == (out / "stream.bin").read_bytes()
