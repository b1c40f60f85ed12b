"""Checks a sensor step by step: its link, its registers, then known frames against the model."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.errors import BlisscamError
from blisscam.loop import Settings
from golden.config import Config
from golden.registers import Access, register_table
from golden.systolic.program import Layer, Program

TRIES = 8

Steps = Iterator[tuple[str, Callable[[], None]]]
"""Each check, with its name."""


def full_scale_program(config: Config) -> Program:
    """A program that multiplies -128 by -128 and by 127 in every element of the array.

    These products expose a multiplier with the wrong sign or width. The low bits of the sums appear
    in the predicted ROI, where the host can check them.
    """
    size = config.array_size

    def layer(weights: np.ndarray, bias: np.ndarray, stride: int = 1) -> Layer:
        ones = np.ones(len(weights), int)
        return Layer(weights=weights, bias=bias, multiplier=ones, shift=0 * ones, stride=stride)

    lowest = layer(np.zeros((size, 2, 1, 1), int), np.full(size, -128), stride=8)
    shape = lowest.output_shape((2, config.grid_height, config.grid_width))
    weights = np.resize([-128, 127], max(size, 4))[:, None, None, None] * np.ones(shape, int)
    exact = layer(weights, 128 * weights.sum(axis=(1, 2, 3)) + 1)
    corners = np.array([-127, -126, 2 * config.grid_width - 128, 2 * config.grid_height - 128])
    box = layer(np.ones((4, len(weights), 1, 1), int), corners - len(weights))
    return Program(
        grid_width=config.grid_width, grid_height=config.grid_height, layers=(lowest, exact, box)
    )


def some_feedback(config: Config) -> NDArray[np.int8]:
    cells = np.zeros((config.grid_height, config.grid_width), np.int8)
    cells[config.grid_height // 3 :, config.grid_width // 3 :][:5, :5] = 127
    return cells


def check_registers(driver: Driver) -> None:
    """Each bit of each setting holds a 0 and a 1, and no two settings share storage."""
    settings = [r for r in register_table(driver.config).values() if r.access is Access.SETTING]
    for pattern in (0x5555_5555, 0xAAAA_AAAA, None):
        values = {
            r.name: r.reset if pattern is None else (pattern ^ r.address) % 2**r.bits
            for r in settings
        }
        driver.write(**values)
        for name, value in values.items():
            if (got := driver.read(name)) != value:
                raise BlisscamError(f"register {name} reads {got:#x} after {value:#x} was written")


def steps(driver: Driver) -> Steps:
    """``driver`` must compare its frames with the model's."""
    config, rng = driver.config, np.random.default_rng(0)
    noise = rng.integers(256, size=(config.height, config.width), dtype=np.uint8)
    moved = np.where(np.arange(config.width) < config.width // 3, noise[::-1], noise)

    def frames(*images: np.ndarray, feedback: bool = False) -> None:
        """A frame that the link loses proves nothing, so the whole group is sent again."""
        for _ in range(TRIES):
            for image in images:
                driver.feed_back(some_feedback(config) if feedback else None)
                driver.submit(image)
                if driver.collect() is None:
                    break
            else:
                return
        raise BlisscamError(f"the link lost the frames {TRIES} times; try another cable or port")

    def sampling(settings: Settings) -> None:
        driver.write(**settings.registers(config))
        frames(noise)

    def network(program: Program, *images: np.ndarray) -> None:
        driver.load(program)
        frames(*images, feedback=True)

    yield "registers", lambda: check_registers(driver)
    yield "full-frame imaging", lambda: sampling(Settings(imaging=True))
    yield "sparse sampling", lambda: sampling(Settings(seed=0xC0FFEE))
    yield "NPU at full scale", lambda: network(full_scale_program(config), noise)
    yield "events and the ROI network", lambda: network(Program.load(SHIPPED_PROGRAM), noise, moved)
