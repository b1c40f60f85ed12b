"""Every mode on the RTL and on a board. Those engines compare each packet with the model's."""

from dataclasses import replace

import numpy as np
import pytest

from blisscam.engines.board.virtual import VirtualBoard
from hw.boards.catalogue import BOARDS
from tests.loop.test_real_clips import CLIPS

SLOW = pytest.mark.signoff
READOUTS = {
    "centroid": ("--mode", "centroid"),
    "standalone": ("--mode", "centroid", "--standalone"),
    "events": ("--mode", "events", "--intensity"),
}


@SLOW
@pytest.mark.parametrize("mode", READOUTS)
def test_a_readout_on_the_rtl(run, mode):
    options = ("demo", *READOUTS[mode], "--frames", 4, "--size", "160x100", "--array-size", 4)
    result = run(*options, "--engine", "rtl")
    assert result.stream == run(*options).stream and int(result.rows[-1]["cycles_readout"]) > 0
    assert "data:image/jpeg" in (result.folder / "report.html").read_text()


@SLOW
@pytest.mark.parametrize("mode", READOUTS)
@pytest.mark.parametrize("name", CLIPS)
def test_a_readout_of_a_real_clip_on_the_full_size_rtl(eyes, run, name, mode):
    options = (eyes / name / "eye.mp4", *CLIPS[name], *READOUTS[mode], "--frames", 25)
    assert run(*options, "--engine", "rtl").stream == run(*options).stream


@SLOW
def test_both_readouts_on_a_virtual_board(cli, refused, tmp_path):
    board = replace(BOARDS["ulx3s"].config, width=160, height=100, centroid=True, events=True)
    with VirtualBoard(BOARDS["ulx3s"], board) as virtual:
        connection = ("--board", "ulx3s", "--port", virtual.port, "--timeout", 20)
        for options in READOUTS.values():
            result = cli("run", "demo", "--frames", 3, "--out", tmp_path, *options, *connection)
            assert (
                result.status == 0 and "3 frames, " in result.out and "board equals" in result.out
            )
            assert "lost" not in result.out


@pytest.mark.parametrize(
    "size",
    [("--size", "38x22", "--array-size", 2), pytest.param((), marks=SLOW)],
    ids=["small", "full size"],
)
@pytest.mark.parametrize(
    "mode",
    ["image", "hdr", "depth", "window", "random", "counts", pytest.param("circles", marks=SLOW)],
)
def test_a_camera_mode_on_the_rtl(run, tmp_path, mode, size):
    """The last four try the sources of masks."""
    np.save(
        counts := tmp_path / "counts.npy", np.linspace(0, 1, 320) * np.linspace(0, 1, 320)[:, None]
    )
    options = {
        "image": ("--mode", "image", "--frames", 3),
        "hdr": ("--mode", "hdr", *("--subexposures", 90) * bool(size)),
        "depth": ("--mode", "depth"),
        "counts": ("--mode", "coded", "--codes", counts, "--subexposures", 40),
    }.get(mode, ("--mode", "coded", "--codes", mode))
    result = run("demo", *options, *size, "--engine", "rtl")
    assert "the RTL equals the model" in result.out and result.summary["complete"]
    assert list((result.folder / "pictures").glob("0*.png"))


def test_a_board_without_the_mode_says_how_to_get_it(refused, tmp_path):
    with VirtualBoard(board := BOARDS["icebreaker"], board.config) as virtual:
        connection = ("--board", "icebreaker", "--port", virtual.port, "--timeout", 20)
        refused("WITH=events", "run", "demo", "--mode", "events", "--out", tmp_path, *connection)


@pytest.mark.parametrize(
    "options",
    [("--standalone",), ("--mode", "events", "--theta", 3), ("--mode", "centroid", "--masks")],
)
def test_an_option_of_another_mode_is_refused(refused, tmp_path, options):
    refused("takes no --", "run", "demo", "--out", tmp_path / "out", *options)
    assert not (tmp_path / "out").exists()


def test_a_folder_of_pictures_is_moved_only_when_a_run_needs_its_name(cli, refused, tmp_path):
    options = ("--engine", "golden", "--size", "40x25", "--frames", 1, "--out", tmp_path)
    (mine := tmp_path / "pictures").mkdir()
    np.save(mine / "a.npy", np.zeros((25, 40), np.uint8))
    assert cli("run", mine / "a.npy", *options).status == 0
    refused("change --out", "run", mine / "a.npy", "--mode", "image", *options)
    assert cli("run", "demo", "--mode", "image", *options).status == 0
    assert (tmp_path / "earlier-1" / "pictures" / "a.npy").exists()
