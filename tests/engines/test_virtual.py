"""The unchanged host code, through pyserial, on the Verilated boards."""

import json
import subprocess
import sys

import numpy as np
import pytest

from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.board.transports import SerialTransport
from blisscam.engines.board.virtual import VirtualBoard
from blisscam.errors import BlisscamError
from blisscam.loop.board_session import BoardSession
from blisscam.streams import read_stream
from golden.link.wire import PACE, Pace, RoiSource
from hw.boards.catalogue import BOARDS

SLOW = pytest.mark.signoff
CLEAN, FAST_AND_FAULTY = {}, {"baud_error": 0.02, "fault_rate": 1.2e-5, "seed": 1}
SLOW_AND_FAULTY = FAST_AND_FAULTY | {"baud_error": -0.02}

FAST_ICEBREAKER = BOARDS["icebreaker"].at(6_000_000)
STALLING = {"stall": 0.2}


def small(name, **faults):
    """The iCEBreaker is at the rate that is the quickest to simulate."""
    board = BOARDS[name] if name != "icebreaker" or faults == STALLING else FAST_ICEBREAKER
    return VirtualBoard(board, board.build((160, 100)), **faults)


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("icebreaker", FAST_AND_FAULTY),
        pytest.param("icebreaker", SLOW_AND_FAULTY, marks=SLOW),
        pytest.param("icebreaker", CLEAN, marks=SLOW),
        pytest.param("icebreaker", STALLING, marks=SLOW),
        pytest.param("ulx3s-25f", STALLING, marks=SLOW),
        pytest.param("ulx3s", FAST_AND_FAULTY, marks=SLOW),
    ],
    ids=lambda value: value if isinstance(value, str) else str(value),
)
def test_selftest_and_live(cli, tmp_path, camera_clip, name, faults):
    with small(name, **faults) as board:
        connection = ("--board", name, "--port", board.port, "--timeout", 20)
        if name == "icebreaker" and faults != STALLING:
            connection += ("--baud", 6_000_000)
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
    assert ("fault_rate" in faults) == ("fault(s)" in tested.out or summary["lost_frames"] > 0)
    assert RoiSource.NETWORK in {packet.source for packet in packets}


@SLOW
@pytest.mark.parametrize("name", ["icebreaker", "ulx3s-25f"])
def test_a_face_is_tracked_live_while_the_host_stalls(cli, tmp_path, faces, name):
    with small(name, **STALLING) as board:
        connection = ("--board", name, "--port", board.port, "--timeout", 20)
        clip = faces / "small" / "face.mp4"
        live = cli("live", "--camera", clip, "--frames", 12, "--out", tmp_path, *connection)
    assert live.status == 0 and "an iris in 12" in live.out and "equals the model" in live.out, live
    assert "0 of those lost" in live.out


@pytest.mark.signoff
@pytest.mark.parametrize("paced", [True, False])
def test_a_stalled_host_loses_a_frame_unless_it_paces_the_board(paced):
    image = np.random.default_rng(0).integers(256, size=(100, 160), dtype=np.uint8)
    with (
        small("icebreaker", stall=0.02) as board,
        BoardEngine(SerialTransport(FAST_ICEBREAKER, board.port), 20) as engine,
    ):
        if not paced:
            engine._paced = False
            engine._transport.write(bytes([0, PACE, Pace.STOP]))
        session = BoardSession(engine)
        session.write(imaging=1)
        session.submit(image)
        assert (session.collect() is not None) == paced


def test_the_host_finds_the_rate_of_a_released_icebreaker():
    with small("icebreaker") as board:
        transport = SerialTransport(BOARDS["icebreaker"], board.port)
        BoardEngine(transport, 4).close()
    assert transport.baud == 6_000_000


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
        BoardEngine(SerialTransport(FAST_ICEBREAKER, board.port), 20) as engine,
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


def test_a_killed_virtual_board_takes_its_simulator_with_it():
    command = "virtual-board --board icebreaker --baud 6000000 --size 160x100"
    with subprocess.Popen(
        [sys.executable, "-m", "blisscam", *command.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        assert b"--port" in process.stdout.readline()
        process.kill()
        process.communicate(timeout=60)  # The simulator shares that standard error, until it ends.
