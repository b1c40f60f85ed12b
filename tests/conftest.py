import csv
import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from blisscam.cli import main
from tests.clips import EYES, FACES

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Runs the command line; gives the exit status and what was printed."""

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return call


@pytest.fixture
def run(cli, tmp_path_factory):
    """`blisscam run`, which must succeed; on the model unless the options say otherwise."""

    def call(source, *options):
        out = tmp_path_factory.mktemp("run")
        result = cli("run", source, "--out", out, "--engine", "golden", *options)
        assert result.status == 0, result.err
        result.folder, result.stream = out, (out / "stream.bin").read_bytes()
        result.summary = json.loads((out / "summary.json").read_text())
        result.rows = list(csv.DictReader((out / "track.csv").read_text().splitlines()))
        return result

    return call


@pytest.fixture
def refused(cli):
    """Runs a command that must fail in one last line that holds ``message``."""

    def call(message, *arguments):
        result = cli(*arguments)
        last = result.err.strip().splitlines()[-1:]
        assert result.status and last and last[0].startswith("blisscam: ") and message in last[0], (
            result
        )
        return result

    return call


@pytest.fixture(scope="session")
def eyes():
    """The folder of real clips, which is not part of the project."""
    if not EYES.is_dir():
        pytest.skip("the real clips are not here; name their folder in BLISSCAM_EYES")
    return EYES


@pytest.fixture(scope="session")
def faces():
    """The same for webcam clips."""
    if not FACES.is_dir():
        pytest.skip("the webcam clips are not here; name their folder in BLISSCAM_FACES")
    return FACES


@pytest.fixture
def camera_clip():
    """A real clip to stand in for a camera where there is one, and otherwise the synthetic eye."""
    clip = EYES / "close_up" / "eye.mp4"
    return clip if clip.exists() else "demo"
