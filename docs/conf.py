"""Sphinx's settings for `make site`."""

import re

from sphinx.application import Sphinx

project = "blisscam"
html_title = "blisscam"
extensions = ["myst_parser"]
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False
html_theme_options = {"top_of_page_buttons": []}
html_show_search_summary = False  # It fetches each page, which a browser refuses for files.


def _contents_as_toctrees(app: Sphinx, page: str, source: list[str]) -> None:
    """The index lists the pages as plain Markdown, and each of its lists becomes a menu."""
    for heading, body in re.findall(r"^## (.*)\n([^#]*)", source[0] * (page == "index"), re.M):
        pages = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\.md\)", body, re.M))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n{pages}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _contents_as_toctrees)
