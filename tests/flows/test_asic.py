"""Small blocks through OpenROAD."""

import json
import re
from pathlib import Path

import pytest

from blisscam.errors import BlisscamError
from blisscam.flows.asic import openroad
from blisscam.flows.asic.kit import find_kit
from blisscam.flows.asic.report import write_report
from blisscam.flows.asic.stages import Stages
from blisscam.flows.export import export_block
from golden.config import Config
from tests.clips import PDK

OSU = Path("/usr/share/qflow/tech/osu018")
needs_osu = pytest.mark.skipif(not OSU.exists(), reason="it needs the package qflow-tech-osu018")
needs_kits = pytest.mark.skipif(not PDK.exists(), reason="it needs the kits in BLISSCAM_PDK")


@pytest.fixture
def asic(cli, tmp_path):
    try:
        openroad.install()
    except BlisscamError as error:
        pytest.skip(str(error))

    def call(pdk, *options):
        out = tmp_path / 'a "é" $b [c]'
        result = cli("asic", "--pdk", pdk, "--out", out, *options)
        assert (out / "report.json").exists(), result.err
        result.folder, result.figures = out, json.loads((out / "report.json").read_text())
        result.kept = re.findall(r"(.*): kept", result.err)
        return result

    return call


@needs_osu
def test_a_block_is_routed_and_a_second_run_carries_on(asic):
    routed = asic(OSU, "--top", "ramp_counter", "--route")
    figures = routed.figures
    assert routed.status == 0 and routed.kept == [] and "Setup slack" in routed.out
    assert 5 < figures["setup_slack_ns"] < 10 and 0 < figures["hold_slack_ns"] < 3
    assert (figures["unconstrained_endpoints"], figures["router_violations"]) == (0, 0)
    assert figures["area_um2"] > 10 * 96 and figures["endpoints"] > 20  # Ten flip-flops, and ports.
    assert "+ ROUTED metal" in (routed.folder / "layout.def").read_text().partition("\nNETS")[2]

    (routed.folder / "stages/global_route.finished").unlink()
    again = asic(OSU, "--top", "ramp_counter")
    assert again.kept == ["floorplan", "place", "clock tree", "repair"]
    assert again.figures["area_um2"] == figures["area_um2"] and not again.figures["routed"]
    assert not (again.folder / "layout.def").exists()

    fast = asic(OSU, "--top", "ramp_counter", "--mhz", 5000)
    assert fast.kept == again.kept[:3] and fast.figures["setup_slack_ns"] < 0
    assert fast.status == 1 and "lower --mhz" in fast.err


@needs_osu
@pytest.mark.usefixtures("asic")
def test_outputs_without_a_delay_are_counted_and_the_pixels_gates_are_timed(tmp_path):
    verilog, kit = export_block(Config(), "pixel_group", tmp_path), find_kit(OSU)
    sdc = verilog.with_suffix(".sdc")
    sdc.write_text(re.sub(r"(set_output_delay.*)converting ", r"\1", sdc.read_text()))
    measurements = Stages(verilog, kit, [], tmp_path).run(100, route=False)
    report = write_report(measurements, verilog.stem, kit, [], tmp_path, routed=False)
    assert report.figures["unconstrained_endpoints"] == 8 and len(report.faults) == 1
    assert report.figures["endpoints"] == 88 + 27 + 8  # Flip-flops, other outputs and gates.


@pytest.mark.signoff
@needs_kits
def test_the_pixel_group_meets_500_mhz_in_asap7(asic):
    result = asic(PDK / "asap7", "--top", "pixel_group")
    assert result.status == 0 and result.figures["mhz"] == 500
    assert list(result.figures["corners"]) == ["slow", "typical"]


@pytest.mark.signoff
@needs_kits
def test_a_ram_is_a_black_box_with_its_timing_stated_in_asap7(asic):
    result = asic(PDK / "asap7", "--top", "transmitter")
    (ram,) = result.figures["rams"]
    assert result.status == 0 and ram["assumed"]["access_ns"] == 0.33 and "assumed" in result.out
    assert result.figures["ram_area_um2"] > 4096 * 0.04


@pytest.mark.signoff
@needs_kits
def test_a_ram_becomes_an_sram_macro_in_ihp(asic):
    result = asic(PDK / "ihp-sg13g2", "--top", "transmitter")
    (ram,) = result.figures["rams"]
    assert result.status == 0 and ram["macro"] == "RM_IHPSG13_2P_512x8_c2_bm_bist"
    assert result.figures["ram_area_um2"] == pytest.approx(261.17 * 219.77, abs=1)


@pytest.mark.signoff
@needs_kits
def test_a_block_becomes_gds_in_ihp(asic):
    db = pytest.importorskip("klayout.db")
    result = asic(PDK / "ihp-sg13g2", "--top", "ramp_counter", "--route")
    assert result.status == 0 and (result.folder / "wires.spef").exists()
    (layout := db.Layout()).read(str(result.folder / "layout.gds"))
    assert layout.top_cell().dbbox().width() == pytest.approx(result.figures["die_um"][0], abs=1)
    gates, wires = layout.layer(5, 0), layout.layer(10, 0)  # Polysilicon, and Metal2.
    assert not layout.cell("sg13g2_dfrbpq_1").bbox(gates).empty()
    assert layout.top_cell().shapes(wires).size() > 50


@pytest.mark.signoff
@needs_kits
@pytest.mark.parametrize("top", ["imager", "events"])
def test_the_imager_and_events_tops_meet_500_mhz_in_asap7(asic, top):
    result = asic(PDK / "asap7", "--top", top, "--size", "16x8")
    assert result.status == 0 and result.figures["top"] == f"blisscam_{top}", result.err
