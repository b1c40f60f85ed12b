"""The settings with which a sensor tracks the pupil without a host."""

from blisscam.driver import Driver
from blisscam.files import DATA
from golden.config import Config
from golden.link.wire import Mode
from golden.registers import DEFAULT_BUDGET
from golden.systolic.program import Program

PROGRAM = DATA / "centroid.npu"
"""The mode's ROI network."""

SEARCH_SAMPLES = 16_000
"""The search needs about four samples for each of its tiles, whatever the sensor's size."""


def budget(config: Config) -> int:
    """The default budget, raised if the search needs more. No sample crosses the link."""
    return max(round(DEFAULT_BUDGET * config.pixels), min(SEARCH_SAMPLES, config.pixels))


def stand_alone(driver: Driver) -> None:
    """Loads the program and writes the settings. It reads nothing, so a ROM can replay it."""
    driver.load(Program.load(PROGRAM))
    driver.write(mode=Mode.CENTROID, standalone=1, budget=budget(driver.config))
