"""Which modes there are. Each has a folder of this name in all three packages' `modes`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from golden.config import Config
from golden.link.records import Setting
from golden.link.wire import Mode, Opcode

MODES = (
    "centroid",
    "events",
    "image",
    "coded",
)


@dataclass(frozen=True, kw_only=True)
class Interface:
    """What a mode adds to the protocol. Its `formats` module has one, named ``INTERFACE``."""

    option: str
    """The field of ``Config`` that builds it."""
    first_register: int
    settings: Callable[[Config], list[Setting]]
    constants: Callable[[Config], list[tuple[int, str, int, str]]] = lambda _: []
    """The address, name, value and meaning of each."""
    number: Mode | None = None
    """It answers frames while the ``mode`` register holds this."""
    samples: bool = False
    """It wants those frames' ROI and θ chosen first."""
    bodies: Callable[[Config], dict[Opcode, range]] = lambda _: {}
    """Its own commands, with the lengths that each one's body may have."""


def built(config: Config) -> dict[str, Interface]:
    every = {name: import_module(f"golden.modes.{name}.formats").INTERFACE for name in MODES}
    return {name: mode for name, mode in every.items() if mode.option in config.options}


def mode_bodies(config: Config) -> dict[Opcode, range]:
    return {k: v for mode in built(config).values() for k, v in mode.bodies(config).items()}
