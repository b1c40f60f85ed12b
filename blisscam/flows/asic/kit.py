"""A kit file says where a process's files are, and what they leave unsaid. See docs/asic.md."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from blisscam.errors import BlisscamError, reporting
from blisscam.files.sheets import read_text
from blisscam.files.tables import checked

SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("kits").glob("*.toml"))}
FORMAT_VERSION = 1


@dataclass(frozen=True)
class ClockGate:
    cell: str
    pins: dict[str, str]
    """For each pin of the cell, a port of the export's clock gate."""


@dataclass(frozen=True)
class SramFamily:
    names: str
    """A regular expression for its macros' names, with the groups ``words`` and ``bits``."""
    ports: int
    pins: dict[str, str]
    """For each pin, a Verilog expression in the signals that ``rams.py`` gives a tile."""


@dataclass(frozen=True)
class Sram:
    """The macros' files, with ``{}`` for a macro's name."""

    lef: str
    corners: dict[str, str]
    families: list[SramFamily]
    gds: str = ""


@dataclass(frozen=True)
class BlackBox:
    """What is assumed of a RAM in a kit that has none."""

    bit_um2: float
    two_port_factor: float
    periphery_um: float
    """Is added to the width and the height of the array of bits."""
    access_ns: float
    """From the clock to the data, for 1 kbit or less."""
    access_ns_per_doubling: float
    setup_ns: float
    hold_ns: float
    pin_pf: float
    drive_kohm: float
    blocked_layers: list[str]
    """The last is horizontal, and has the pins."""
    pin_width_um: float
    pin_pitch_um: float


@dataclass(frozen=True)
class Layout:
    """Each is a variable of the Tcl scripts. ``wires``, ``power_grid`` and ``taps`` are Tcl."""

    site: str
    utilisation: float
    """Of the area that the macros leave, before buffers are added."""
    margin_um: float
    signal_layers: list[str]
    """The lowest and the highest."""
    pin_layers: list[str]
    """The horizontal and the vertical one."""
    clock_buffer: str
    max_transition_ns: float
    hold_margin_ns: float
    wires: str
    power_grid: str
    taps: str = ""
    setup_margin: float = 0.01
    """The slack that repair aims for, as a share of the period."""
    tree_fanout: int = 0
    """The loads on each buffer of a large net's tree, where the Liberty sets no such limit."""
    halo_um: float = 0
    channel_um: float = 0
    """Is kept clear of other macros, in front of a macro's pins."""
    macros_block_pins: bool = False
    """Few wires can cross a macro: keep the left edge for the pins, and logic out of channels."""
    shortest_row_um: float = 0
    """A row between macros is removed if it is too short to cross a power strap."""
    spare_tracks: dict[str, float] = field(default_factory=dict)
    """The share of a layer's tracks that global routing leaves free, where it is not a quarter."""
    clock_layers: list[str] = field(default_factory=list)
    hold_cells: list[str] = field(default_factory=list)
    """Cells of ``dont_use`` that may repair hold."""
    fillers: list[str] = field(default_factory=list)
    tracks: list[list] = field(default_factory=list)
    """Layer, x offset, x pitch, y offsets and y pitch. Without them, the LEF's pitches serve."""


@dataclass(frozen=True)
class Kit:
    """File names are relative to ``folder``."""

    folder: Path
    format_version: int
    name: str
    mhz: float
    lef: list[str]
    corners: dict[str, list[str]]
    """Each corner's Liberty files. The first corner is the slowest."""
    layout: Layout
    note: str = ""
    nm: float = 0
    """The node, and the typical corner's supply. Only `blisscam energy` needs them."""
    volts: float = 0
    dont_use: list[str] = field(default_factory=list)
    tie_high: str = ""
    """As cell/pin."""
    tie_low: str = ""
    gds: list[str] = field(default_factory=list)
    layer_map: str = ""
    extraction_rules: str = ""
    clock_gate: ClockGate | None = None
    sram: Sram | None = None
    black_box: BlackBox | None = None

    @property
    def slow_corner(self) -> str:
        return next(iter(self.corners))

    def liberty(self, corner: str = "") -> list[Path]:
        """The standard cells' files, by default at the slowest corner."""
        return [self.folder / name for name in self.corners[corner or self.slow_corner]]

    def names(self, *, route: bool = False) -> list[str]:
        """The files that every design needs."""
        later = [*self.gds, self.layer_map, self.extraction_rules] if route else []
        liberty = [name for names in self.corners.values() for name in names]
        return [name for name in (*self.lef, *liberty, *later) if name]

    def missing(self, names: list[str]) -> list[str]:
        return [name for name in names if not (self.folder / name).is_file()]

    def require(self, names: list[str]) -> None:
        if missing := self.missing(names):
            raise BlisscamError(
                f"{self.folder} lacks {', '.join(missing)}, which {self.name} needs; "
                "copy the kit whole, in the layout of its source"
            )


def read_kit(path: Path, folder: Path) -> Kit:
    with reporting((ValueError, re.error), f"{path} is no kit file: ", "; see docs/asic.md"):
        table = tomllib.loads(read_text(path))
        if table.get("format_version") != FORMAT_VERSION:
            raise ValueError(f"its format_version must be {FORMAT_VERSION}")
        kit: Kit = checked(Kit, table | {"folder": folder.resolve()}, "")
        if not 1 <= kit.mhz <= 10_000:
            raise ValueError("mhz must be from 1 to 10000")
        if not 0 < kit.layout.utilisation < 1:
            raise ValueError("layout.utilisation must be between 0 and 1")
        if kit.sram and kit.sram.corners.keys() != kit.corners.keys():
            raise ValueError("sram.corners must name the same corners as corners")
        for family in kit.sram.families if kit.sram else []:
            if not {"words", "bits"} <= re.compile(family.names).groupindex.keys():
                raise ValueError("an SRAM family's names must have the groups words and bits")
    return kit


def find_kit(folder: Path, file: Path | None = None) -> Kit:
    """The kit that ``file`` describes, or else the shipped one whose files are in ``folder``."""
    if not folder.is_dir():
        raise BlisscamError(f"{folder} is not a folder; --pdk takes the folder of a process kit")
    kits = [read_kit(path, folder) for path in ([file] if file else SHIPPED.values())]
    kit = max(kits, key=lambda kit: len(kit.names()) - len(kit.missing(kit.names())))
    if not file and kit.missing(kit.names()) == kit.names():
        expected = ", ".join(f"{each.lef[0]} for {each.name}" for each in kits)
        raise BlisscamError(
            f"{folder} is no kit that we know: it should hold {expected}; "
            "give that folder, or describe your kit with --kit FILE"
        )
    kit.require(kit.names())
    return kit
