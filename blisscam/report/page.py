"""Fills a template into one HTML file."""

from pathlib import Path
from typing import Any

import jinja2

from blisscam.files import replacing

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("blisscam.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {}  # A chart's series stay in their order.


def render_page(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)


def write_page(path: Path, template: str, **values: Any) -> None:
    with replacing(path) as draft:
        draft.write_text(render_page(template, **values), "utf-8", "replace")
