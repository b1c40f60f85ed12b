"""How much a build spends on speed. None of this changes a result, or a program's binary."""

from golden.config import Config
from golden.systolic.isa import INPUT_CHANNELS


def for_speed(config: Config) -> bool:
    """Whether to spend area on speed. Only a large FPGA has registers, DSPs and RAMs to spare."""
    return not (config.compact or config.standard_cells)


def read_latency(config: Config) -> int:
    """A register on each side of a RAM keeps its long wires out of every other path."""
    return 1 if config.compact else 3


def taps_at_once(config: Config) -> int:
    """The kernel taps in one pass of the first layer. Each tap uses two rows of the array."""
    return config.array_size // INPUT_CHANNELS if for_speed(config) else 1


def results_at_once(config: Config) -> int:
    """The number of requantisers."""
    return max(config.array_size // 4, 1) if for_speed(config) else 1
