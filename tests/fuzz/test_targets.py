"""The fuzz targets as seeded property tests: good inputs with a few bytes changed."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fuzz.targets import TARGETS

EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 2), st.binary(max_size=2)), max_size=4)


@pytest.mark.parametrize("target", TARGETS)
def test_a_parser_reads_or_refuses(target):
    @settings(max_examples=300)
    @given(st.sampled_from(TARGETS[target]()), EDITS)
    def check(seed, edits):
        data = bytearray(seed)
        for place, length, new in edits:
            data[(at := int(place * len(data))) : at + length] = new
        target(bytes(data))

    check()
