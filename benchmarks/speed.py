"""Frames a second and peak memory of both engines, on synthetic 640x400 frames."""

import resource
import sys
import time
from itertools import cycle, islice

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import Engine, GoldenEngine
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.rtl import RtlEngine, simulator
from blisscam.report.terminal import format_table
from blisscam.tracking.feedback import feedback_map
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer, Rendering
from golden.config import Config
from golden.systolic.program import Program


def frames_per_second(engine: Engine, views: list[Rendering], count: int, feedback: bool) -> float:
    """Framing the command, the sensor itself, and decoding its packet; no tracker."""
    with engine:
        driver = Driver(engine)
        driver.load(Program.load(SHIPPED_PROGRAM))
        maps = [feedback_map(view.pupil, engine.config) if feedback else None for view in views]
        driver.feed_back(maps[0])
        start = time.perf_counter()
        for view, cells in islice(cycle(zip(views, maps, strict=True)), count):
            driver.capture(view.image)
            driver.feed_back(cells)
        return count / (time.perf_counter() - start)


def main() -> None:
    config, renderer = Config(), Renderer(0)
    simulator(config)
    views = [renderer.render(pose) for pose in islice(poses(0, 120), 60)]
    rows = []
    for roi, feedback in (("predicted", True), ("whole frame", False)):
        model = frames_per_second(GoldenEngine(config), views, 480, feedback)
        rtl = frames_per_second(CheckedEngine(RtlEngine(config)), views, 30, feedback)
        rows.append((roi, f"{model:.0f}", f"{rtl:.1f}"))
    print(format_table(("ROI", "Model, frames/s", "RTL with its check, frames/s"), rows))
    unit = 1e6 if sys.platform == "darwin" else 1e3
    host, child = (
        resource.getrusage(who).ru_maxrss / unit
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print(f"\nPeak memory: host {host:.0f} MB, largest child process at most {child:.0f} MB")


if __name__ == "__main__":
    main()
