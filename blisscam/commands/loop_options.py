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
from blisscam.flows.tools import say
from blisscam.gaze.eye_model import EyeModel, load_calibration
from blisscam.gaze.follower import GazeFollower
from blisscam.loop import Loop, Settings
from blisscam.results import fair_reduction
from blisscam.run import Pipeline, RunFolder
from blisscam.tracking.base import Tracker
from blisscam.tracking.geometric import track_geometric
from blisscam.tracking.iris import IrisTracker
from blisscam.tracking.learned import LearnedTracker
from blisscam.tracking.segmenter import Kind, SegmenterFile
from blisscam.video.fit import Fit
from blisscam.video.head import Side
from blisscam.video.lens import Lens, View
from golden.config import Config
from golden.registers import DEFAULT_BUDGET
from golden.roi import Roi
from golden.systolic.assembler import assemble
from golden.systolic.program import Program


def add_arguments(parser: ArgumentParser, *, engine: str) -> None:
    add = parser.add_argument
    add(
        "--view",
        type=View,
        choices=View,
        default=View.AUTO,
        help="what the picture shows: a close-up of an eye, or a face (default %(default)s)",
    )
    add("--eye", choices=("left", "right"), help="which one, as seen in the picture (default left)")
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


def _trackers(arguments: Namespace) -> dict[View, Tracker]:
    """The user's segmenter serves the view that it was trained for."""
    own = arguments.segmenter
    if arguments.tracker == "geometric":
        if own:
            raise BlisscamError("the geometric tracker takes no --segmenter; leave one of them out")
        return {View.EYE: track_geometric, View.FACE: track_geometric}
    kind = own and SegmenterFile(own).kind
    return {
        View.EYE: LearnedTracker(own) if kind is Kind.PUPIL else LearnedTracker(),
        View.FACE: IrisTracker(own) if kind is Kind.IRIS else IrisTracker(),
    }


def _view(arguments: Namespace, calibration: EyeModel | None) -> tuple[View, Side | None]:
    """A calibration holds for the view and the eye that it was made with."""
    view, eye = arguments.view, arguments.eye
    if calibration:
        made = View.FACE if calibration.on_face else View.EYE
        if view not in (View.AUTO, made) or (eye and calibration.on_face not in (None, eye)):
            flags = f"--view {made}" + f" --eye {calibration.on_face}" * (made is View.FACE)
            raise BlisscamError(
                f"{arguments.calibration} is for {flags}; give that, or calibrate again"
            )
        view, eye = made, calibration.on_face or eye
    return view, eye and Side[eye.upper()]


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
def pipeline_for(
    arguments: Namespace, first: np.ndarray, *, faces: bool = True
) -> Iterator[Pipeline]:
    """All that the user gave is checked before a simulator is built or a file is touched."""
    settings, trackers = _settings(arguments), _trackers(arguments)
    program, calibration = Program.load(arguments.program), None
    if arguments.calibration:
        calibration = load_calibration(arguments.calibration, first.shape[::-1])
    view, side = _view(arguments, calibration)
    if view is View.FACE and not faces:
        raise BlisscamError("this mode takes only a close-up; calibrate with --view eye")
    gazes = {View.EYE: GazeFollower(), View.FACE: GazeFollower(on_face=True)}
    if calibration:
        gazes[view] = GazeFollower(calibration)
    with sensor_for(arguments) as (config, start):
        fit = plan_fit(arguments, first, config)
        settings.registers(config)
        assemble(program, config)
        driver = start()
        driver.load(program)
        loop = Loop(driver, trackers[View.EYE], settings, fit.picture)
        yield Pipeline(Lens(fit, view, side, say), loop, trackers, gazes)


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
    reduction, lost = fair_reduction(summary), summary["lost_frames"]
    checked = {"rtl": "the RTL", "board": "the board"}.get(summary["engine"])
    sampled = f"{reduction:.1f}x fewer pixels" if reduction else "no samples"
    if reduction and reduction < 1:
        sampled = f"{1 / reduction:.1f} samples for each of the input's own pixels"
    found = "an iris" if summary.get("view") == View.FACE else "a pupil"
    for hint in summary.get("hints", ()):
        say(f"{hint}.")
    print(
        f"{summary['frames']} frame{'s' * (summary['frames'] != 1)}, "
        + f"{lost} lost on the link, " * bool(lost)
        + summary.get("result", f"{found} in {summary['valid_frames']}, {sampled}")
        + (f"; {checked} equals the model byte for byte." if checked else ".")
    )
    print(f"Report: {out / 'report.html'}")
