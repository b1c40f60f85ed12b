"""The OrangeCrab's design at its two USB wires, against the model."""

from dataclasses import replace

import numpy as np
import pytest
from cocotb.clock import Clock

from golden.sensor import Sensor as Model
from hw.boards.usb_sensor import UsbSensor
from tb import stimulus
from tb.bench import PERIOD_NS, Bench, bench_test
from tb.boards.test_usb_sensor import CONFIG, enumerate_device, exchange
from tb.boards.ulpi import Host
from tb.boards.wires import BIT_NS, Wires
from tb.runner import run_bench

SMALL = replace(CONFIG, width=16, height=12)


def make():
    return UsbSensor(SMALL, ulpi=False)


@pytest.mark.signoff
def test_plain_usb():
    run_bench(__name__)


@bench_test(1_500_000)
async def enumerates_and_carries_frames(dut):
    dut.usb_rst.value = dut.usb_io_rst.value = 1
    for clock, period in ((dut.usb_io_clk, PERIOD_NS), (dut.usb_clk, BIT_NS)):
        Clock(clock, period, "ns", impl="gpi").start()
    bench, model = await Bench.start(dut, make), Model(SMALL)
    host = Host(wires := Wires(dut))
    await bench.cycles(20)
    dut.usb_rst.value = dut.usb_io_rst.value = 0

    def frames(count):
        images = bench.rng.integers(256, size=(count, 12, 16), dtype=np.uint8)
        images[0, :3] = 255  # All stuffed bits.
        return b"".join(map(stimulus.frame, images))

    for count in (1, 18):  # The second time, the data toggles must start anew.
        await wires.reset()
        await enumerate_device(host, 64)
        burst = b"".join([*stimulus.write(SMALL, imaging=count > 1), frames(count)])
        _, naks = await exchange(host, model, burst, 64)
    assert naks
