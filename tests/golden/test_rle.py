from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from golden import rle
from golden.link.wire import MAX_RICE, RAW, RICE_FOR_THETA
from tb.rle import lines


def test_the_example_of_the_docs():
    mask = np.array([0, 0, 0, 0, 0, 1, 1, 0], bool)
    # k = 2, low bit first: 1 | 0 10 0000000000 | 0 00 1111111111 | 1 | 0000
    assert rle.encode(mask, np.array([0, 1023], np.uint16), 2, 10) == bytes.fromhex("0500fe0f")


@pytest.mark.parametrize("bits", [8, 10])
@pytest.mark.parametrize("kind", [lines.random_lines, lines.boundary_lines, lines.densest_lines])
def test_round_trip(kind, bits):
    for line in kind(np.random.default_rng(0), bits):
        mask, values = rle.decode(line.coded, len(line.mask), line.rice, bits)
        assert np.array_equal(mask, line.mask) and np.array_equal(values, line.values)


@given(st.binary(max_size=6), st.integers(1, 40), st.sampled_from([0, 1, 2, 4, MAX_RICE, RAW]))
def test_only_the_encoders_own_bytes_decode(data, length, rice):
    try:
        mask, values = rle.decode(data, length, rice, 8)
    except rle.MalformedRuns:
        return
    assert len(mask) == length and rle.encode(mask, values, rice, 8) == data


@pytest.mark.parametrize(("length", "message"), [(6, "go past"), (12, "stop before")])
def test_runs_must_end_with_the_roi(length, message):
    with pytest.raises(rle.MalformedRuns, match=message):
        rle.decode(bytes.fromhex("0500fe0f"), length, 2, 10)


@pytest.mark.parametrize("theta", range(10))
def test_the_rice_parameter_is_the_best_one(theta):
    skipped = sum(comb(10, ones) for ones in range(theta + 1)) / 1024
    bits_per_sample = [k + 1 / (1 - skipped**2**k) for k in range(MAX_RICE + 1)]
    assert RICE_FOR_THETA[theta] == np.argmin(bits_per_sample)
