"""Runs the test chip on Icarus, with every register and RAM starting at X.

The chip takes its settings, a program and feedback over SPI, and its packets must equal the
model's. It runs as RTL and as a netlist in IHP SG13G2. NETLIST=DIR/netlist.v also runs the routed
netlist that `blisscam asic` wrote.
"""

import os
import re
import shutil
from pathlib import Path

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotb_tools.runner import get_runner

from blisscam.flows import tools
from blisscam.flows.asic.kit import find_kit
from blisscam.flows.asic.synthesis import synthesise
from blisscam.flows.export import export
from golden import packets
from golden.config import Config
from golden.link.wire import Opcode
from golden.pixel_ctrl.events import strided
from golden.pixel_ctrl.power_up import hashed
from golden.roi import Roi
from golden.sensor import Sensor as Model
from golden.systolic.assembler import assemble
from golden.systolic.program import Program
from golden.timing import Phase
from tb import stimulus
from tb.analog import as_bits
from tb.bench import PERIOD_NS, bench_test
from tb.chip_rig import SpiHost
from tb.signoff.netlists import with_models
from tests.clips import PDK

pytestmark = pytest.mark.signoff
MEMORIES = {"weight_bytes": 512, "activation_bytes": 256, "output_bytes": 16}
CONFIG = Config(width=16, height=8, pixel_bits=8, array_size=2, chip=True, **MEMORIES)
TOP, IHP = "blisscam_chip_pixels", PDK / "ihp-sg13g2"


@pytest.mark.parametrize("level", ["RTL", "synthesised", "routed"])
def test_from_x(tmp_path, level):
    if not shutil.which("iverilog") or (level != "RTL" and not IHP.is_dir()):
        pytest.skip("it needs Icarus Verilog, and IHP's kit for the netlists")
    if level == "routed":
        text = Path(os.environ.get("NETLIST") or pytest.skip("NETLIST names none")).read_text()
    else:
        gated = level == "RTL"
        rtl = export(CONFIG, tmp_path, top="chip", with_pixels=True, gate_clock=gated)
        text = rtl.with_suffix(".v").read_text()
    if level == "RTL":
        text, removed = re.subn(r"^(  reg [^=;]*) = [^;]*;", r"\1;", text, flags=re.M)
        assert removed > 100
    else:
        kit = find_kit(IHP)
        text = text if level == "routed" else synthesise(rtl.with_suffix(".v"), kit).read_text()
        text = "`timescale 1ns / 1ps\n" + with_models(text, kit)
    (tmp_path / "chip.v").write_text(text)
    tools.run("iverilog", ["iverilog", "-g2005", "-s", TOP, "-o", "sim.vvp", "chip.v"], tmp_path)
    get_runner("icarus").test(__name__, TOP, hdl_toplevel_lang="verilog", build_dir=tmp_path)


async def analog_halves(dut, light):
    """``light`` has the picture on the photodiodes."""
    sensed = held = np.zeros(CONFIG.pixels, int)
    while True:
        await dut.clk.rising_edge
        await Timer(1, "ns")
        phase, level = int(dut.phase.value), int(dut.count.value)  # An X raises an error.
        if phase >> Phase.TRANSFER & 1:
            sensed = light.ravel().astype(int)
        elif phase >> Phase.HOLD & 1:
            holding = int(dut.holding.value)
            held = sensed * [holding >> n & 1 for n in range(CONFIG.pixels)]
        elif phase >> Phase.RAMP & 1:
            dut.comparators.value = as_bits(level > sensed)
        elif phase & (1 << Phase.RISE | 1 << Phase.FALL):
            change = sensed - held if phase >> Phase.RISE & 1 else held - sensed
            dut.comparators.value = as_bits(change > int(dut.sigma.value))


@bench_test(150_000)
async def takes_commands_and_sends_the_models_packets(dut):
    rng, model, spi = np.random.default_rng(1), Model(CONFIG), SpiHost(dut)
    for name in ("trigger", "sclk", "mosi", "comparators", "power_up", "test_enable"):
        if hasattr(dut, name):
            dut[name].value = 0
    dut.rst.value = dut.tx_tready.value = 1
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0
    cocotb.start_soon(analog_halves(dut, light := np.zeros((CONFIG.height, CONFIG.width), "u1")))

    async def ask(*commands):
        for coded in commands:
            assert await spi.ask(coded) == packets.parse(model.feed(coded))

    async def frame(number, stride):
        await ask(*stimulus.write(CONFIG, event_stride=stride))
        light[:] = stimulus.next_scene(rng, light, 15, 8)
        words = hashed(7, number, Roi.whole(CONFIG)).T.ravel()
        dut.power_up.value = sum(int(word) << 10 * index for index, word in enumerate(words))
        dut.trigger.value = 1
        await ClockCycles(dut.clk, 2)
        dut.trigger.value, sent, expected = 0, b"", model.feed(stimulus.frame(light))
        while len(sent) < len(expected):
            await dut.clk.rising_edge
            sent += bytes([int(dut.tx_tdata.value)]) if int(dut.tx_tvalid.value) else b""
        assert sent == expected
        assert int(dut.holding.value) == as_bits(strided(np.ones(light.shape, bool), stride))
        return packets.parse(sent).source.name

    await ask(stimulus.read(CONFIG, "width"), stimulus.read(CONFIG, "cycles_npu"))
    short = {"exposure": 20, "reset_cycles": 2, "transfer_cycles": 2}
    await ask(*stimulus.write(CONFIG, seed=7, budget=60, **short))
    assert [await frame(0, 4), await frame(1, 1)] == ["WHOLE", "WHOLE"]
    await ask(stimulus.command(Opcode.LOAD, assemble(program(rng), CONFIG)))
    await ask(stimulus.command(Opcode.FEEDBACK, rng.bytes(CONFIG.cells)))
    assert await frame(2, 2) == "NETWORK"


def program(rng):
    """The smallest program that uses the array twice: for every eighth cell, then for the box."""
    first = stimulus.random_layer(rng, 2, 2, (1, 1), stride=8)
    layers = first, stimulus.box_layer(rng, 2, (4, 5), CONFIG)
    return Program(grid_width=CONFIG.grid_width, grid_height=CONFIG.grid_height, layers=layers)
