"""Finds ngspice and the sky130 models, and runs a transient."""

import os
import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.flows import tools

NETLIST = Path(__file__).with_name("pixel.spice")
Waves = dict[str, np.ndarray]

_SETTINGS = "set ngbehavior=hsa\nset skywaterpdk\nset ng_nomodcheck\nset num_threads=1\n"
_OPTIONS = "method=gear reltol=5e-4 abstol=1e-11 chgtol=1e-16 gmin=1e-15 minbreak=1e-15 noinit"
"""gmin is lowered because its default, 1 pS, would discharge the held frame."""


def models() -> Path:
    """The sky130 model library. Raises an error if it or ngspice is missing."""
    if not shutil.which("ngspice"):
        raise BlisscamError("this needs ngspice: `apt install ngspice` or `brew install ngspice`")
    places = []
    if root := os.environ.get("PDK_ROOT"):
        places.append(Path(root, "sky130A/libs.tech/combined"))
    if (package := find_spec("sky130")) and package.origin:
        places.append(Path(package.origin).parent / "src/sky130_fd_pr/combined_models")
    for place in places:
        if (library := place / "continuous/sky130.lib.spice").is_file():
            return library.resolve()
    raise BlisscamError(
        "this needs the sky130 models: set PDK_ROOT to the folder that holds sky130A, "
        'or in the checkout run pip install ".[analog]"'
    )


def transient(
    circuit: list[str],
    times: str,
    saved: list[str],
    corner: str = "tt",
    seed: int = 1,
    options: str = "",
) -> Waves:
    """``times`` is the rest of a `.tran` line. Gives ``time`` and each of ``saved``, by name."""
    deck = ["* blisscam", f'.lib "{models()}" {corner}', NETLIST.read_text(), *circuit]
    deck += [
        f".option {_OPTIONS} seed={seed} {options}".strip(),
        *(f".save {name}" for name in saved),
    ]
    deck += [f".tran {times}", ".end", ""]

    def build(folder: Path) -> None:
        (folder / ".spiceinit").write_text(_SETTINGS)
        (folder / "deck.spice").write_text("\n".join(deck))
        command = ["ngspice", "-b", "-r", "waves.raw", "deck.spice"]
        if "aborted" in tools.run("ngspice", command, folder, seconds=900):
            raise BlisscamError(f"ngspice did not converge; its deck is in {folder}")

    program = Path(shutil.which("ngspice") or "").stat()
    folder = tools.cached("spice", [deck, _SETTINGS, program.st_size, program.st_mtime], build)
    header, _, body = (folder / "waves.raw").read_bytes().partition(b"Binary:\n")
    names = re.findall(r"^\t\d+\t(\S+)", header.decode(), re.MULTILINE)
    return dict(zip(names, np.frombuffer(body).reshape(-1, len(names)).T, strict=True))
