"""Both front ends side by side: for one scene and one set of power-up bits, one output."""

from collections import Counter

import cocotb
import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring

from golden.pixel_ctrl.events import eventify
from golden.pixel_ctrl.power_up import hashed
from golden.pixel_ctrl.sampling import is_sampled
from golden.roi import Roi
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd
from hw.pixel_ctrl.pixel_parallel import PixelParallelFrontEnd
from tb import stimulus
from tb.analog import AnalogPixels, as_bits
from tb.bench import Bench, bench_test, now
from tb.rle.lines import Line
from tb.runner import run_bench
from tb.sequences import extreme

NAMES = ("memory", "tile")


class Both(wiring.Component):
    """Each front end's ports, with its name in front."""

    def __init__(self, bank_words=None, **sizes):
        self.config = stimulus.small_config(**sizes)
        self.ends = (
            FrameMemoryFrontEnd(self.config, bank_words=bank_words),
            PixelParallelFrontEnd(self.config),
        )
        self._ports = {
            f"{name}_{port}": (getattr(end, port), member)
            for name, end in zip(NAMES, self.ends, strict=True)
            for port, member in end.signature.members.items()
        }
        super().__init__({name: member for name, (_, member) in self._ports.items()})
        for name, (port, _) in self._ports.items():
            setattr(self, name, port)

    def elaborate(self, platform):
        m = Module()
        m.submodules.memory, m.submodules.tile = self.ends
        return m


make = Both


@pytest.mark.parametrize(
    ("width", "height", "pixel_bits", "bank_words"),
    [
        pytest.param(16, 16, 10, None, marks=pytest.mark.signoff),
        (5, 3, 8, None),
        pytest.param(5, 3, 8, 4, marks=pytest.mark.signoff),
    ],
)
def test_front_ends(width, height, pixel_bits, bank_words):
    run_bench(__name__, width=width, height=height, pixel_bits=pixel_bits, bank_words=bank_words)


async def watch(bench, rose, cycles):
    """Collects the sign of each pixel's change, and counts the cycles of each phase and `ready`."""
    dut = bench.dut
    while True:
        await bench.cycles()
        if dut.memory_events_tvalid.value:
            rose.append(bench.get("memory_rose"))
        else:
            assert not dut.memory_rose.value and not dut.memory_events_tdata.value
        phase = bench.get("tile_phase")
        cycles.update(phase | {name: int(dut[f"{name}_scan_tready"].value) for name in NAMES})
        assert phase["ramp"] or dut.tile_level.value == dut.tile_sigma.value
        assert not dut.tile_rose.value


@bench_test()
@cocotb.parametrize(stalls=[0.0, 0.5])
async def both_equal_the_model(dut, stalls):
    bench = await Bench.start(dut, make)
    config, rng, analog = bench.block.config, bench.rng, AnalogPixels(bench, "tile_")
    scene, bits = bench.driver("memory_scene", stalls), config.pixel_bits
    scans = {name: bench.driver(f"{name}_scan") for name in NAMES}
    events, pixels = {name: [] for name in NAMES}, {name: [] for name in NAMES}
    sinks = {name: bench.expect(f"{name}_pixels", pixels[name], stalls) for name in NAMES}

    async def expose(image, sigma):
        analog.light = image.ravel().astype(int)
        bench.set(memory_expose=1, tile_expose=1, memory_sigma=sigma, tile_sigma=sigma)
        await bench.cycles()
        bench.set(memory_expose=0, tile_expose=0)
        await scene.send_all(image.ravel())
        await bench.finish(quiet=8)

    def draw_power_up():
        seed, frame = rng.integers(2**32, size=2).tolist()
        bench.set(memory_seed=seed, memory_frame=frame)
        return hashed(seed, frame, Roi.whole(config)).T

    async def scan(name, power_up, roi, theta, convert_all):
        mask = np.zeros(image.shape, bool)
        mask[roi.slices] = (is_sampled(power_up, theta) | bool(convert_all))[roi.slices]
        read_out, start = mask[roi.slices].T, now()
        pixels[name] += Line(read_out.ravel(), image[roi.slices].T[read_out], 0, bits).pixels
        await scans[name].send({"roi": roi._asdict(), "theta": theta, "convert_all": convert_all})
        due[name] += 1
        if not stalls:
            first = start + 1 + {"memory": 9, "tile": 3 + 2**bits + 1}[name]
            times[name] += range(first, first + roi.area)
            assert now() == times[name][-1] + (1 if name == "tile" else -1)
        return mask

    image = rng.integers(1 << bits, size=(config.height, config.width), dtype=np.uint16)
    await expose(image, 0)  # With no frame before it, its events mean nothing.
    event_sinks = {name: bench.expect(f"{name}_events", events[name]) for name in NAMES}
    rose, cycles, due, times = [], Counter(), Counter(), {name: [] for name in NAMES}
    cocotb.start_soon(watch(bench, rose, cycles))

    banked = bool(getattr(bench.parameters, "bank_words", None))
    rois = stimulus.corner_rois(config) + [stimulus.random_roi(rng, config) for _ in range(3)]
    cases = [(roi, int(rng.integers(3, 7)), 0) for roi in rois]
    cases += [(rois[0], theta, convert_all) for theta, convert_all in ((0, 0), (15, 0), (15, 1))]
    if config.pixels < 50:
        cases += [(stimulus.random_roi(rng, config), theta, theta > 9) for theta in range(13)]
    for number, case in enumerate(cases):
        sigma = [0, (1 << bits) - 2, extreme(rng, bits), int(rng.integers(1 << bits))][number % 4]
        previous, image = image, stimulus.next_scene(rng, image, sigma, bits)
        for name in NAMES:
            events[name] += eventify(previous, image, sigma).ravel().astype(int).tolist()
        exposed = now() + 1
        await expose(image, sigma)
        signs = np.reshape(rose[-config.pixels :], image.shape)
        assert (signs == (image > previous))[image != previous].all()
        for name, first in (("tile", exposed + 5), ("memory", exposed + 6 + banked)):
            if name == "tile" or not stalls:
                in_a_row = list(range(first, first + config.pixels))
                assert event_sinks[name].times[-config.pixels :] == in_a_row

        power_up, start = draw_power_up(), now()
        analog.power_up, analog.converted = power_up.ravel(), 0
        tile = cocotb.start_soon(scan("tile", power_up, *case))
        await scan("memory", power_up, *case)
        while now() - start < 2**bits - 3 * config.pixels:  # The tile's ramp leaves time for more.
            await scan("memory", draw_power_up(), rois[0], 4, 0)  # This θ best shows a wrong bit.
            await scan("memory", draw_power_up(), *cases[rng.integers(len(cases))])
        mask = await tile
        await bench.finish(quiet=4)
        assert analog.converted == as_bits(mask)
        due.update(rise=1, fall=1, hold=1, power_up=1, decide=1, ramp=2**bits)
        assert cycles == due
    assert stalls or times == {name: sinks[name].times for name in NAMES}


@bench_test()
async def a_reset_empties_the_pipelines(dut):
    bench = await Bench.start(dut, make)
    inputs = dut.memory_scene_tvalid, dut.memory_scan_tvalid, dut.tile_expose
    outputs = [dut[f"{name}_{port}_tvalid"] for name in NAMES for port in ("events", "pixels")]
    for delay in range(1, 13):
        for line in inputs:
            line.value = 1
        await bench.cycles(delay)
        for line in inputs:
            line.value = 0
        await bench.reset()
        for _ in range(12):
            await bench.cycles()
            assert not any(line.value for line in (*outputs, dut.memory_scan_tready))
