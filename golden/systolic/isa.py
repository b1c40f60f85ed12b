"""The format of a program binary, as the LOAD command carries it. See docs/npu.md."""

from enum import IntEnum

from golden.config import MAX_MAP_SIDE, Config
from golden.link.records import record

INPUT_CHANNELS = 2
"""Channel 0 of the network's input is the pooled event map, channel 1 the host's feedback."""

BOX_STEPS_PER_CELL = 4
"""The network gives x0, y0, x1, y1 in quarters of a cell, with -128 at the grid's corner."""

MAX_LAYERS = 8
MAX_STRIDE = 8
MAX_PADDING = 15
MAX_SHIFT = 47

BLOCK_PIXELS = MAX_MAP_SIDE
"""Output pixels whose sums the accumulators hold at once: at least a row of any map."""

SHORTEST_PASS = 4
"""Cycles between two visits to an accumulator, so that a sum is written before it is read."""


class Operation(IntEnum):
    """In all but the first, an output channel reads only the input channel of its own number."""

    CONVOLVE = 0
    DEPTHWISE = 1
    SUM = 2
    MAXIMUM = 3

    @property
    def pools(self) -> bool:
        """Every tap has the weight 1."""
        return self >= Operation.SUM


DESCRIPTOR_BYTES = 32

DESCRIPTOR = record(
    origin="u2",  # word address of the top left tap, padding included
    plane="u2",  # words from one tile of input channels to the next
    row_step="u2",  # words from one output row's taps to the next's
    block_step="u2",  # words from one block's taps to the next's
    out_base="u2",
    in_tiles="u2",
    out_tiles="u2",
    in_width="u1",
    in_height="u1",
    out_width="u1",
    out_height="u1",
    kernel_width="u1",
    kernel_height="u1",
    stride="u1",
    pad_left="u1",
    pad_top="u1",
    pad_value="i1",
    zero_point="i1",
    relu="u1",
    block_rows="u1",  # output rows in a block
    block_drop="u1",  # input rows from one block to the next, modulo 256
    last="u1",
    operation="u1",
)

CHANNEL = record(bias="i4", multiplier="u2", shift="u1", spare="u1")

CHANNELS_OFFSET = MAX_LAYERS * DESCRIPTOR_BYTES


def weights_offset(config: Config) -> int:
    return CHANNELS_OFFSET + config.channels * CHANNEL.itemsize


def load_sizes(config: Config) -> range:
    """The lengths that a LOAD command's body may have."""
    return range(weights_offset(config) + 1, weights_offset(config) + config.weight_bytes + 1)
