# amaranth: UnusedElaboratable=no
"""Rules that the project keeps as a whole."""

import subprocess
import sys

import pytest

from golden.config import Config
from hw.modes.coded.adcs import Decimator
from hw.modes.coded.huffman import HuffmanDecoder
from hw.modes.coded.sequencer import CodeSequencer
from hw.modes.events.rings import TokenRings
from hw.modes.events.tile import EventTile
from hw.modes.image.isp import Isp
from hw.modes.image.scanner import RowScanner
from hw.modes.image.window import Window
from hw.pixel_ctrl.adc import RampCounter
from hw.pixel_ctrl.cell import PixelCell
from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.output_buffer import OutputBuffer
from hw.pixel_ctrl.pixel_parallel import PixelParallelFrontEnd
from hw.rle.decoder import RleDecoder
from hw.rle.encoder import RleEncoder
from hw.systolic.accumulator import Accumulator
from hw.systolic.array import SystolicArray
from tests.conftest import ROOT


@pytest.mark.parametrize(
    ("block", "parameters"),
    [
        (RampCounter, {"bits": 0}),
        (PixelCell, {"pixel_bits": 12}),
        (RangeDecoder, {"lines": 1}),
        (OutputBuffer, {"entries": 4, "bits": 0}),
        (PixelParallelFrontEnd, {"config": Config()}),
        (RleEncoder, {"pixel_bits": 9}),
        (RleDecoder, {"pixel_bits": 8, "max_length": 0}),
        (SystolicArray, {"size": 1}),
        (Accumulator, {"size": 3}),
        (TokenRings, {"columns": 4, "rows": 5, "banks": 2}),
        (EventTile, {"width": 6, "height": 4, "group": 4}),
        (RowScanner, {"rows": 1}),
        (Isp, {"config": Config()}),
        (Window, {"width": 3, "height": 9, "bits": 8, "reach": 2}),
        (CodeSequencer, {"width": 0, "height": 4}),
        (HuffmanDecoder, {"length": 0}),
        (Decimator, {"lanes": 0}),
    ],
)
def test_a_block_refuses_bad_parameters(block, parameters):
    with pytest.raises(ValueError, match="must be"):
        block(**parameters)


@pytest.mark.signoff
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_it_works_installed_outside_the_checkout(tmp_path, way):
    """Both ways install the last commit."""

    def call(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    call(sys.executable, "-m", "venv", "env")
    source = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        call("env/bin/pip", "wheel", "--quiet", "--no-deps", source)
        source = next(tmp_path.glob("*.whl"))
    call("env/bin/pip", "install", "--quiet", "--no-compile", source)
    for engine in ("golden", "rtl"):
        call(
            "env/bin/blisscam", "run", "demo", "--out", engine, "--frames", "5", "--engine", engine
        )
    assert (tmp_path / "rtl" / "stream.bin").read_bytes() == (
        tmp_path / "golden" / "stream.bin"
    ).read_bytes()
