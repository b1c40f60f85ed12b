"""The simulator of netlists, and the power that OpenSTA makes of its activity."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.whole_frame import compare
from blisscam.errors import BlisscamError
from blisscam.flows.asic import openroad
from blisscam.flows.asic.kit import find_kit
from blisscam.flows.energy.cells import truth_table
from blisscam.flows.energy.measure import Layouts
from blisscam.flows.energy.netlist import Netlist
from blisscam.flows.energy.power import power
from blisscam.flows.energy.rigs import play_pixels
from blisscam.flows.energy.simulator import Simulator
from golden.config import Config
from tests.clips import EYES, PDK
from tests.flows.test_asic import OSU, needs_kits, needs_osu

COUNTER_AND_RAM = r"""
module top (clk, write, word);
 input clk;
 input write;
 output [1:0] word;
 CLKBUF1 tree (.A(clk), .Y(late));
 DFFPOSX1 \low[0]$reg  (.CLK(clk), .D(not_low), .Q(\low[0] ));
 INVX1 _1_ (.A(\low[0] ), .Y(not_low));
 DFFPOSX1 follower (.CLK(late), .D(\low[0] ), .Q(behind));
 assumed_ram_2x2_1r1w ram (.clk(late), .write_enable(write), .write_address(behind),
    .write_data({behind, not_low}), .read_enable(1'b1), .read_address(not_low),
    .read_data({word[1], word[0]}));
endmodule
"""


@pytest.mark.parametrize(
    ("function", "meaning"),
    [
        ("!A * B + C", lambda a, b, c: (not a and b) or c),
        ("(A B)' | C'", lambda a, b, c: not (a and b and c)),
        ("A ^ B & C", lambda a, b, c: (a != b) and c),
        ("(!((A+B) (C+0)))", lambda a, b, c: not ((a or b) and c)),
    ],
)
def test_libertys_operators(function, meaning):
    rows = [(row & 1, row >> 1 & 1, row >> 2) for row in range(8)]
    assert list(truth_table(function)) == [int(meaning(*row)) for row in rows]


@needs_osu
def test_toggles_and_accesses_are_counted_by_kind_and_a_late_clock_makes_no_race():
    pins = Simulator(netlist := Netlist(COUNTER_AND_RAM, find_kit(OSU)))
    pins.tick()
    pins.set(write=1)
    pins.tick("writing", 4)
    pins.set(write=0)
    words = []
    for _ in range(4):
        pins.tick("reading")
        words.append(pins["word"])
    assert words == [0, 3, 0, 3] and netlist.clock_tree() == {"tree"}
    nets = [
        netlist.ports["clk"][0],
        netlist.cells["follower"]["Q"][0],
        netlist.macros["ram"].counter,
    ]
    assert pins.activity["writing"].toggles[nets].tolist() == [8, 4, 8]
    assert pins.activity["reading"].toggles[nets].tolist() == [8, 4, 4]


@needs_osu
def test_the_pixel_groups_layout_is_measured(tmp_path):
    try:
        openroad.install()
    except BlisscamError as error:
        pytest.skip(str(error))
    kit, config, layout = find_kit(OSU), Config(pixel_bits=8), tmp_path / "pixel_group"
    pixel = Layouts(kit, tmp_path).pixels(config, np.full((8, 8), 200, np.uint8))
    # A binary count makes two toggles a step. Ten flip-flops take about 1 pJ each at 200 steps.
    assert pixel.count_pj_per_pf == pytest.approx(2 * 255 * kit.volts**2 / 2)
    assert 300 < pixel.converting_pj < 3000 and 0 < pixel.count_pj < pixel.converting_pj

    text = (layout / "netlist.v").read_text()
    pins = Simulator(renamed := Netlist(text.replace("$reg", "$lost"), kit))
    pins.tick("idle", 10)
    with pytest.raises(BlisscamError, match="pins got their activity"):
        power(layout, renamed, {"idle": pins.activity["idle"]}, kit.mhz)
    with pytest.raises(BlisscamError, match="does not answer as the model"):
        spoiled = Netlist(text.replace(" NAND2X1 ", " NOR2X1 "), kit)
        play_pixels(Simulator(spoiled), config, np.arange(8))
    with pytest.raises(BlisscamError, match="lacks `nm`"):
        Layouts(replace(kit, nm=0), tmp_path)


@pytest.mark.signoff
@needs_kits
@pytest.mark.skipif(not EYES.exists(), reason="it needs the real clips in BLISSCAM_EYES")
def test_the_chip_in_asap7_meets_its_energy_and_its_clock(cli, tmp_path):
    measured, checked = (EYES / name / "eye.mp4" for name in ("blinks", "close_up"))
    assert cli("energy", "--pdk", PDK / "asap7", "--out", tmp_path, "--clip", measured).status == 0
    report, layout = (
        json.loads((tmp_path / f"{d}/report.json").read_text()) for d in (".", "chip")
    )
    assert report["logic_uj"] <= 3 and min(layout["setup_slack_ns"], layout["hold_slack_ns"]) > 0
    blocks = compare(PDK / "asap7", tmp_path, str(checked))
    for block in ("Clock tree", "Systolic array"):
        assert blocks[block][0] == pytest.approx(blocks[block][1], rel=0.1)
