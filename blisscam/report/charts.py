"""Charts as SVG that can stand inside a page."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "blisscam",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a94a0",
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#8a94a040",
    "xtick.color": "#8a94a0",
    "ytick.color": "#8a94a0",
    "legend.frameon": False,
}


class Chart:
    axes: Any
    svg: Markup


@contextmanager
def chart(height: float = 3.2) -> Iterator[Chart]:
    """Draw on ``axes`` within the block; ``svg`` is there after it."""
    with matplotlib.rc_context(_STYLE):
        made, figure = Chart(), Figure((6.4, height), layout="constrained")
        made.axes = figure.subplots()
        yield made
        text = io.StringIO()
        figure.savefig(
            text,
            format="svg",
            transparent=True,
            metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")),
        )
    made.svg = Markup(text.getvalue()[text.getvalue().index("<svg") :])
