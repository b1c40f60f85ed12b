"""A camera on a board's pins: its table, its builds, and the unchanged host on a virtual board."""

import json
import threading
import time
from collections import Counter
from itertools import count, islice, pairwise

import numpy as np
import pytest
import serial

from blisscam.cli.board_options import board_and_build
from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.board.cameras import SHIPPED, find_camera
from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.board.lookup import find_board
from blisscam.engines.board.transports import SerialTransport
from blisscam.engines.board.virtual import VirtualBoard
from blisscam.engines.board.virtual_camera import VirtualCamera, looped
from blisscam.engines.choice import Build
from blisscam.errors import BlisscamError
from blisscam.learning.studies.reference import read_reference
from blisscam.loop import Loop, Settings
from blisscam.loop.board_camera import CameraSession, link_budget
from blisscam.loop.camera_selftest import check_bars
from blisscam.loop.selftest import some_feedback
from blisscam.modes.centroid.standalone import stand_alone
from blisscam.tracking.learned import LearnedTracker
from blisscam.video.sources import Input
from golden import link, packets
from golden.dvp.picture import binned
from golden.link.wire import RoiSource
from golden.systolic.assembler import assemble
from golden.systolic.program import Program
from hw.boards.catalogue import BOARDS
from hw.boards.parts import BLOCK_BYTES, BOOT_RAMS, block_rams
from tests.conftest import ROOT
from tests.engines.witness import overhear, replay

SLOW = pytest.mark.signoff
SMALL = """
format_version = 1
width = 164
height = 108
format = "UYVY"
frame_clocks = 40_000
i2c_address = 0x3C
setup = [[0x30, 0x08, 0x82], { wait_ms = 1 }, [0x43, 0x00, 0x32]]
test_pattern = [[0x50, 0x3D, 0x80]]
"""
FAST = ("--board", "icebreaker", "--baud", 6_000_000, "--timeout", 30)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """An iCEBreaker with a camera and a sensor that are quick to simulate."""
    (path := tmp_path_factory.mktemp("camera") / "small.toml").write_text(SMALL)
    board = find_board("icebreaker", 6_000_000, str(path))
    return board, board.build((80, 50))


def noise(board):
    rng, shape = np.random.default_rng(0), (board.camera.height, board.camera.width)
    return (rng.integers(256, size=shape, dtype=np.uint8) for _ in count())


def watched(pictures, board, config):
    """The camera, and what the sensor sees of each picture that it has been given."""
    seen, window = [], board.camera.window(config)
    return VirtualCamera(seen.append(binned(each, window)) or each for each in pictures), seen


def test_the_ov7670s_table_agrees_with_itself():
    table = find_camera("OV7670")
    registers = dict(step for step in table.setup if isinstance(step, bytes))
    left, right = (registers[0x17 + i] << 3 | registers[0x32] >> 3 * i & 7 for i in (0, 1))
    top, bottom = (registers[0x19 + i] << 2 | registers[0x03] >> 2 * i & 3 for i in (0, 1))
    assert ((right - left) % 784, bottom - top) == (table.width, table.height)
    assert round(24e6 / table.frame_clocks) == 30


@pytest.mark.parametrize("name", ["ulx3s", "ulx3s-45f", "ulx3s-25f", "icebreaker"])
def test_every_camera_build_fits_and_takes_the_same_window(name):
    board = find_board(name, camera="ov7670")
    assemble(Program.load(SHIPPED_PROGRAM), board.config)
    assert board.part.family == "ice40" or block_rams(board.config) < board.part.rams
    assert board.camera.window(board.config)[:4] == (0, 40, 640, 400)


@pytest.mark.parametrize(("name", "width"), [("ulx3s", 320), ("ulx3s-45f", 160)])
def test_a_build_that_stands_alone_holds_the_centroids_program_twice(name, width):
    board, config = board_and_build(name, Build(), None, "ov7670", True)
    assert config.width == width and len(board.boot) < BOOT_RAMS * BLOCK_BYTES
    assert block_rams(config) + BOOT_RAMS < board.part.rams


