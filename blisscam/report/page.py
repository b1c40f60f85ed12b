"""Fills a template into one HTML file."""

from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from blisscam.errors import plural
from blisscam.files import replacing


def _scripts(*names: str) -> Markup:
    """Files of `scripts/`, each inside its own tag."""
    texts = (files("blisscam.report").joinpath(f"scripts/{n}.js").read_text("utf-8") for n in names)
    return Markup("".join(f"<script>\n{text}</script>\n" for text in texts))


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("blisscam.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {}  # A chart's series stay in their order.
_TEMPLATES.globals.update(scripts=_scripts, plural=plural)


def render_page(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)


def write_page(path: Path, template: str, **values: Any) -> None:
    with replacing(path) as draft:
        draft.write_text(render_page(template, **values), "utf-8", "replace")
