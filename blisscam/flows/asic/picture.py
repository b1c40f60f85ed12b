"""Draws a layout's cells, coloured by block."""

from pathlib import Path

import matplotlib
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from blisscam.files import replacing
from blisscam.flows.asic.measured import Measured

_PAIRS = matplotlib.colormaps["tab20"].colors  # type: ignore[attr-defined]
COLOURS = _PAIRS[::2] + _PAIRS[1::2]


def draw_layout(measured: Measured, blocks: list[str], title: str, path: Path) -> None:
    """A macro is paler than its block's cells, and has an outline."""
    colours = dict(zip(blocks, COLOURS, strict=False))
    figure = Figure((9.4, 6.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    for is_macro, style in ((False, {"linewidths": 0.15}), (True, {"alpha": 0.35})):
        cells = [cell for cell in measured.cells if cell.is_macro == is_macro]
        corners = [[(x, y), (x + w, y), (x + w, y + h), (x, y + h)] for *_, x, y, w, h in cells]
        fills = [colours[cell.block] for cell in cells]
        edges = "black" if is_macro else "face"
        axes.add_collection(PolyCollection(corners, facecolors=fills, edgecolors=edges, **style))  # type: ignore[arg-type]
    width, height = measured.die_um
    axes.set(xlim=(0, width), ylim=(0, height), aspect=1, xlabel="µm", title=title)
    keys = [Patch(color=colour, label=block) for block, colour in colours.items()]
    if any(cell.is_macro for cell in measured.cells):
        keys.append(Patch(facecolor="0.85", edgecolor="0.4", label="RAM, in its block's colour"))
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    with replacing(path) as draft:
        figure.savefig(draft, bbox_inches="tight")
        Image.open(draft).convert("RGB").quantize(128).save(draft, optimize=True)
