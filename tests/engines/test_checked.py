from dataclasses import replace

import numpy as np
import pytest

from blisscam.driver import Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.checked import CheckedEngine, Mismatch
from golden import link, packets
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
