"""A user's own `hw` and `golden` beside ours."""

import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT


def python(folder, files, *arguments):
    for name in files:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("MINE = 7")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("first", "more"),
    [
        ("hw.mine", []),
        ("golden.mine", []),
        ("blisscam", ["hw/__init__.py", "golden/__init__.py"]),
        ("hw.mine", ["golden/__init__.py"]),
    ],
)
def test_their_folders_live_beside_ours(tmp_path, first, more):
    program = f"""import {first}, hw.mine, golden.mine, hw.axi, golden.config
print(hw.mine.MINE, golden.mine.MINE, hw.axi.__name__, golden.config.Config.width)"""
    result = python(tmp_path, ["hw/mine.py", "golden/mine.py", *more], "-c", program)
    assert (result.stdout, result.stderr) == ("7 7 hw.lib.axi 640\n", "")


@pytest.mark.parametrize(
    ("file", "fails", "message"),
    [
        ("golden.py", True, "golden.py hides blisscam's package `golden`; rename it"),
        ("hw.py", False, "hw.py hides blisscam's package `hw`; rename it"),
        ("hw/core.py", False, f"`hw.core` is in {ROOT / 'hw'}, which hides that in"),
    ],
)
def test_what_cannot_be_joined_is_named(tmp_path, file, fails, message):
    result = python(tmp_path, [file], "-c", "import blisscam")
    assert result.returncode == fails and result.stderr.count(message) == 1


def test_the_command_works_in_their_folder(tmp_path):
    stream = ROOT / "tests" / "stored" / "stream-1.bin"
    arguments = "-m", "blisscam", "decode", stream, "--out", "d.npz"
    result = python(tmp_path, ["golden.py", "hw.py"], *arguments)
    assert (result.stdout, result.stderr) == ("3 frames: d.npz\n", "")
