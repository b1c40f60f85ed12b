"""How much a build spends on speed. None of this changes a result, or a program's binary."""

from golden.config import Config
from golden.systolic.isa import INPUT_CHANNELS


def for_speed(config: Config) -> bool:
    """A large FPGA has registers, DSPs and RAM blocks to spare. A chip and a small one have not."""
    return not (config.compact or config.standard_cells)


def read_latency(config: Config) -> int:
    """A register on each side of a RAM keeps its long wires out of every other path."""
    return 1 if config.compact else 3


def taps_at_once(config: Config) -> int:
    """The input has two channels, so neighbouring taps of the first layer fill the other rows."""
    return config.array_size // INPUT_CHANNELS if for_speed(config) else 1


def results_at_once(config: Config) -> int:
    """The number of requantisers."""
    return max(config.array_size // 4, 1) if for_speed(config) else 1
