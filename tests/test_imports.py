"""Imports run one way."""

import ast
import os
import re
import subprocess
import sys
import tomllib

import pytest

from golden.modes.table import MODES
from tests.conftest import ROOT

LAYERS = {
    "golden": "moved namesakes config roi rle link timing noise modes registers pixel_ctrl "
    "systolic packets sensor camera image_sensor event_sensor dvp",
    "hw": "lib rle pixel_ctrl systolic link control dvp modes sequencer core "
    "sensor chip camera receiver image_sensor event_sensor boards",
    "blisscam": "errors files report tracking video flows engines driver streams loop learning "
    "modes cli __main__",
}
"""Each package, and each entry of one, imports only from those before it."""
ORDER = [f"{top}.{entry}" for top, entries in LAYERS.items() for entry in entries.split()]


def imports(place):
    """What the code at a dotted place imports, with each name that it takes."""
    path = ROOT.joinpath(*place.split("."))
    for file in path.rglob("*.py") if path.is_dir() else [path.with_suffix(".py")]:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("top", LAYERS)
def test_every_entry_has_its_layer(top):
    entries = {path.relative_to(ROOT / top).parts[0] for path in (ROOT / top).rglob("*.py")}
    assert {entry.removesuffix(".py") for entry in entries} - {"__init__"} == set(
        LAYERS[top].split()
    )


def test_nothing_imports_from_a_layer_above_it_or_by_an_old_path():
    wrong = [
        (place, name)
        for index, place in enumerate(ORDER)
        for name in imports(place)
        if name.split(".")[0] in (*LAYERS, "tb", "tests", "benchmarks")
        and ".".join(name.split(".")[:2]) not in (*ORDER[: index + 1], "golden", "hw")
    ]
    assert wrong == []


def _mode(name):
    return next((mode for mode in MODES if f".modes.{mode}." in name), None)


def test_the_core_names_no_mode_and_no_mode_names_another():
    for place in ("hw.core", "hw.sequencer", "hw.control", "golden.sensor", "golden.registers"):
        assert not [name for name in imports(place) if _mode(name)]
    for top in LAYERS:
        for mode in MODES:
            assert set(map(_mode, imports(f"{top}.modes.{mode}"))) <= {mode, None}


def test_only_the_command_line_knows_of_argparses_namespace_and_nothing_writes_to_it():
    def is_the_arguments(node):
        return isinstance(node, ast.Name) and node.id == "arguments"

    wrong = []
    for file in (file for top in LAYERS for file in (ROOT / top).rglob("*.py")):
        in_cli = file.parent == ROOT / "blisscam" / "cli"
        for node in ast.walk(ast.parse(file.read_text())):
            named = "Namespace" in (getattr(node, key, None) for key in ("name", "id", "attr"))
            used = isinstance(node, ast.Attribute) and is_the_arguments(node.value)
            if (used and not isinstance(node.ctx, ast.Load)) or (not in_cli and (named or used)):
                wrong.append(f"{file.relative_to(ROOT)}:{node.lineno}")
    assert wrong == []


def test_the_model_needs_only_numpy():
    packages = {name.split(".")[0] for name in imports("golden")}
    assert packages - sys.stdlib_module_names == {"golden", "numpy"}


def test_the_rtl_takes_no_behaviour_from_the_model():
    formats = r"golden\.(moved|camera|\w+_sensor|config|registers|timing|roi\.Roi|systolic\.isa"
    formats += r"|dvp\.(table|registers)|link\.(wire|records\.Record)"
    formats += r"|modes\.(table|\w+\.(formats|timing)))\b|.*\.[A-Z][A-Z\d_]*$"
    taken = [name for name in imports("hw") if name.startswith("golden")]
    assert taken and [name for name in taken if not re.match(formats, name)] == []


def test_the_benches_load_with_only_what_make_sim_installs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    others = {
        re.split("[^a-z0-9-]", requirement)[0].replace("-", "_")
        for name in ("dev", "train", "browser", "docs", "bench")
        for requirement in project["optional-dependencies"][name]
    } - {"blisscam"}
    script = f"""
import sys, pytest
sys.modules.update(dict.fromkeys({sorted(others)}))
sys.exit(pytest.main("-q --collect-only tb --ignore tb/formal --ignore tb/signoff".split()))
"""
    result = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert "hypothesis" in others and result.returncode == 0, result.stdout
