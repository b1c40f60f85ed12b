"""Charts as SVG that can be embedded in a page."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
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


def plot_svg(draw: Callable[[Any], object]) -> Markup:
    """``draw`` is given the axes. Labelled series get a legend beside them."""
    with matplotlib.rc_context(_STYLE):
        figure, text = Figure((6.4, 3.4), layout="constrained"), io.StringIO()
        draw(axes := figure.subplots())
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", transparent=True, metadata=unsigned)
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])


def stacked_bars(
    names: Sequence[str], parts: Sequence[dict[str, float]], unit: str
) -> Callable[[Any], None]:
    """Draws a bar for each name, from its parts."""

    def plot(axes: Any) -> None:
        left = np.zeros(len(names))
        for part in parts[0]:
            axes.barh(names, sizes := [p[part] for p in parts], left=left, label=part)
            left = left + sizes
        axes.set(xlabel=unit, ylim=(len(names) - 0.5, -0.5), xlim=(0, 1.03 * left.max()))
        axes.yaxis.grid(False)

    return plot


def save_plots(path: Path, *draws: Callable[[Any], object]) -> None:
    """Saves plots side by side as a picture for the docs, with the last plot's legend."""
    with matplotlib.rc_context(_STYLE | {"xtick.color": "black", "ytick.color": "black"}):
        figure = Figure((3 + 3.4 * len(draws), 3.2), layout="constrained")
        for draw, axes in zip(draws, figure.subplots(1, len(draws), squeeze=False)[0], strict=True):
            draw(axes)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        figure.savefig(path, dpi=100, metadata={"Software": None})
