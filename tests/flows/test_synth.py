import html
import json
import shutil
from dataclasses import replace

import pytest

from benchmarks import baseline, cycles
from benchmarks.area import OSU
from blisscam.flows.area.blocks import CHIP_PARTS, SHARED_PARTS, Design, designs
from blisscam.flows.area.fpga import fpga_resources
from blisscam.flows.area.gates import count_blocks
from blisscam.flows.area.library import Library
from blisscam.flows.area.survey import WHOLE
from blisscam.flows.synth_report import block_sections
from blisscam.learning.studies.counts import segmenter_macs
from blisscam.learning.studies.sweep import Point
from blisscam.report.charts import plot_svg
from blisscam.video.sources import open_clip
from golden.config import Config
from hw.link.transmitter import Transmitter

SMALL = Design("test", Config(), Transmitter, {"buffer": "skid", "": "rest"})


def test_no_block_has_grown_and_no_stage_has_slowed():
    """ABC's result moves a little when a neighbour changes, so area has some room."""
    before, now = json.loads(baseline.BASELINE.read_text(encoding="utf-8")), baseline.measure()
    room = {
        name: 0.03 * n + 20 if name.endswith("gate_equivalents") else 0
        for name, n in before.items()
    }
    worse = {
        name: (before.get(name), n)
        for name, n in now.items()
        if n > before.get(name, 0) + room.get(name, 0)
    }
    assert now.keys() == before.keys() and not worse, (
        f"if that is meant, run `make baseline`: {worse}"
    )


def test_the_array_is_busy_and_the_readout_takes_a_pixel_per_clock():
    image = next(open_clip("demo", frames=1).frames).image
    with cycles.logged(Config()) as (driver, log):
        large, shipped = cycles.npu_rows(driver, log, image)
        readouts = cycles.readout_rows(driver, log, image)
    assert large[1] >= 2.1e7 and large[1] / (64 * large[2]) >= 0.95 and shipped[2] <= 12_500
    assert float(shipped[4].strip("+ %")) < 5 and all(1 <= float(row[2]) < 1.05 for row in readouts)


def test_a_block_is_counted_with_its_memory_apart():
    skid, rest = count_blocks(SMALL, Library.generic()).values()
    assert (skid.flip_flops, skid.memory_bits, rest.memory_bits) == (2 * 9 + 2, 0, 512 * 8)
    assert 6 * skid.flip_flops < skid.area < 15 * skid.flip_flops and 1 < skid.depth < rest.depth
    assert rest.flip_flops < 200
    for family in ("ice40", "ecp5"):
        skid, rest = fpga_resources(SMALL, family).values()
        assert 9 <= skid["luts"] < 30 < rest["luts"] and (skid["rams"], rest["rams"]) == (0, 1)


@pytest.mark.skipif(not OSU.exists(), reason="it needs the package qflow-tech-osu018")
def test_a_real_library_gives_area_and_timing():
    library = Library.read(OSU)
    skid, rest = count_blocks(SMALL, library).values()
    assert (
        (library.nand_area, library.flip_flop_gates) == (24, 4)
        and skid.area > 20 * 96
        and rest.memory_bits == 4096
    )
    if shutil.which("sta"):
        assert 0.1 < skid.delay_ns < rest.delay_ns < 20


def test_a_librarys_file_name_stays_out_of_the_scripts(tmp_path):
    (path := tmp_path / 'a "b"; exec -- $(x) [y].lib').write_text(Library.generic().text)
    plain = Library.read(shutil.copyfile(path, tmp_path / "plain.lib"))
    assert count_blocks(SMALL, Library.read(path)) == count_blocks(SMALL, plain)


def test_the_chart_has_a_bar_for_each_block_of_the_sensor_and_no_other():
    sensor = designs(Config())[0].parts.values()
    blocks = {label: {"area": 1} for label in (*sensor, WHOLE, "Row decoder")}
    chart = plot_svg(block_sections(blocks, Library.generic())[0].plot)
    assert "NPU requantiser 2" in sensor
    assert [label for label in blocks if f">{label}<" in chart] == [*sensor]


