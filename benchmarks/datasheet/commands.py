"""docs/commands.md, written from the Makefile and from each command's help."""

import argparse
import re
from pathlib import Path

from blisscam.cli import COMMANDS, describe

MAKEFILE = Path(__file__).parents[2] / "Makefile"
_HEAD = """\
# Commands

<!-- `make docs` writes this page from the Makefile and from blisscam/cli/. -->

## Make targets

Each target installs what it needs into `.venv`. A variable follows the target, as in
`make sim FRAMES=20`.

| Target | What it does |
|---|---|
"""


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _row(action: argparse.Action) -> str:
    value = action.metavar or ",".join(map(str, action.choices or [action.dest.upper()]))
    written = " ".join([*action.option_strings[:1], *[str(value)] * (action.nargs != 0)])
    meaning = (action.help or "") % vars(action) + " (required)" * action.required
    return f"| `{_cell(written)}` | {_cell(meaning)} |\n"


def command_page() -> str:
    """An option that several commands share has its row under the first of them."""
    targets = re.findall(r"^([a-z]+):.*## (.*)", MAKEFILE.read_text("utf-8"), re.M)
    page = _HEAD + "".join(f"| `make {name}` | {_cell(text)} |\n" for name, text in targets)
    first: dict[str, str] = {}
    for name in COMMANDS:
        describe(name, parser := argparse.ArgumentParser(add_help=False))
        rows, shared = "", dict[str, list[str]]()
        for action in parser._actions:
            if action.help == argparse.SUPPRESS:
                continue
            if action.required or (owner := first.setdefault(_row(action), name)) == name:
                rows += _row(action)
            else:
                shared.setdefault(owner, []).append(
                    f"`{(action.option_strings or [action.dest])[0]}`"
                )
        parts = [f"## blisscam {name}", parser.description]
        parts += [f"| Argument | Meaning |\n|---|---|\n{rows.rstrip()}"] * bool(rows)
        parts += [
            f"It shares {', '.join(flags)} with [{owner}](#blisscam-{owner})."
            for owner, flags in shared.items()
        ]
        page += "".join(f"\n{part}\n" for part in (*parts, parser.epilog) if part)
    return page
