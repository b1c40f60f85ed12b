import json
from itertools import islice

import numpy as np
import pytest
from PIL import Image

from blisscam.tracking.base import Part
from blisscam.tracking.thinned import Thinned
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer


def rendered(count, seed=0, size=(640, 400)):
    renderer = Renderer(seed, *size)
    return [renderer.render(pose) for pose in islice(poses(seed, 30, blinks_per_second=0), count)]


def test_the_rtl_gives_the_models_stream_at_full_size(run):
    rtl, model = (run("demo", "--frames", 6, "--fps", 20, "--engine", e) for e in ("rtl", "golden"))
    assert rtl.stream == model.stream
    assert [row["roi_source"] for row in rtl.rows] == ["whole"] + ["network"] * 5
    assert 0 < rtl.summary["npu_cycles"] <= 50_000 and model.summary["npu_cycles"] is None


def test_the_files_agree_with_each_other_and_with_the_input(run, cli, tmp_path):
    frames = np.array([view.image for view in rendered(8)])
    np.save(tmp_path / "eye.npy", frames)
    result = run(tmp_path / "eye.npy", "--fps", 50)
    assert cli("decode", result.folder / "stream.bin", "--out", tmp_path / "d.npz").status == 0
    decoded = np.load(tmp_path / "d.npz")
    values, mask = decoded["values"], decoded["mask"]
    assert (values.dtype, mask.dtype, decoded["frame"].tolist()) == (
        np.uint16,
        bool,
        list(range(8)),
    )
    assert np.array_equal(values, 4 * frames.astype(int) * mask)
    for row, sampled, (x0, y0, x1, y1) in zip(result.rows, mask, decoded["roi"], strict=True):
        assert int(row["samples"]) == sampled.sum() == sampled[y0 : y1 + 1, x0 : x1 + 1].sum()
        assert float(row["time_s"]) == pytest.approx(int(row["frame"]) / 50)
    assert sum(int(row["bytes"]) for row in result.rows) == len(result.stream)
    assert result.summary["pixel_reduction"] == pytest.approx(mask.size / mask.sum())


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((320, 240), ()),
        ((900, 700), ("--crop", "50,20,800,650")),
        ((640, 400), ("--size", "320x240", "--pixel-bits", 8)),
    ],
)
@pytest.mark.parametrize("tracker", ["vit", "geometric"])
def test_positions_and_masks_are_in_the_pixels_of_the_input(run, tmp_path, size, options, tracker):
    views = rendered(5, size=size)
    np.save(tmp_path / "eye.npy", [view.image for view in views])
    result = run(tmp_path / "eye.npy", *options, "--tracker", tracker, "--masks")
    for row, view in list(zip(result.rows, views, strict=True))[1:]:
        mask = np.asarray(Image.open(result.folder / "masks" / f"{row['frame']}.png"))
        assert mask.shape == view.parts.shape and (Part.IRIS in mask) == (tracker == "vit")
        found, pupil = mask == Part.PUPIL, view.parts == Part.PUPIL
        assert (found & pupil).sum() > 0.93 * (found | pupil).sum()
        assert float(row["pupil_x"]) == pytest.approx(
            view.pupil.x, abs=0.005 * view.pupil.major + 0.1
        )
        assert float(row["pupil_y"]) == pytest.approx(
            view.pupil.y, abs=0.005 * view.pupil.major + 0.1
        )
        assert float(row["pupil_major"]) == pytest.approx(view.pupil.major, rel=0.03)


def test_the_sampling_options_reach_the_sensor(run):
    def column(name, *options):
        return [row[name] for row in run("demo", "--frames", 4, *options).rows]

    assert column("samples", "--roi", "7,9,7,9", "--theta", 0) == ["1"] * 4
    assert column("samples", "--theta", 15) == ["0"] * 4
    assert column("samples", "--full-frame") == ["256000"] * 4
    assert column("roi_source", "--reuse", 2) == ["whole", "network", "reused", "network"]
    assert column("events", "--sigma", 255) == ["0"] * 4
    assert max(map(int, column("samples", "--budget", 0.02))) < 1.05 * 0.02 * 256000


def test_a_seed_repeats_a_run(run):
    a, b, c = (run("demo", "--frames", 3, "--seed", seed).stream for seed in (5, 5, 6))
    assert a == b != c


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--theta", 16), "from 0 to 15"),
        (("--budget", "nan"), "from 0 to 1"),
        (("--theta", 3, "--budget", 0.1), "not allowed with"),
        (("--roi", "1,2,3"), "X0,Y0,X1,Y1"),
        (("--roi", "9,0,3,5"), "X0 <= X1"),
        (("--roi", "0,0,640,399"), "< 640"),
        (("--crop", "600,0,100,100"), "640x400 input"),
        (("--crop", "0,0,0,100"), "640x400 input"),
        (("--frames", 0), "from 1 to"),
        (("--size", "9999x2"), "width must be"),
        (("--weight-bytes", 1024), "needs weight_bytes"),
        (("--program", __file__), "not an NPU program"),
        (("--program", "missing.npu"), "missing.npu"),
        (("--segmenter", __file__), "not a segmenter"),
        (("--calibration", __file__), "not a calibration"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(refused, tmp_path, options, message):
    refused(message, "run", "demo", "--out", tmp_path / "out", *options)
    assert not (tmp_path / "out").exists()


def test_earlier_results_are_kept(cli, tmp_path):
    out = tmp_path / "é b" / ".." / "ré sults"
    (tmp_path / "é b").mkdir()
    for frames in (1, 2, 3):
        assert (
            cli("run", "demo", "--engine", "golden", "--frames", frames, "--out", out).status == 0
        )
    folders = (out / "earlier-1", out / "earlier-2", out)
    assert [json.loads((f / "summary.json").read_text())["frames"] for f in folders] == [1, 2, 3]


def test_the_report_stands_alone_and_a_file_name_stays_text(run, tmp_path):
    np.save(path := tmp_path / "<img src=x>.npy", np.zeros((2, 40, 64), np.uint8))
    page = (run(path).folder / "report.html").read_text()
    assert "&lt;img src=x&gt;" in page and "<img src=x>" not in page
    assert "http" not in page.split("const pictures")[0] and "data:image/jpeg" in page


def test_the_report_keeps_a_bounded_even_choice_of_frames():
    kept = Thinned(8)
    for index in range(1000):
        if kept.wants_next():
            kept.items.append(index)
    assert kept.items == list(range(0, 1000, 128))
