"""Keeps the docs' port tables and waveforms equal to the design.

A table follows the line ``<!-- ports: MODULE -->``. Its last column is written by hand, and the
others come from the module that `blisscam verilog` writes by default.
"""

import html
import json
import re
from collections.abc import Callable
from pathlib import Path

from amaranth.lib import wiring

from benchmarks.datasheet import blocks, tops
from benchmarks.datasheet.trace import Example
from blisscam.flows import export
from blisscam.flows.verilog import ports
from golden.config import Config
from golden.event_sensor import DEFAULT_SIZE
from hw.lib.axi import AxiPorts

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES: dict[str, Callable[[], Example]] = {
    make.__name__: make
    for make in (
        *(blocks.pixel_cell, blocks.decoder, blocks.systolic_array, blocks.output_buffer),
        *(blocks.rle_encoder, blocks.rle_decoder),
        *(tops.link, tops.chip, tops.camera, tops.receiver, tops.imager, tops.events),
    )
}
_TILE = Config(width=DEFAULT_SIZE[0], height=DEFAULT_SIZE[1])
_TABLE = re.compile(r"(<!-- ports: (\w+) -->\n)((?:\|.*\n)*)")


def _module(wanted: str) -> wiring.Component:
    for top in export.TOPS:
        name, design, beside = export.modules(top, _TILE if top == "events" else Config())
        if name == wanted:
            return design
        if make := beside.get(wanted.removeprefix("ip_")):
            return AxiPorts(make())
    raise LookupError(f"`blisscam verilog` writes no module {wanted}")


def _table(match: re.Match[str]) -> str:
    """A row may name several ports, if they go the same way."""
    known = ports(_module(match[2]))
    old = [[cell.strip() for cell in row.split("|")[1:-1]] for row in match[3].splitlines()[2:]]
    rows = [([n for n in re.findall(r"`(\w+)`", row[0]) if n in known], row[-1]) for row in old]
    listed = {name for names, _ in rows for name in names}
    text = "| Port | Direction | Bits | Meaning |\n|---|---|--:|---|\n"
    for names, meaning in [*rows, *(([name], "") for name in known if name not in listed)]:
        if names:
            ways = dict.fromkeys(known[name][1].value.removesuffix("put") for name in names)
            assert len(ways) == 1, f"{names} do not all go the same way"
            bits = "<br>".join(f"{len(known[name][0])}" for name in names)
            text += f"| `{'`<br>`'.join(names)}` | {next(iter(ways))} | {bits} | {meaning} |\n"
    return match[1] + text


def with_ports(page: str) -> str:
    return _TABLE.sub(_table, page)


def wave_file(name: str) -> Path:
    return DOCS / "waves" / f"{name}.svg"


def description(name: str) -> str:
    """The simulated waveform as WaveJSON, in the element that its picture carries."""
    return f"<desc>{html.escape(json.dumps(EXAMPLES[name]().waves()), quote=False)}</desc>"


def picture(name: str) -> str:
    import wavedrom  # It is in the `docs` extra.

    described = description(name)
    svg = wavedrom.render(html.unescape(described[6:-7])).tostring()
    ground = '<rect width="100%" height="100%" fill="white"/>'  # Some readers' pages are dark.
    ground += "<style>svg text { font-size: 9pt }</style>"
    return re.sub(r"<svg[^>]*>", lambda tag: tag[0] + described + ground, svg, count=1) + "\n"