@pytest.mark.parametrize(("column", "name"), [(3, "ulx3s"), (4, "icebreaker")])
def test_the_wiring_table_is_the_bitstreams(column, name):
    text = (ROOT / "docs" / "board-camera.md").read_text()
    rows = [[cell.strip() for cell in line.split("|")] for line in text.splitlines()]
    wired = {row[1].split()[0].strip(","): row[column] for row in rows if len(row) == 6}

    def spelled(pins):
        places = [pin.split(":") for pin in pins]
        if name == "ulx3s":
            return ", ".join(f"G{'PN'[pin[-1] == '-']}{pin[:-1]}" for _, pin in places)
        numbers = ", ".join(pin for _, pin in places)
        return f"PMOD 1{'AB'[int(places[0][0][-1])]}, pin{'s' * (len(pins) > 1)} {numbers}"

    header = BOARDS[name].camera_header
    for line in ("pclk", "xclk", "vsync", "href", "scl", "sda", "reset"):
        assert wired[line.upper()] == spelled([getattr(header, line)])
    assert [wired["D0"], wired["D1"]] == [spelled(header.data.split()[i::2]) for i in (0, 1)]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("format_version = 1", "format_version = 2", "reads format_version = 1"),
        ("width = 164", "", "lacks width"),
        ("width = 164", "widht = 164", "widht is none of"),
        ("width = 164", 'width = "164"', "width must be an integer"),
        ('"UYVY"', '["RGB"]', "format must be one of"),
        ("40_000", "30", "frame_clocks must be"),
        ("0x3C", "0x78", "7 bits"),
        ("0x82]", "0x182]", "neither a list of bytes"),
        ("wait_ms = 1", "wait_ms = 900", "from 1 to 250"),
        ("[[0x50, 0x3D, 0x80]]", "[0x50, 0x3D, 0x80]", "neither a list of bytes"),
        ("[[0x50, 0x3D, 0x80]]", "5", "a list of steps"),
        ("setup = ", "setup ", "line 8"),
        ("width = 164", "width = 100", "gives only 100x108"),
    ],
)
def test_a_faulty_table_is_refused(refused, tmp_path, old, new, reason):
    (path := tmp_path / "mine.toml").write_text(SMALL.replace(old, new))
    refused(reason, "bitstream", "--out", tmp_path, "--board", "icebreaker", "--camera", path)


@pytest.mark.parametrize(
    ("reason", "options"),
    [
        (f"give {', '.join(SHIPPED)} or", "ulx3s --camera ov9999"),
        ("no pins for a camera", "ecpix5 --camera ov7670"),
        ("needs a camera", "ulx3s --standalone"),
        ("no RAM left", "icebreaker --camera ov7670 --standalone"),
        ("give a smaller --size", "ulx3s --camera ov7670 --standalone --size 640x400"),
        ("leave events out", "ulx3s --camera ov7670 --with events"),
    ],
)
def test_a_build_that_cannot_be_is_refused(refused, tmp_path, reason, options):
    refused(reason, "bitstream", "--out", tmp_path, "--board", *options.split())


def test_colour_bars_show_crossed_data_lines():
    bars = np.tile(np.repeat(np.uint8([255, 226, 179, 150, 105, 76, 29, 0]), 20), (9, 1))
    check_bars(bars), check_bars(bars[:, ::-1]), check_bars(bars[:, 40:120])
    for wrong in (bars << 4 | bars >> 4, bars & 0x7F, np.full_like(bars, 128)):
        with pytest.raises(BlisscamError, match="D0 to D7"):
            check_bars(wrong)


def test_the_self_test_passes_and_frames_from_the_host_are_refused(cli, refused, small, tmp_path):
    with VirtualBoard(*small, camera=VirtualCamera(noise(small[0]))) as board:
        result = cli("selftest", *FAST, "--port", board.port)
        refused("no --camera", "run", "demo", "--out", tmp_path, *FAST, "--port", board.port)
    assert result.out.count("ok  ") == 7 and "equals the model" in result.out, result


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("no-answer", "no answer on I2C"),
        ("no-clock", "no pixel clock"),
        ("wrong-width", "lines have the wrong size"),
        pytest.param("no-sync", "check VSYNC", marks=SLOW),
        pytest.param("wrong-height", "frames have the wrong size", marks=SLOW),
    ],
)
def test_the_self_test_tells_the_faults_apart(refused, small, fault, message):
    with VirtualBoard(*small, camera=VirtualCamera(noise(small[0]), fault)) as board:
        assert "at `camera`" in refused(message, "selftest", *FAST, "--port", board.port).err


def test_packets_equal_the_model_while_commands_cross_them(small):
    (board, config), (camera, seen) = small, watched(noise(small[0]), *small)
    with VirtualBoard(board, config, camera=camera) as virtual:
        log = overhear(transport := SerialTransport(board, virtual.port))
        with BoardEngine(transport, 30) as engine:
            session = CameraSession(engine)
            session.load(Program.load(SHIPPED_PROGRAM))
            for index, _ in enumerate(islice(session.stream(), 12)):
                session.feed_back(np.roll(some_feedback(config), index) if index != 8 else None)
                if index % 4 == 2:
                    session.write(budget=40 * index, sigma=9 * index)
    found = replay(*log, config, seen)
    assert {RoiSource.WHOLE, RoiSource.NETWORK} <= {packet.source for packet, _ in found}
    assert len({index - packet.frame for packet, index in found}) == 1, "a dropped frame counts"
    assert found[-1][0].frame >= len(found) >= 12 and not session.recoveries


