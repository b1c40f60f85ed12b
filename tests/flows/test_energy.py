"""The energy model, and `blisscam energy` on the figures that we ship."""

import json
import sys
from dataclasses import replace

import pytest

from benchmarks import energy as benchmark
from benchmarks.clips import clips
from blisscam.errors import BlisscamError
from blisscam.files import DATA
from blisscam.flows.energy.constants import SETS, read_constants, values
from blisscam.flows.energy.figures import ARRAY, SHIPPED, Figures, PixelFigures, TopFigures
from blisscam.flows.energy.schedule import Counts
from blisscam.flows.energy.systems import cost
from tests.clips import EYES
from tests.conftest import ROOT

SMALL = ("--size", "160x100", "--frames", 6)


@pytest.fixture
def energy(cli, tmp_path):
    def call(*options):
        result = cli("energy", "--out", tmp_path, *SMALL, *options)
        assert result.status == 0, result.err
        result.figures = json.loads((tmp_path / "report.json").read_text())
        return result

    return call


def test_the_energy_of_a_frame_worked_by_hand():
    """A period has 10,000 cycles. The figures are of half the sensor's node, so they double."""
    counts = Counts(**dict.fromkeys(Counts.__dataclass_fields__, 0))
    counts = replace(counts, pixels=1000, pixel_bits=8, conversions=50, readout_cycles=400)
    counts = replace(counts, link_bytes=100, packet_bytes=100, inferences=0.5, npu_cycles=600)
    counts = replace(counts, holding_share=0.25)
    pj = {"idle": {"Clock tree": 1}, "sending": {"Clock tree": 3}, "prediction": {ARRAY: 5}}
    chip = TopFigures("", 65, 1, 40, 8, pj, {"sending": [1, 10, 2]}, leakage_uw=2, ram_bits=300)
    camera = replace(chip, pj={"video": {"Front end": 7}}, accesses={}, leakage_uw=0)
    figures = Figures(chip, camera, PixelFigures("", 65, 4, 6, 1, 100, 200, leakage_nw=1))
    k = values(read_constants(), frames_per_s=100, sensor_mhz=1, sensor_nm=130, adc_pj=300)
    k |= {"hold_nw": 12, "event_pj": 2, "wire_ff_per_um": 0.2}
    k |= {"sram_access_pj": 4, "sram_bit_pj": 0.5, "sram_kbit_pj": 1}

    def picojoules(system):
        return {p: 1e6 * uj for p, uj in cost(system, "shipped", counts, k, figures).energy.items()}

    busy = 2000 + 300 + 400  # Waking, half a prediction, and the readout.
    assert picojoules("BlissCam") == pytest.approx(
        {
            "ADC": 50 * 300,
            "Events": 250 * 120 + 1000 * 2,
            "Pixel logic": 2 * (1000 * (4 + 1) + 50 * 6 + busy) + 1000 * 0.001 * (100 + 200),
            "Logic": 2 * (10_000 - busy + 100 * 3 + 20_000),
            "ROI network": 2 * 300 * 5,
            "RAMs": 100 * (4 + 5 + 2) + 300 * 10 / 100,
            "Link": 100 * 100,
            "Segmenter": 0,
        }
    )
    full, digital = picojoules("NPU-Full"), picojoules("S+NPU")
    assert (full["ADC"], full["Link"], full["Events"]) == pytest.approx((300_000, 100_000, 0))
    assert (digital["ADC"], digital["Link"]) == pytest.approx((300_000, 10_000))
    assert digital["Logic"] == pytest.approx(2 * (10_000 - 3300 + 100 * 3 + 20_000 + 1000 * 7))
    assert digital["RAMs"] == pytest.approx(100 * 11 + (300 + 8000) * 10 / 100)


def test_a_user_replaces_constants_in_both_sets(tmp_path):
    assert len({read_constants(analog=analog)["adc_pj"]["value"] for analog in SETS}) == 2
    (path := tmp_path / "mine.toml").write_text("adc_pj = 120\r\nevent_us = 4", "utf-16")
    for analog in SETS:
        assert read_constants(path, analog)["adc_pj"] == {"value": 120, "source": "mine.toml"}
    for text, message in (
        ("adc = 1", "no constant adc"),
        ("adc_pj = -1", "above 0"),
        ("adc_pj = 1,5", "not TOML"),
    ):
        path.write_text(text)
        with pytest.raises(BlisscamError, match=message):
            read_constants(path)


def test_each_line_has_its_source_and_the_options_change_the_energy(energy):
    plain = energy()
    lines = [line for line in plain.out.partition("The whole")[0].splitlines() if "|" in line][2:-1]
    kinds = ("activity", "SPICE", "quoted", "assumed")
    assert len(lines) > 15 and all(any(kind in line for kind in kinds) for line in lines)
    assert "at 120 frames/s" in plain.figures["counts"]["origin"]
    assert plain.figures["logic_uj"] == pytest.approx(
        sum(plain.figures["logic_blocks_uj"].values())
    )

    lean = energy("--reuse", 4, "--budget", 0.01, "--event-stride", 2, "--fps", 60)
    assert lean.figures["logic_blocks_uj"][ARRAY] < 0.6 * plain.figures["logic_blocks_uj"][ARRAY]
    before, after = (r.figures["systems"]["shipped"]["BlissCam"]["energy"] for r in (plain, lean))
    assert after["ADC"] < 0.5 * before["ADC"] and after["Events"] < 0.5 * before["Events"]
    other = energy("--program", DATA / "separate.npu")
    assert other.figures["counts"]["npu_macs"] != plain.figures["counts"]["npu_macs"]


def test_bad_input_is_refused(refused, tmp_path):
    command = ("energy", "--out", tmp_path, *SMALL)
    refused("give --pdk", *command, "--baseline")
    refused("no kit that we know", *command, "--pdk", tmp_path)
    refused("does not exist", *command, "--clip", tmp_path / "none.mp4")
    shipped = json.loads(SHIPPED.read_text())
    for damaged in (
        [],
        shipped | {"format_version": 2},
        shipped | {"pixel": {}},
        shipped | {"chip": shipped["chip"] | {"nm": 0}},
        shipped | {"chip": shipped["chip"] | {"pj": {"idle": "much"}}},
    ):
        (path := tmp_path / "activity.json").write_text(json.dumps(damaged))
        refused("is damaged", *command, "--activity", path)


@pytest.mark.signoff
@pytest.mark.skipif(not EYES.exists(), reason="it needs the real clips in BLISSCAM_EYES")
def test_the_logic_takes_3_uj_at_most_and_the_saving_setting_halves_the_sensor(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(EYES)])
    for clip in clips():
        reset, saving = benchmark.models(clip)
        assert reset.summary()["logic_uj"] <= 3
        assert all(saving.sensor_uj(analog) <= reset.sensor_uj(analog) / 2 for analog in SETS)


def test_stored_figures_of_version_1_open():
    figures = Figures.read(ROOT / "tests/stored/activity-1.json")
    assert sum(figures.chip.pj["idle"].values()) == pytest.approx(0.156, abs=0.001)
