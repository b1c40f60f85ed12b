"""What a mode is to `blisscam run`."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from golden.modes.table import MODES

SAMPLING = "theta budget full_frame roi reuse program tracker segmenter calibration"
BOARD = "sigma board port timeout"
"""Options of the sparse mode that others may take too."""


@dataclass(frozen=True)
class Run:
    """One choice of `--mode`. A folder's `options` module has ``RUNS`` and ``add_arguments``."""

    module: str
    """It has ``start``, which gives a ``Session``. It is imported only when it is chosen."""
    option: str
    """What the sensor must be built with."""
    takes: str
    """The options that it takes beyond the common ones."""


def option_modules() -> list[ModuleType]:
    return [import_module(f"blisscam.modes.{mode}.options") for mode in MODES]