def test_the_segmenters_macs_are_what_pytorch_counts():
    torch = pytest.importorskip("torch")
    from torch.utils.flop_counter import FlopCounterMode

    from blisscam.learning.training.segmenter import SIZES, Segmenter

    with FlopCounterMode(display=False) as counter:
        Segmenter(SIZES["small"])(torch.zeros(1, 2, 80, 96))
    assert 2 * segmenter_macs(96, 80) == counter.get_total_flops()


@pytest.mark.signoff
@pytest.mark.parametrize(
    "build",
    [("--size", "64x40", "--array-size", 2, "--no-modes"), ()],
    ids=["small", "default"],
)
def test_synth_writes_its_reports(cli, refused, tmp_path, build):
    refused("not a Liberty file", "synth", "--out", tmp_path, "--liberty", __file__)
    result = cli("synth", "--out", tmp_path, *build)
    report = json.loads((tmp_path / "report.json").read_text())
    config, blocks = Config(**report["config"]), report["blocks"]
    page = html.unescape((tmp_path / "report.html").read_text())
    assert all(name in page and block["cells"] > 0 for name, block in blocks.items())
    total = f"{blocks['Whole sensor']['gate_equivalents']:,}"
    assert total in result.out and len(result.out.splitlines()) <= 24
    assert page.index("Summary") < page.index(total) < page.index("NPU array")
    assert blocks["Front end, frame memory"]["memory_bits"] == config.pixels * 10
    assert (
        blocks["NPU array"]["ecp5_dsps"]
        == blocks["NPU array"]["ice40_dsps"]
        == config.array_size**2
    )
    chip, counts = blocks["Whole chip"], report["counts"]
    parts = [*CHIP_PARTS.values(), *SHARED_PARTS.values()]
    assert "Row decoder" in parts and chip["cells"] == sum(blocks[part]["cells"] for part in parts)
    assert counts["conversion_cycles"] > 1024
    assert bool(report["modes"]) == (not build)
    assert all(name in page and block["cells"] > 0 for name, block in report["modes"].items())
    assert 0 < report["counts"]["conversions"] < 0.07 * config.pixels
    assert page.count("<svg") == 8 and report["logic_uj"] > 0
    assert list(report["systems"]["shipped"]) == ["NPU-Full", "NPU-ROI", "S+NPU", "BlissCam"]
    released = {"ADC", "Events", "ROI network", "Link", "Segmenter"}
    assert released < report["systems"]["shipped"]["BlissCam"]["energy"].keys()


def test_a_difference_within_chance_puts_no_point_on_the_pareto_front():
    lean = Point(8, 8, 0.055, 100, 1000, 500, pixel_reduction=21.2, error=0.027)
    larger = replace(lean, gate_equivalents=101, pixel_reduction=21.3, error=0.026)
    assert lean.beats(larger) and not larger.beats(lean) and not lean.beats(lean)
    for gain in ({"error": 0.01}, {"pixel_reduction": 25}, {"cycles": 499}):
        assert not lean.beats(replace(larger, **gain))


@pytest.mark.signoff
def test_sweep_finds_the_trade_off(cli, tmp_path):
    assert (
        cli(
            "sweep", "--out", tmp_path, "--array-size", 4, 8, "--pixel-bits", 10, "--budget", 0.055
        ).status
        == 0
    )
    small, large = json.loads((tmp_path / "sweep.json").read_text())["points"]
    assert (
        small["gate_equivalents"] < large["gate_equivalents"] and small["cycles"] > large["cycles"]
    )
    assert small["pareto"] and large["pareto"] and 0 < small["error"] == large["error"] < 0.5


def test_one_block_is_sized_alone(cli, refused, tmp_path):
    result = cli("synth", "--block", "ramp_counter", "--pixel-bits", 8, "--out", tmp_path)
    block = json.loads((tmp_path / "report.json").read_text())["blocks"]["ramp_counter"]
    assert result.status == 0 and block["flip_flops"] == 8 and block["ice40_luts"] > 0
    refused("use front_end", "synth", "--block", "pixel", "--out", tmp_path)
