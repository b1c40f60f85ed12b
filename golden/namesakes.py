"""Lets a user's own `hw/` or `golden/` folder live beside the packages of those names.

`blisscam` and `hw` run this file by its path, since the name `golden` may be the user's. A user's
`golden.py` cannot be joined: our modules would become its attributes, and overwrite its own.
"""

import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def share(name: str) -> None:
    """Makes the modules of our folder ``name``, and of the user's, parts of one package."""
    spec = None if name in sys.modules else find_spec(name)
    module = None if spec and spec.submodule_search_locations is None else import_module(name)
    if not (module and hasattr(module, "__path__")):
        file = spec.origin if spec else getattr(module, "__file__", name)
        message = f"{file} hides blisscam's package `{name}`; rename it, or make it a folder"
        if name == "golden":
            raise ImportError(message)
        return warnings.warn(message, stacklevel=1)  # Much of the host needs no RTL.

    # Python passes over a folder with no __init__.py if any on its path has one.
    others = (Path(entry, name).resolve() for entry in sys.path)
    for folder in (ROOT / name, *(f for f in others if not (f / "__init__.py").exists())):
        present = [Path(place).resolve() for place in module.__path__]
        if folder not in present and folder.is_dir():
            module.__path__ = [*module.__path__, str(folder)]
            for place in present:
                for both in sorted(_modules(folder) & _modules(place)):
                    message = f"`{name}.{both}` is in {place}, which hides that in {folder}"
                    warnings.warn(f"{message}; rename yours", stacklevel=1)


def _modules(folder: Path) -> set[str]:
    files = {path.stem for path in folder.glob("*.py")} - {"__init__"}
    return files | {path.parent.name for path in folder.glob("*/*.py")}


if __name__ == "<run_path>":
    share("golden")
    import_module("golden.moved")
    share("hw")
