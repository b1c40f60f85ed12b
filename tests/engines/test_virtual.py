"""The unchanged host code, through pyserial, on the Verilated boards."""

import json
from dataclasses import replace

import numpy as np
import pytest

from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.board.transports import SerialTransport
from blisscam.engines.board.virtual import VirtualBoard
from blisscam.errors import BlisscamError
from blisscam.loop.board_session import BoardSession
from blisscam.streams import read_stream
from golden.link.wire import RoiSource
from hw.boards.catalogue import BOARDS

SLOW = pytest.mark.signoff
CLEAN, FAST_AND_FAULTY = {}, {"baud_error": 0.02, "fault_rate": 1.2e-5, "seed": 1}
SLOW_AND_FAULTY = FAST_AND_FAULTY | {"baud_error": -0.02}


def small(name, **faults):
    board = BOARDS[name]
    return VirtualBoard(board, replace(board.config, width=160, height=100), **faults)


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("icebreaker", FAST_AND_FAULTY),
        pytest.param("icebreaker", SLOW_AND_FAULTY, marks=SLOW),
        pytest.param("icebreaker", CLEAN, marks=SLOW),
        pytest.param("ulx3s", CLEAN, marks=SLOW),
        pytest.param("ulx3s", FAST_AND_FAULTY, marks=SLOW),
    ],
    ids=lambda value: value if isinstance(value, str) else f"baud {value.get('baud_error', 0)}",
)
def test_selftest_and_live(cli, tmp_path, camera_clip, name, faults):
    with small(name, **faults) as board:
        connection = ("--board", name, "--port", board.port, "--timeout", 20)
        tested = cli("selftest", *connection)
        assert tested.status == 0 and tested.out.count("ok  ") == 6, tested
        live = cli(
            "live",
            "--camera",
            camera_clip,
            "--fps",
            4,
            "--frames",
            12,
            "--out",
            tmp_path,
            *connection,
        )
    assert live.status == 0 and "the board equals the model" in live.out, live
    summary = json.loads((tmp_path / "summary.json").read_text())
    packets = list(read_stream(tmp_path / "stream.bin"))
    print(tested.out, live.out)
    assert summary["frames"] == 12 == len(packets) + summary["lost_frames"]
    assert bool(faults) == ("fault(s)" in tested.out or summary["lost_frames"] > 0)
    assert RoiSource.NETWORK in {packet.source for packet in packets}


@SLOW
def test_a_face_is_tracked_live_on_the_icebreaker(cli, tmp_path, faces):
    clip, board = faces / "small" / "face.mp4", ("--board", "icebreaker", "--port", "virtual")
    live = cli("live", "--camera", clip, "--frames", 12, "--out", tmp_path, *board)
    assert live.status == 0 and "an iris in 12" in live.out and "equals the model" in live.out, live


@SLOW
def test_the_full_size_ulx3s_takes_a_frame(cli, tmp_path):
    result = cli(
        "run", "demo", "--frames", 1, "--out", tmp_path, "--board", "ulx3s", "--port", "virtual"
    )
    assert result.status == 0 and "a pupil in 1" in result.out and "the board equals" in result.out


@SLOW
def test_a_megabyte_with_no_gaps_and_a_slow_reader_loses_nothing():
    images = np.random.default_rng(0).integers(256, size=(66, 100, 160), dtype=np.uint8)
    with (
        small("ulx3s", baud_error=0.02) as board,
        BoardEngine(SerialTransport(BOARDS["ulx3s"], board.port), 20) as engine,
    ):
        session = BoardSession(engine)
        for image in images:  # All are on their way before the first answer is looked at.
            session.submit(image)
        assert [session.collect()[0].frame for _ in images] == list(range(66))
        assert not session.recoveries


def test_the_reset_button_and_a_pulled_cable():
    image = np.zeros((100, 160), np.uint8)
    with (
        small("icebreaker") as board,
        BoardEngine(SerialTransport(BOARDS["icebreaker"], board.port), 20) as engine,
    ):
        session = BoardSession(engine)
        assert session.capture(image)[0].frame == 0
        board.press_reset()
        session.submit(image)
        assert session.collect() is None and session.capture(image)[0].frame == 2
        board.unplug()
        engine._timeout = 0.1
        with pytest.raises(BlisscamError, match="does not answer"):
            session.capture(image)


def test_the_self_test_names_the_step_that_failed(refused, tmp_path):
    refused("failed at `link`", "selftest", "--board", "ulx3s", "--port", tmp_path / "none")
    with small("icebreaker", baud_error=0.15) as board:
        refused(
            "failed at `link`",
            "selftest",
            "--board",
            "icebreaker",
            "--port",
            board.port,
            "--timeout",
            0.2,
        )
