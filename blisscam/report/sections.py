"""A report as titled tables, which go to the terminal, to a page with their plots, and to JSON."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from blisscam.files import replacing
from blisscam.report.charts import plot_svg
from blisscam.report.page import write_page
from blisscam.report.terminal import format_table


@dataclass(frozen=True)
class Section:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""
    plot: Callable[[Any], object] | None = None
    """Draws on Matplotlib axes."""

    def __str__(self) -> str:
        return f"{self.title}\n\n{format_table(self.header, self.rows)}\n"


def write_report(
    page: Path, title: str, intro: str, sections: Sequence[Section], figures: dict[str, Any]
) -> None:
    """Write the page, and ``figures`` beside it as JSON."""
    drawn = [(section, section.plot and plot_svg(section.plot)) for section in sections]
    write_page(page, "sections.html", title=title, intro=intro, sections=drawn)
    with replacing(page.with_suffix(".json")) as draft:
        draft.write_text(json.dumps({"format_version": 1} | figures, indent=2) + "\n")
