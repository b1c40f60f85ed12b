"""The code for differences of samples, and its packets."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from blisscam.streams import read_stream
from golden import link, packets, rle


def test_a_worked_example():
    """With j = 1 the steps 1, -2 and 100 fold to 2, 3 and 200: `10 0`, `10 1` and an escape."""
    bits = "0" "100" "0" "101" "1" "0" "1111" "00010011"  # fmt: skip
    mask, values = np.array([1, 1, 0, 1], bool), np.array([1, 255, 99])
    assert rle.encode(mask, values, 0, 8, 2) == int(bits[::-1], 2).to_bytes(3, "little")


@pytest.mark.parametrize("rice", [0, 3, 7, rle.RAW])
@pytest.mark.parametrize("bits", [8, 10])
def test_every_line_comes_back_and_no_cut_one_does(rice, bits):
    rng = np.random.default_rng(rice)
    for differences in list(range(1, 8)) * 20:
        mask = rng.random(rng.integers(1, 60)) < (1 if rice == rle.RAW else rng.random())
        steps = rng.normal(0, 2.0 ** rng.integers(-2, bits), mask.sum())
        values = np.cumsum(steps).astype(int) % (1 << bits)
        coded = rle.encode(mask, values, rice, bits, differences)
        got = rle.decode(coded, len(mask), rice, bits, differences)
        assert np.array_equal(got[0], mask) and np.array_equal(got[1], values)
        for bad in (coded[:-1], coded + b"\0"):
            with pytest.raises(rle.MalformedRuns):
                rle.decode(bad, len(mask), rice, bits, differences)


def test_only_version_2_may_hold_differences():
    plain = next(read_stream(Path(__file__).parents[1] / "stored" / "stream-1.bin"))
    message = replace(plain, differences=3).to_message()
    assert message[0] == 2 and packets.parse(link.frame(message)).differences == 3
    with pytest.raises(link.DamagedPacket):
        packets.parse(link.frame(b"\1" + message[1:]))
