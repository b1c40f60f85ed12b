import numpy as np
import pytest

from blisscam.driver import Driver
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.chip.engine import ChipEngine
from blisscam.engines.rtl import RtlEngine
from blisscam.streams import Losses, read_stream
from golden.sensor import Sensor
from tb import stimulus


@pytest.fixture(scope="module")
def coded():
    rng, sensor = np.random.default_rng(0), Sensor(stimulus.small_config())
    return [
        sensor.feed(stimulus.frame(rng.integers(256, size=(14, 20), dtype=np.uint8)))
        for _ in range(4)
    ]


def test_damage_to_any_byte_costs_at_most_its_own_frame(coded, tmp_path):
    for at in range(len(coded[1])):
        for replacement in (b"", b"\0", b"\x5a"):
            damaged = coded[1][:at] + replacement + coded[1][at + 1 :]
            (tmp_path / "s").write_bytes(b"".join([coded[0], damaged, *coded[2:]]))
            losses = Losses()
            found = [packet.to_bytes() for packet in read_stream(tmp_path / "s", losses)]
            if damaged.strip(b"\0") == coded[1].strip(b"\0"):
                assert found == coded and not losses
            else:
                assert found == [coded[0], *coded[2:]] and losses.gaps == [range(1, 2)]


def test_a_cut_stream_gives_its_whole_frames_and_says_what_was_lost(coded, cli, tmp_path):
    (tmp_path / "s").write_bytes(b"".join(coded)[5:-5])
    result = cli("decode", tmp_path / "s", "--out", tmp_path / "d.npz")
    assert result.status == 0 and "2 damaged or cut packet(s); lost frame(s) 0" in result.err
    assert np.load(tmp_path / "d.npz")["frame"].tolist() == [1, 2]


def test_decode_refuses_what_it_cannot_do(coded, refused, tmp_path):
    stream, out = tmp_path / "s", tmp_path / "d.npz"
    refused("No such file", "decode", stream, "--out", out)
    stream.write_bytes(b"not a stream")
    refused("no whole frame", "decode", stream, "--out", out)
    refused("one of the inputs", "decode", stream, "--out", stream)
    other = Sensor(stimulus.small_config(4, 4)).feed(stimulus.frame(np.zeros((4, 4), np.uint8)))
    stream.write_bytes(coded[0] + other)
    refused("several sizes", "decode", stream, "--out", out)
    assert not out.exists()


@pytest.mark.signoff
@pytest.mark.parametrize("engine", [RtlEngine, ChipEngine])
def test_the_link_top_and_the_chip_stamp_frames_and_no_replies(engine):
    config = stimulus.small_config(stamps=True, array_size=2, chip=engine is ChipEngine)
    with CheckedEngine(engine(config)) as checked:
        driver = Driver(checked)
        driver.write(stamp_hz=1000, frame=40)
        stamps = [driver.capture(np.full((14, 20), 9, np.uint8))[0].stamp for _ in range(2)]
        assert driver.read("stamp_hz") == 1000
    assert [stamp.source_frame for stamp in stamps] == [40, 41]
    assert 0 < stamps[0].cycles < stamps[1].cycles and stamps[1].hz == 1000
