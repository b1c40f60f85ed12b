"""The tutorial, followed step by step in a copy of the repository."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT

BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S)


def missing(expected, printed):
    """The expected lines that are not printed. `...` is any text, and spaces may be wider."""
    patterns = {
        line: ".*".join(" +".join(map(re.escape, part.split())) for part in line.split("..."))
        for line in expected.splitlines()
    }
    return [line for line, pattern in patterns.items() if not re.search(pattern, printed)]


def edited(tree, diff):
    old, new = (line[1:] for line in diff.splitlines())
    (path,) = (path for path in (tree / "hw").rglob("*.py") if old in path.read_text("utf-8"))
    return path, path.read_text("utf-8").replace(old, new)


def test_the_line_to_edit_is_there_and_a_wrong_output_is_noticed():
    (diff,) = (text for kind, text in BLOCKS if kind == "diff")
    assert edited(ROOT, diff)[0] == ROOT / "hw/pixel_ctrl/sampling.py"
    assert missing("| a | ... 88 |\n| a | ... passed |", "| a   | 1 |  88 |") == [
        "| a | ... passed |"
    ]


@pytest.mark.signoff
def test_it_works_as_written(tmp_path):
    """The copy shares our virtual environment, so make is told that nothing needs installing."""
    tree, printed = tmp_path / "blisscam", ""
    shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    (tree / ".venv").symlink_to(sys.prefix)
    os.utime(tree / "pyproject.toml", (0, 0))
    subprocess.run("git init -q && git add hw", shell=True, cwd=tree, check=True)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    ours = ("MAKE", "ONLY", "SEED", "VIDEO", "JOBS", "PYTEST")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    environment |= {"PATH": path, "PYTHONPATH": str(tree)}
    for kind, text in BLOCKS:
        if kind == "sh":
            options = {"cwd": tree, "env": environment, "capture_output": True, "text": True}
            done = subprocess.run(["sh", "-ec", text], **options)
            printed = done.stdout + done.stderr
            assert bool(done.returncode) == ("FAILED" in printed), printed
        elif kind == "diff":
            Path.write_text(*edited(tree, text), "utf-8")
        else:
            assert not missing(text, printed), printed

    with (tree / "build/tutorial/waves.vcd").open() as waves:
        declared = waves.read(1 << 20).split()
    assert {"rx_tvalid", "fsm_state_name", "scan__payload_theta", "tx_tdata"} <= set(declared)
