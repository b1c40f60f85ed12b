"""The chip top at full size: its speed as an engine, and its timing when it runs free."""

import time
from itertools import pairwise

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.chip.engine import ChipEngine
from blisscam.loop import Loop, Settings
from blisscam.report.terminal import format_table
from blisscam.tracking.learned import LearnedTracker
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.systolic.program import Program
from golden.timing import CLOCK_HZ, CONVERSION, EVENTIFICATION, GROUP, Phase


def closed_loop(chip: ChipEngine, frames: int) -> tuple[Driver, float]:
    """The driver after so many frames of the synthetic eye, and the frames a second."""
    driver, images = Driver(CheckedEngine(chip)), list(open_clip("demo", frames=frames).frames)
    driver.load(Program.load(SHIPPED_PROGRAM))
    loop, start = Loop(driver, LearnedTracker(), Settings()), time.perf_counter()
    for frame in images:
        loop.step(frame.image)
    return driver, frames / (time.perf_counter() - start)


def free_running(fps: int, share: float) -> dict[str, int]:
    """In cycles, over three frames. ``overhead`` is what the latency has beyond NPU and phases."""
    period = round(CLOCK_HZ / fps)
    with ChipEngine(Config()) as chip:
        driver, _ = closed_loop(chip, 2)
        steps = {Phase.DECIDE: GROUP, Phase.RAMP: 1 << chip.config.pixel_bits}
        analog = sum(
            driver.read(f"{phase.line}_cycles") * steps.get(phase, 1)
            + driver.read(f"{phase.line}_gap")
            for phase in (*EVENTIFICATION, *CONVERSION)
        )
        npu = driver.cycles()["cycles_npu"]
        frames = chip.free_run(3, period, round(share * period)).frames()
        dropped = Driver(chip).read("dropped")
    exposures = [frame["Exposure"] for frame in frames]
    latency = max(frame["Link"][0] - frame["Exposure"][1] for frame in frames)
    return {
        "period": period,
        "period error": max(abs(b[0] - a[0] - period) for a, b in pairwise(exposures)),
        "exposure": min(end - start for start, end in exposures),
        "dropped": dropped,
        "to the first byte": latency,
        "NPU": npu,
        "analog": analog,
        "overhead": latency - npu - analog,
    }


def main() -> None:
    with ChipEngine(Config()) as chip:
        print(f"Checked and in the closed loop: {closed_loop(chip, 40)[1]:.1f} frames/s\n")
    runs = {f"{fps} frames/s": free_running(fps, 0.99) for fps in (120, 500)}
    rows = [(name, *(run[name] for run in runs.values())) for name in runs["120 frames/s"]]
    print(format_table(("Cycles", *runs), rows))


if __name__ == "__main__":
    main()
