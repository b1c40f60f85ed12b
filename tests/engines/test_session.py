"""Flow control and recovery, against the model."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from blisscam.driver import SHIPPED_PROGRAM
from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.board.pump import Pump
from blisscam.engines.checked import Mismatch
from blisscam.errors import BlisscamError, LinkError
from blisscam.loop import selftest
from blisscam.loop.board_session import BoardSession
from golden import link, packets
from golden.link.wire import RoiSource
from golden.systolic.program import Program
from hw.boards.catalogue import BOARDS
from tb import stimulus
from tests.engines.fakes import ModelTransport, once

CONFIG = replace(BOARDS["icebreaker"].config, link_buffer=100)
IMAGE = np.random.default_rng(0).integers(256, size=(100, 160), dtype=np.uint8)


@pytest.fixture
def cable():
    return ModelTransport(CONFIG)


@pytest.fixture
def session(cable):
    with BoardEngine(cable, timeout=1) as engine:
        session = BoardSession(engine)
        session.write(seed=99, sigma=3)
        session.load(Program.load(SHIPPED_PROGRAM))
        yield session


def frames(session, count):
    """With two in flight. Each as (number, source), or None if it was lost."""
    for _ in range(count):
        session.feed_back(np.ones((25, 40), np.int8))
        session.submit(IMAGE)
    return [c and (c[0].frame, c[0].source) for c in (session.collect() for _ in range(count))]


def test_the_board_is_asked_for_its_build(session):
    assert session.config == CONFIG


@pytest.mark.parametrize(
    "fault",
    [
        lambda cable: setattr(cable, "down", once(lambda d: d[:99] + d[100:], 2000)),
        lambda cable: setattr(cable, "down", once(lambda d: d[:99] + b"\0" + d[100:])),
        lambda cable: setattr(cable, "down", once(lambda d: d + b"\0\x09\x3cdamaged\0")),
        lambda cable: setattr(cable, "up", once(lambda d: d[:99] + bytes([d[99] ^ 4]) + d[100:])),
        lambda cable: setattr(cable, "up", once(lambda d: b"")),
        lambda cable: cable.press_reset(),
    ],
    ids=["dropped", "split", "false LOAD", "flipped", "no answer", "reset"],
)
def test_a_fault_costs_the_frames_in_flight_and_no_more(session, cable, fault):
    assert frames(session, 2) == [(0, RoiSource.NETWORK), (1, RoiSource.NETWORK)]
    fault(cable)
    assert frames(session, 1) == [None]
    assert frames(session, 2) == [(3, RoiSource.NETWORK), (4, RoiSource.NETWORK)]
    assert session.recoveries == 1 and session.read("seed") == 99


def test_a_cable_that_comes_back_is_used_again(session, cable):
    cable.plugged = False
    cable.press_reset()
    threading.Timer(0.3, setattr, [cable, "plugged", True]).start()
    assert frames(session, 2) == [None, None]
    assert frames(session, 1) == [(2, RoiSource.NETWORK)]


@pytest.mark.parametrize(
    ("change", "cause"), [({"plugged": False}, "no such device"), ({"up": lambda _: b""}, "silent")]
)
def test_a_board_that_stays_away_ends_the_run(session, cable, change, cause):
    session.engine._timeout = 0.1
    vars(cable).update(change)
    with pytest.raises(BlisscamError, match=f"does not answer.*{cause}"):
        frames(session, 1)


def test_a_wrong_frame_with_a_right_crc_is_the_boards_fault(session, cable):
    def wrong(data):
        *others, last = link.Splitter().feed(data)
        packet = packets.parse(last)
        return (
            b"".join(b"\0" + o + b"\0" for o in others)
            + replace(packet, values=packet.values ^ 1).to_bytes()
        )

    cable.up = once(wrong)
    with pytest.raises(Mismatch, match="first at conversion"):
        frames(session, 1)


def test_no_more_than_the_buffer_is_sent_beyond_an_unanswered_frame(cable):
    written, frame = bytearray(), stimulus.frame(IMAGE)
    cable.down = lambda data: written.extend(data) or b""
    pump = Pump(cable)
    pump.window = 100
    for command in (stimulus.read(CONFIG, "seed"), frame, frame):
        pump.send(command)
    with pytest.raises(LinkError):
        pump.receive(0.5)
    pump.close()
    assert len(written) == len(stimulus.read(CONFIG, "seed")) + len(frame) + 2 + 100


def test_the_self_test_finds_a_stuck_bit(session, cable):
    write = cable.sensor._write
    cable.sensor._write = lambda address, value: write(
        address, value & ~4 if address == 0x14 else value
    )
    with pytest.raises(BlisscamError, match="register budget reads"):
        dict(selftest.steps(session))["registers"]()


def test_the_full_scale_program_gives_a_box_that_any_wrong_product_would_move(session):
    session.load(selftest.full_scale_program(CONFIG))
    session.feed_back(np.zeros((25, 40), np.int8))
    assert session.capture(IMAGE)[0].roi == (1, 2, 80, 50)


def test_a_released_bitstream_is_used_without_pacing(cable, capsys, monkeypatch):
    """The model, like that bitstream, has no pacer in front of it."""
    monkeypatch.setattr("blisscam.engines.board.engine.SerialTransport", ModelTransport)
    with BoardEngine(cable) as engine:
        session = BoardSession(engine)
        assert frames(session, 2) == [(0, RoiSource.WHOLE), (1, RoiSource.WHOLE)]
    assert not session.recoveries and "make program" in capsys.readouterr().err
