"""The exported ports, driven by cocotbext-axi."""

import itertools
import random

import numpy as np
import pytest
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from golden import link
from golden.link import csi2
from golden.sensor import Sensor as Model
from hw.lib.axi import AxiPorts
from hw.link.csi2 import LINE_BYTES, Csi2Sensor
from hw.rle.decoder import RleDecoder
from hw.rle.encoder import RleEncoder
from hw.sensor import Sensor
from tb import stimulus
from tb.bench import Bench, bench_test
from tb.rle import lines
from tb.runner import run_bench

CONFIG = stimulus.small_config(array_size=2)
BLOCKS = {
    "sensor": lambda: Sensor(CONFIG),
    "csi2": lambda: AxiPorts(Csi2Sensor(Sensor(CONFIG))),
    "encoder": lambda: AxiPorts(RleEncoder(pixel_bits=10)),
    "decoder": lambda: AxiPorts(RleDecoder(pixel_bits=10, max_length=255)),
}


def make(block):
    return BLOCKS[block]()


@pytest.mark.parametrize("block", BLOCKS)
def test_axi(block):
    run_bench(__name__, block=block)


def attach(kind, dut, name):
    port = kind(AxiStreamBus.from_prefix(dut, name), dut.clk, dut.rst)
    port.log.setLevel("WARNING")
    port.set_pause_generator(random.random() < 0.3 for _ in itertools.count())
    return port


async def check_sensor(bench):
    source, sink = attach(AxiStreamSource, bench.dut, "rx"), attach(AxiStreamSink, bench.dut, "tx")
    image = bench.rng.integers(256, size=(14, 20), dtype=np.uint8)
    commands = b"".join(
        [stimulus.frame(image), *stimulus.write(CONFIG, imaging=1), stimulus.frame(image)]
    )
    await source.send(commands)
    answers = Model(CONFIG).feed(commands)
    if bench.parameters.block == "sensor":
        assert b"".join([bytes(await sink.recv()) for _ in answers]) == answers
        return
    for index, coded in enumerate(link.Splitter().feed(answers)):
        for packet in csi2.wrap(b"\0" + coded + b"\0", index, LINE_BYTES):
            assert bytes(await sink.recv()) == packet


async def check_rle(bench):
    encoding = bench.parameters.block == "encoder"
    names = ("pixels", "words") if encoding else ("words", "pixels")
    source, sink = (
        attach(AxiStreamSource, bench.dut, names[0]),
        attach(AxiStreamSink, bench.dut, names[1]),
    )
    calls = None if encoding else attach(AxiStreamSource, bench.dut, "line")
    for line in lines.random_lines(bench.rng, 10):
        pixels = np.array([p["value"] | p["sampled"] << 10 for p in line.pixels], "<u2").tobytes()
        if encoding:
            bench.set(rice=line.rice)
            await bench.cycles(2)
        else:
            await calls.send(bytes([len(line.mask), line.rice]))
        await source.send(pixels if encoding else line.coded)
        assert bytes(await sink.recv()) == (line.coded if encoding else pixels)


@bench_test()
async def carries_the_models_bytes(dut):
    bench = await Bench.start(dut, make)
    await (check_sensor if bench.parameters.block in ("sensor", "csi2") else check_rle)(bench)
