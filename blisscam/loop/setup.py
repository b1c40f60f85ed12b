"""From the options of `run` or `live` to a sensor and a pipeline that are ready."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from blisscam.driver import Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.chip.engine import ChipEngine
from blisscam.engines.choice import build_changes, build_of, changed, connected
from blisscam.engines.rtl import RtlEngine
from blisscam.errors import BlisscamError, say
from blisscam.loop import Loop, Settings
from blisscam.loop.board_session import BoardSession
from blisscam.loop.run import Pipeline, RunFolder
from blisscam.tracking.base import Tracker
from blisscam.tracking.gaze.calibration_file import Model, read_calibration
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.refracting_fit import Camera
from blisscam.tracking.geometric import track_geometric
from blisscam.tracking.iris import IrisTracker
from blisscam.tracking.learned import LearnedTracker
from blisscam.tracking.segmenter import Kind, SegmenterFile
from blisscam.video.fit import Fit
from blisscam.video.head import Side
from blisscam.video.lens import Lens, View
from golden.config import Config
from golden.roi import Roi
from golden.systolic.assembler import assemble
from golden.systolic.program import Program


def _settings(arguments: Namespace) -> Settings:
    if arguments.full_frame and arguments.roi:
        raise BlisscamError("--full-frame sends every pixel, so it takes no --roi; leave one out")
    if arguments.search_budget is not None and (
        arguments.full_frame or arguments.theta is not None
    ):
        raise BlisscamError("--theta and --full-frame have no budget; leave --search-budget out")
    return Settings(
        seed=arguments.seed,
        budget=arguments.budget,
        theta=arguments.theta,
        roi=arguments.roi and Roi(*arguments.roi),
        sigma=arguments.sigma,
        reuse=arguments.reuse,
        imaging=arguments.full_frame,
        search_budget=arguments.search_budget,
        delta=arguments.delta,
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


def _view(arguments: Namespace, calibration: Model | None) -> tuple[View, Side | None]:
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
    if arguments.board and (arguments.engine or arguments.fit or build_changes(arguments)):
        raise BlisscamError("a board is its own engine and build; leave --board or the others out")
    if (arguments.port or arguments.baud) and not arguments.board:
        flag = "--port" if arguments.port else "--baud"
        raise BlisscamError(f"{flag} needs --board to say which kind it is")
    arguments.built = [*vars(arguments).get("built", ()), *["delta"] * arguments.delta]
    with ExitStack() as stack:
        board = stack.enter_context(connected(arguments)) if arguments.board else None
        build = board.config if board else build_of(arguments)
        engine = arguments.engine or arguments.default_engine
        if engine == "chip":
            build = changed(build, arguments, chip=True)
        if missing := " ".join(name for name in arguments.built if not getattr(build, name)):
            raise BlisscamError(f"the board lacks this mode; run `make program WITH={missing}`")

        def start() -> Driver:
            if board:
                return BoardSession(board)
            if simulated := {"rtl": RtlEngine, "chip": ChipEngine}.get(engine):
                return Driver(stack.enter_context(CheckedEngine(simulated(build))))
            return Driver(GoldenEngine(build))

        yield build, start


@contextmanager
def pipeline_for(
    arguments: Namespace, first: np.ndarray, *, faces: bool = True
) -> Iterator[Pipeline]:
    """All that the user gave is checked before a simulator is built or a file is touched."""
    settings, trackers = _settings(arguments), _trackers(arguments)
    program, calibration, screen = Program.load(arguments.program), None, None
    if arguments.calibration:
        calibration, screen = read_calibration(arguments.calibration, first.shape[::-1])
    view, side = _view(arguments, calibration)
    if view is View.FACE and not faces:
        raise BlisscamError("this mode takes only a close-up; calibrate with --view eye")
    camera = Camera(first.shape[::-1], arguments.focal_length)
    gazes = {View.EYE: GazeFollower(camera=camera), View.FACE: GazeFollower(on_face=True)}
    if calibration:
        gazes[view] = GazeFollower(calibration, on_face=view is View.FACE, camera=camera)
    with sensor_for(arguments) as (config, start):
        fit = plan_fit(arguments, first, config)
        settings.registers(config)
        assemble(program, config)
        driver = start()
        driver.load(program)
        loop = Loop(driver, trackers[View.EYE], settings, fit.picture)
        yield Pipeline(Lens(fit, view, side, say), loop, trackers, gazes, screen)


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
