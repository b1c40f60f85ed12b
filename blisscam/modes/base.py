"""How a mode plugs into `blisscam run`."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from golden.modes.table import MODES

SAMPLING = "theta budget full_frame roi reuse event_stride program tracker segmenter calibration"
BOARD = "sigma board port timeout"
"""Options of the sparse mode that others may take too."""


@dataclass(frozen=True)
class Run:
    """One choice of `--mode`. A folder's `options` module has ``RUNS`` and ``add_arguments``."""

    module: str
    """Its ``start(setup, stack, **own)`` gives a ``Session``. It is imported only if chosen."""
    option: str
    """What the sensor must be built with."""
    own: str
    """The options that its ``start`` takes by name."""
    shared: str = ""
    """The sparse mode's options that this mode also takes, beyond those common to all modes."""

    @property
    def takes(self) -> set[str]:
        return set(f"{self.own} {self.shared}".split())


def option_modules() -> list[ModuleType]:
    return [import_module(f"blisscam.modes.{mode}.options") for mode in MODES]
