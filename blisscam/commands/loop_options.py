"""What `run` and `live` have in common: the options of the closed loop, and setting it up."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from blisscam.board.session import BoardSession
from blisscam.commands import board_options, options
from blisscam.commands.options import integers, within
from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.rtl import RtlEngine
from blisscam.errors import BlisscamError
from blisscam.gaze.eye_model import load_calibration
from blisscam.gaze.follower import GazeFollower
from blisscam.loop import Loop, Settings
from blisscam.run import Pipeline, RunFolder
from blisscam.tracking.base import Tracker
from blisscam.tracking.geometric import track_geometric
from blisscam.tracking.learned import SHIPPED_SEGMENTER, LearnedTracker
from blisscam.video.fit import Fit
from golden.config import Config
from golden.registers import DEFAULT_BUDGET
from golden.roi import Roi
from golden.systolic.assembler import assemble
from golden.systolic.program import Program


def add_arguments(parser: ArgumentParser, *, engine: str) -> None:
    add = parser.add_argument
    add("--crop", type=integers("X,Y,W,H"), metavar="X,Y,W,H", help="use this part of the input")
    add("--input-bits", type=within(1, 16), metavar="N", help="depth of the data, as 12 in 16")
    options.add_seed(parser, "the power-up bits and the demo eye")

    group = parser.add_argument_group("the sensor")
    meaning = f"with no board: the Verilated RTL, or the faster model alone (default {engine})"
    group.add_argument("--engine", choices=("rtl", "golden"), help=meaning)
    parser.set_defaults(default_engine=engine)
    board_options.add_connection(group)

    group = parser.add_argument_group("sampling")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--theta", type=within(0, 15), metavar="T", help="sample where more than T of 10 bits are 1"
    )
    add(
        "--budget",
        type=within(0, 1, float),
        default=DEFAULT_BUDGET,
        metavar="FRACTION",
        help="share of the sensor's pixels that a frame may sample (default %(default)s)",
    )
    add("--full-frame", action="store_true", help="plain imaging: convert and send every pixel")
    add = group.add_argument
    add("--roi", type=integers("X0,Y0,X1,Y1"), metavar="X0,Y0,X1,Y1", help="fix the ROI, inclusive")
    add("--reuse", type=within(1, 255), default=1, metavar="N", help="predict once in N frames")
    add(
        "--sigma",
        type=within(0, 255),
        metavar="N",
        help="event threshold in 8-bit levels (default %(default)s)",
        default=Settings.sigma,
    )
    add("--program", type=Path, default=SHIPPED_PROGRAM, metavar="FILE", help="another ROI network")

    add = parser.add_argument_group("tracking").add_argument
    add("--tracker", choices=("vit", "geometric"), default="vit", help="(default %(default)s)")
    add("--segmenter", type=Path, metavar="FILE", help="another model for the vit tracker")
    add("--calibration", type=Path, metavar="FILE", help="from `blisscam calibrate`")
    add("--masks", action="store_true", help="save each frame's parts as masks/N.png")
    options.add_build(parser)


def _settings(arguments: Namespace) -> Settings:
    if arguments.full_frame and arguments.roi:
        raise BlisscamError("--full-frame sends every pixel, so it takes no --roi; leave one out")
    return Settings(
        seed=arguments.seed,
        budget=arguments.budget,
        theta=arguments.theta,
        roi=arguments.roi and Roi(*arguments.roi),
        sigma=arguments.sigma,
        reuse=arguments.reuse,
        imaging=arguments.full_frame,
    )


def _tracker(arguments: Namespace) -> Tracker:
    if arguments.tracker == "vit":
        return LearnedTracker(arguments.segmenter or SHIPPED_SEGMENTER)
    if arguments.segmenter:
        raise BlisscamError("the geometric tracker takes no --segmenter; leave one of them out")
    return track_geometric


def plan_fit(arguments: Namespace, first: np.ndarray, config: Config) -> Fit:
    crop = None
    if arguments.crop:
        x, y, width, height = arguments.crop
        crop = Roi(x, y, x + width - 1, y + height - 1)
    return Fit.plan(first, config, crop, arguments.input_bits)


@contextmanager
def sensor_for(arguments: Namespace) -> Iterator[tuple[Config, Callable[[], Driver]]]:
    """The build, and a way to start it: a simulator need not be built to refuse a bad input."""
    if arguments.board and (arguments.engine or options.build_changes(arguments)):
        raise BlisscamError("a board is its own engine and build; leave --board or the others out")
    if arguments.port and not arguments.board:
        raise BlisscamError("--port needs --board to say which kind it is")
    with ExitStack() as stack:
        board = stack.enter_context(board_options.connected(arguments)) if arguments.board else None
        build = board.config if board else options.build_of(arguments)
        if missing := " ".join(set(getattr(arguments, "built", ())) - set(build.options)):
            raise BlisscamError(f"the board lacks this mode; run `make program WITH={missing}`")

        def start() -> Driver:
            if board:
                return BoardSession(board)
            if (arguments.engine or arguments.default_engine) == "rtl":
                return Driver(stack.enter_context(CheckedEngine(RtlEngine(build))))
            return Driver(GoldenEngine(build))

        yield build, start


@contextmanager
def pipeline_for(arguments: Namespace, first: np.ndarray) -> Iterator[Pipeline]:
    """All that the user gave is checked before a simulator is built or a file is touched."""
    settings, tracker = _settings(arguments), _tracker(arguments)
    program, calibration = Program.load(arguments.program), None
    if arguments.calibration:
        calibration = load_calibration(arguments.calibration, first.shape[::-1])
    with sensor_for(arguments) as (config, start):
        fit = plan_fit(arguments, first, config)
        settings.registers(config)
        assemble(program, config)
        driver = start()
        driver.load(program)
        yield Pipeline(fit, Loop(driver, tracker, settings, fit.picture), GazeFollower(calibration))


def results_for(
    arguments: Namespace, pipeline: Pipeline, name: str, warnings: list[str]
) -> RunFolder:
    facts = {
        "input": name,
        "engine": pipeline.loop.driver.engine.name,
        "tracker": arguments.tracker,
    }
    facts |= {"settings": vars(_settings(arguments)), "warnings": warnings}
    return RunFolder(arguments.out, pipeline, facts, masks=arguments.masks)


def print_summary(summary: dict[str, Any], out: Path) -> None:
    reduction, lost = summary["pixel_reduction"], summary["lost_frames"]
    checked = {"rtl": "the RTL", "board": "the board"}.get(summary["engine"])
    sampled = f"{reduction:.1f}x fewer pixels" if reduction else "no samples"
    print(
        f"{summary['frames']} frame{'s' * (summary['frames'] != 1)}, "
        + f"{lost} lost on the link, " * bool(lost)
        + summary.get("result", f"a pupil in {summary['valid_frames']}, {sampled}")
        + (f"; {checked} equals the model byte for byte." if checked else ".")
    )
    print(f"Report: {out / 'report.html'}")