@SLOW
def test_the_stream_outlives_a_reset_and_a_faulty_cable(small):
    with (
        VirtualBoard(*small, camera=VirtualCamera(noise(small[0])), fault_rate=2e-4) as board,
        BoardEngine(SerialTransport(small[0], board.port), 3) as engine,
    ):
        session, captures = CameraSession(engine), []
        session.write(fixed_theta=1, theta=6)
        for index, (_, capture) in enumerate(islice(session.stream(), 60)):
            session.feed_back(some_feedback(small[1]))
            captures.append(capture)
            if index == 30:
                board.press_reset()
    whole = [capture[0] for capture in captures if capture]
    assert 30 < len(whole) < 60 and session.recoveries and {each.theta for each in whole} == {6}
    assert all(one.frame < other.frame for one, other in pairwise(whole))


def test_live_reports_an_unplugged_camera_and_tracks_again(cli, small, tmp_path):
    def lines():
        return (tmp_path / "track.csv").read_text().splitlines()[1:]

    def unplug(board):
        """For long enough that the board gives up on the camera, and the host asks why."""
        while not ((tmp_path / "track.csv").exists() and len(lines()) > 1):
            time.sleep(0.02)
        board.toggle_camera()
        reported.wait(120)
        board.toggle_camera()

    pictures = list(islice(looped(Input("demo"), small[0].camera, small[1]), 4))
    camera, reported = VirtualCamera(pictures[i % 4] for i in count()), threading.Event()
    with VirtualBoard(*small, camera=camera) as board, pytest.MonkeyPatch.context() as patch:
        said = []
        patch.setattr("blisscam.loop.board_camera.say", lambda s: (said.append(s), reported.set()))
        threading.Thread(target=unplug, args=[board], daemon=True).start()
        result = cli("live", *FAST, "--port", board.port, "--frames", 16, "--out", tmp_path)
    assert result.status == 0 and "equals the model" not in result.out, result
    assert "Waiting for it" in said[0] and said[-1] == "The camera is back."
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert len(summary["warnings"]) == 1 and summary["frames"] == 16
    # So small a sensor misses the odd pupil, and which frames it is shown depends on the host.
    assert "1" in [line.split(",")[2] for line in lines()[-4:]]


@SLOW
def test_the_ulx3s_carries_a_real_clip_at_the_cameras_rate_and_equals_the_model(eyes):
    board = find_board("ulx3s", camera="ov7670")
    config, clip = board.config, Input(str(eyes / "wide_gaze" / "eye.mp4"))
    camera, seen = watched(looped(clip, board.camera, config), board, config)
    with VirtualBoard(board, config, camera=camera) as virtual:
        log = overhear(transport := SerialTransport(board, virtual.port))
        with BoardEngine(transport, 60) as engine:
            session = CameraSession(engine)
            session.load(Program.load(SHIPPED_PROGRAM))
            budget = link_budget(config, board.bytes_per_second / engine.camera_fps)
            loop = Loop(session, LearnedTracker(), Settings(budget=budget))
            stream = (capture[0] for _, capture in islice(session.stream(), 60))
            pupils = {packet.frame: loop.track(packet).pupil for packet in stream}
    found = replay(*log, config, seen)
    sizes = [len(packet.to_bytes()) for packet, _ in found]
    sources = Counter(packet.source.name for packet, _ in found)
    print(f"{len(found)} frames of {np.mean(sizes):.0f} bytes, {max(sizes)} at most; {sources}")
    assert [packet.frame for packet, _ in found] == list(range(len(found))), "none is dropped"
    assert [index - found[0][1] for _, index in found] == list(range(len(found)))
    listed = read_reference(eyes / "wide_gaze" / "pupil.csv")  # It leaves out the opening blink.
    shown = [pupil for frame, pupil in pupils.items() if frame + found[0][1] in listed]
    assert len(shown) > 30 and np.mean([bool(pupil) for pupil in shown]) >= 0.95


@SLOW
def test_a_board_that_stands_alone_sends_the_models_positions_unasked():
    board, config = board_and_build("ulx3s", Build(), None, "ov7670", True)
    camera, seen = watched(looped(Input("demo"), board.camera, config), board, config)
    splitter, sent = link.Splitter(), []
    with VirtualBoard(board, config, camera=camera) as virtual:
        with serial.Serial(virtual.port, board.baud, timeout=300) as port:
            while len(sent) < 6:
                data = port.read_until(b"\0")
                assert data
                sent += [b"\0" + coded + b"\0" for coded in splitter.feed(data)]
        with BoardEngine(SerialTransport(board, virtual.port), 60) as engine:
            assert isinstance(CameraSession(engine).snapshot()[0], packets.FramePacket)
    stand_alone(model := Driver(GoldenEngine(config)))
    numbers = [packets.parse(coded).frame for coded in sent]
    for number, coded in zip(numbers, sent, strict=True):
        model.write(frame=number)
        # The first frame after the camera's set-up only shows that it has the right size.
        assert model.capture(seen[1 + number])[1] == coded
    assert numbers == [0, 2, 3, 4, 5, 6], "only the search outlasts the blanking"
    assert packets.parse(sent[-1]).position
