from dataclasses import replace

import numpy as np
import pytest

from blisscam.driver import Driver
from blisscam.engines import npu_replay
from blisscam.engines.base import GoldenEngine
from blisscam.engines.checked import CheckedEngine, Mismatch
from golden import link, packets
from golden.link.stamp import Stamp
from golden.link.wire import RoiSource
from golden.systolic.assembler import assemble
from golden.systolic.program import Layer, Program
from tb import stimulus


def changed(**changes):
    def fault(coded):
        packet = packets.parse(coded)
        return replace(packet, **{k: f(getattr(packet, k)) for k, f in changes.items()}).to_bytes()

    return fault


@pytest.mark.parametrize(
    ("fault", "stage"),
    [
        (changed(frame=lambda n: n + 1), "frame sequencer"),
        (changed(events=lambda n: n + 1, theta=lambda n: n + 1), "eventification"),
        (changed(source=lambda _: 1), "ROI prediction"),
        (changed(theta=lambda n: n + 1), "choice of θ"),
        (changed(mask=lambda mask: np.roll(mask, 1)), r"sampling: pixel \(\d+, \d+\)"),
        (changed(values=lambda values: values ^ 1), "conversion"),
        (
            lambda coded: link.frame(link.unframe(coded) + b"\xff"),
            "the header or the run-length coder",
        ),
        (lambda coded: coded[:-2] + b"\0", "the link"),
        (lambda _: packets.Reply(0x5A, 1).to_bytes(), "the command handling"),
    ],
)
def test_the_first_stage_that_differs_is_named(fault, stage):
    class Faulty(GoldenEngine):
        def receive(self):
            return fault(super().receive())

    driver = Driver(CheckedEngine(Faulty(stimulus.small_config())))
    with pytest.raises(Mismatch, match=f"in frame 0, first at {stage}"):
        driver.capture(np.zeros((14, 20), np.uint8))


@pytest.mark.parametrize("wrong", [None, 1, 2])
def test_a_wrong_roi_is_traced_to_its_layer(monkeypatch, wrong):
    """The NPU's RTL is given another bias in the ``wrong`` layer."""

    class Faulty(GoldenEngine):
        def receive(self):
            packet = packets.parse(coded := super().receive())
            inferred = getattr(packet, "source", None) is RoiSource.NETWORK
            return changed(source=lambda _: RoiSource.WHOLE)(coded) if inferred else coded

    def program(wrong=None):
        shapes = (3, 2, 1, 1), (4, 3, config.grid_height, config.grid_width)
        layers = (
            Layer(
                weights=np.ones(shape, int),
                bias=(np.arange(shape[0]) == 2) * (number == wrong) * 5,
                multiplier=np.ones(shape[0], int),
                shift=np.zeros(shape[0], int),
            )
            for number, shape in enumerate(shapes, 1)
        )
        return Program(
            grid_width=config.grid_width, grid_height=config.grid_height, layers=tuple(layers)
        )

    config = stimulus.small_config(array_size=2)
    monkeypatch.setattr(npu_replay, "assemble", lambda *_: assemble(program(wrong), config))
    driver = Driver(CheckedEngine(Faulty(config)))
    driver.load(program())
    driver.feed_back(np.eye(config.grid_height, config.grid_width, dtype=np.int8))
    found = rf"layer {wrong} of 2 gives \d+, not \d+, in channel 2" if wrong else "every layer is"
    with pytest.raises(Mismatch, match=f"first at ROI prediction.* NPU alone, {found}"):
        driver.capture(np.zeros((14, 20), np.uint8))


def test_a_time_stamp_is_passed_on_and_the_packet_behind_it_is_checked():
    class Stamping(GoldenEngine):
        fault = staticmethod(changed())

        def receive(self):
            message = link.unframe(self.fault(super().receive()))
            return link.frame(Stamp(7, 100, 10).to_bytes() + message)

    driver = Driver(CheckedEngine(engine := Stamping(stimulus.small_config(stamps=True))))
    _, coded = driver.capture(dark := np.zeros((14, 20), np.uint8))
    assert Stamp.split(link.unframe(coded))[0].source_frame == 7
    engine.fault = changed(values=lambda values: values ^ 1)
    with pytest.raises(Mismatch, match="first at conversion"):
        driver.capture(dark)
