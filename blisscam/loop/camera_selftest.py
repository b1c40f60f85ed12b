"""Checks a board's camera, and then the board against the model, on that camera's test pattern."""

import numpy as np

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.checked import difference
from blisscam.errors import BlisscamError
from blisscam.loop import Settings
from blisscam.loop.board_camera import CameraSession
from blisscam.loop.selftest import Steps, check_registers, full_scale_program, some_feedback
from golden.link.stamp import unstamped
from golden.systolic.program import Program

BARS, TOLERANCE, LEAST_CONTRAST = 8, 4, 32
"""``TOLERANCE`` and ``LEAST_CONTRAST`` are in 8-bit levels."""


def check_bars(picture: np.ndarray) -> None:
    """Each colour bar must be darker than the one before, or brighter in a mirrored picture."""
    levels = np.array([np.median(bar) for bar in np.array_split(picture, BARS, axis=1) if bar.size])
    steps = np.diff(levels) * np.sign(levels[-1] - levels[0])
    if np.ptp(levels) < LEAST_CONTRAST or levels[0] == levels[-1] or steps.min() < -TOLERANCE:
        raise BlisscamError(
            f"the colour bars have the levels {', '.join(f'{level:.0f}' for level in levels)}, "
            "which should fall from white to black; check the order of D0 to D7"
        )


def steps(session: CameraSession) -> Steps:
    config, model = session.config, Driver(GoldenEngine(session.config))
    pattern = np.empty(0)

    def picture() -> np.ndarray:
        session.write(imaging=1)
        return np.asarray(session.snapshot()[0].image()[0] >> config.pixel_bits - 8, np.uint8)

    def bars() -> None:
        nonlocal pattern
        session.write(test_pattern=1)
        check_bars(pattern := picture())

    def compare(program: Program | None = None) -> None:
        """A still picture has no events, so no frame depends on the one before."""
        for driver in (session, model):
            driver.write(**Settings(seed=0xC0FFEE).registers(config), feedback_life=255)
            if program:
                driver.load(program)
            driver.feed_back(some_feedback(config) if program else None)
        packet, coded = session.snapshot()
        model.write(frame=packet.frame)
        if (got := unstamped(coded)) == (expected := model.capture(pattern)[1]):
            return
        if np.array_equal(picture(), pattern):
            raise BlisscamError(f"the board differs from the model {difference(got, expected)}")
        raise BlisscamError(
            "the test pattern changes from frame to frame, so the model cannot follow it; "
            "shorten the wires, or have the table hold the camera's exposure and gain"
        )

    yield "registers", lambda: check_registers(session)
    yield "camera", session.await_camera
    if not session.read("has_test_pattern"):
        return
    yield "test pattern", bars
    yield "sparse sampling", compare
    yield "NPU at full scale", lambda: compare(full_scale_program(config))
    yield "the ROI network", lambda: compare(Program.load(SHIPPED_PROGRAM))
    session.write(test_pattern=0)
