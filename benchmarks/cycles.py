"""Simulated cycles: the NPU's utilisation, latency and readout, and the boards' rates."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.rtl import RtlEngine
from blisscam.loop import Loop, Settings
from blisscam.report.terminal import format_table
from blisscam.tracking.learned import LearnedTracker
from blisscam.video.fit import Fit
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.registers import DEFAULT_BUDGET, fair_rates
from golden.roi import Roi
from golden.systolic.program import Layer, Program
from hw.boards.catalogue import BOARDS


def large_network() -> Program:
    """Three convolutions and two fully connected layers of the paper's 2.1e7 MACs, at random."""
    rng, layers = np.random.default_rng(0), []
    for outputs, inputs, kernel, stride, padding in (
        (24, 2, (3, 3), 1, 1),
        (32, 24, (5, 5), 1, 2),
        (32, 32, (4, 4), 3, 0),
        (8, 32, (8, 13), 1, 0),
        (4, 8, (1, 1), 1, 0),
    ):
        weights, each = rng.integers(-128, 128, (outputs, inputs, *kernel)), np.ones(outputs, int)
        shift = 7 + round(np.log2(weights[0].size) / 2)
        layers.append(
            Layer(
                weights=weights,
                bias=0 * each,
                multiplier=each,
                shift=shift * each,
                stride=stride,
                padding=(padding,) * 4,
            )
        )
    return Program(grid_width=40, grid_height=25, layers=tuple(layers))


@contextmanager
def logged(config: Config) -> Iterator[tuple[Driver, Path]]:
    """Each line of the log has the cycles of a command's first and last byte, then its packet's."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        with CheckedEngine(RtlEngine(config, log=log)) as engine:
            yield Driver(engine), log


def timed_capture(driver: Driver, log: Path, image: np.ndarray) -> tuple[Roi, int, list[int]]:
    """The ROI, the packet's length, and the four times."""
    driver.read("version")  # Lets the feedback's answer out first.
    packet, coded = driver.capture(image)
    return packet.roi, len(coded), [int(cycle) for cycle in log.read_text().split()[-4:]]


def npu_rows(driver: Driver, log: Path, image: np.ndarray) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for name, program in (
        ("The paper's size", large_network()),
        ("Shipped", Program.load(SHIPPED_PROGRAM)),
    ):
        driver.load(program)
        driver.feed_back(np.ones((25, 40), np.int8))
        _, _, (_, ended, first, _) = timed_capture(driver, log, image)
        cycles = driver.read("cycles_npu")
        busy = program.macs / (driver.config.array_size**2 * cycles)
        rows.append(
            (
                name,
                program.macs,
                cycles,
                f"{100 * busy:.1f} %",
                f"+{100 * ((first - ended) / cycles - 1):.1f} %",
            )
        )
    return rows


def readout_rows(driver: Driver, log: Path, image: np.ndarray) -> list[tuple[object, ...]]:
    """For each θ, the largest square ROI for which the default budget picks it."""
    rows: list[tuple[object, ...]] = []
    for theta in (0, 3, 4, 5, 6, 7):
        side = int(
            (DEFAULT_BUDGET / fair_rates(driver.config)[theta]) ** 0.5 * driver.config.pixels
        )
        roi = Roi(0, 0, side - 1, side - 1).legal(driver.config)
        driver.write(**Settings(roi=roi, theta=theta).registers(driver.config))
        _, length, (_, _, first, last) = timed_capture(driver, log, image)
        rows.append(
            (
                theta,
                roi.area,
                f"{driver.read('cycles_readout') / roi.area:.3f}",
                length,
                f"{(last - first) / roi.area:.3f}",
            )
        )
    return rows


def board_rows() -> list[tuple[object, ...]]:
    """The sensor's cycles are simulated, at a byte per clock; a UART's time is ten bits a byte.

    USB is taken at the most that bulk transfers can carry.
    """
    rows: list[tuple[object, ...]] = []
    small = BOARDS["ulx3s"].build((160, 100))
    for board, config in [*((b, b.config) for b in BOARDS.values()), (BOARDS["ulx3s"], small)]:
        with logged(config) as (driver, log):
            driver.load(Program.load(SHIPPED_PROGRAM))
            frames = list(open_clip("demo", frames=3).frames)
            fit = Fit.plan(frames[0].image, config)
            loop = Loop(driver, LearnedTracker(), Settings())
            for frame in frames[:2]:
                loop.step(fit.to_sensor(frame.image))
            _, length, (start, ended, first, last) = timed_capture(
                driver, log, fit.to_sensor(frames[2].image)
            )
        cycles, sent = last - start + config.cells, config.pixels * 255 / 254 + config.cells + 18
        seconds = max(cycles / board.clock_hz, (sent + length) / board.bytes_per_second)
        if board.baud:  # With a buffer the next frame arrives while this one is worked on.
            after = (first - ended) / board.clock_hz + length / board.bytes_per_second
            seconds = sent / board.bytes_per_second + (0 if config.link_buffer > sent else after)
        rows.append(
            (
                f"{board.name}, {config.width}x{config.height}",
                board.clock_hz // 10**6,
                cycles,
                f"{board.clock_hz / cycles:.0f}",
                f"{1 / seconds:.1f}",
            )
        )
    return rows


def main() -> None:
    image = next(open_clip("demo", frames=1).frames).image
    with logged(Config()) as (driver, log):
        print(
            format_table(
                ("Network", "MACs", "Cycles", "Utilisation", "To the first byte"),
                npu_rows(driver, log, image),
            ),
            "\n",
        )
        header = ("θ", "ROI pixels", "Readout cycles a pixel", "Bytes", "Link cycles a pixel")
        print(format_table(header, readout_rows(driver, log, image)), "\n")
    print(
        format_table(
            ("Board", "MHz", "Cycles a frame", "Frames/s by cycles", "Frames/s with the link"),
            board_rows(),
        )
    )


if __name__ == "__main__":
    main()
