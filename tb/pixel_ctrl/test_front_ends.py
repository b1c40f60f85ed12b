"""Both front ends side by side: for one scene and one set of power-up bits, one output."""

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

    image = rng.integers(1 << bits, size=(config.height, config.width), dtype=np.uint16)
    await expose(image, 0)  # With no frame before it, its events mean nothing.
    for name in NAMES:
        bench.expect(f"{name}_events", events[name])

    rois = stimulus.corner_rois(config) + [stimulus.random_roi(rng, config) for _ in range(3)]
    cases = [(roi, int(rng.integers(3, 7)), 0) for roi in rois]
    cases += [(rois[0], theta, convert_all) for theta, convert_all in ((0, 0), (15, 0), (15, 1))]
    if config.pixels < 50 and not stalls:  # At this θ a wrong power-up bit most often shows.
        cases += [(rois[0], 4, 0)] * 30
    for number, (roi, theta, convert_all) in enumerate(cases):
        sigma = [0, (1 << bits) - 2, 60, int(rng.integers(100))][number % 4]
        previous, image = image, stimulus.next_scene(rng, image, sigma, bits)
        for name in NAMES:
            events[name] += eventify(previous, image, sigma).ravel().astype(int).tolist()
        await expose(image, sigma)

        seed, frame = rng.integers(2**32, size=2).tolist()
        power_up = hashed(seed, frame, Roi.whole(config)).T
        bench.set(memory_seed=seed, memory_frame=frame)
        analog.power_up = power_up.ravel()
        mask = np.zeros(image.shape, bool)
        mask[roi.slices] = (is_sampled(power_up, theta) | bool(convert_all))[roi.slices]
        read_out = mask[roi.slices].T
        analog.converted, start = 0, now()
        for name in NAMES:
            pixels[name] += Line(read_out.ravel(), image[roi.slices].T[read_out], 0, bits).pixels
            scans[name].append({"roi": roi._asdict(), "theta": theta, "convert_all": convert_all})
        await bench.finish(quiet=4)
        assert analog.converted == as_bits(mask)
        if not stalls:
            for name, latency in (("memory", 9), ("tile", 3 + 2**bits + 1)):
                first = start + 1 + latency
                assert sinks[name].times[-roi.area :] == list(range(first, first + roi.area))
