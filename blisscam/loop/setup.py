"""Builds a sensor and a pipeline from the options of `run` or `live`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import Engine, GoldenEngine
from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.chip.engine import ChipEngine
from blisscam.engines.choice import Build, Connection
from blisscam.engines.rtl import RtlEngine
from blisscam.errors import BlisscamError, say
from blisscam.loop import Loop, Settings
from blisscam.loop.board_session import BoardSession
from blisscam.loop.results import WAVES
from blisscam.loop.run import Pipeline
from blisscam.tracking.base import Tracker
from blisscam.tracking.gaze.calibration_file import Model, read_calibration
from blisscam.tracking.gaze.follower import PUT_ON_AGAIN, GazeFollower
from blisscam.tracking.gaze.refracting_fit import Camera
from blisscam.tracking.geometric import track_geometric
from blisscam.tracking.iris import IrisTracker
from blisscam.tracking.learned import LearnedTracker
from blisscam.tracking.segmenter import Kind, SegmenterFile
from blisscam.video.clip import Frame
from blisscam.video.head import Side
from blisscam.video.lens import Lens, View
from blisscam.video.sources import Input
from golden.config import Config
from golden.systolic.assembler import assemble
from golden.systolic.program import Program


@dataclass(frozen=True)
class Tracking:
    """How the host finds the pupil and the gaze."""

    view: View = View.AUTO
    tracker: str = "vit"
    segmenter: Path | None = None
    calibration: Path | None = None
    focal_length: float | None = None
    slip_filter: bool = True

    def trackers(self) -> Callable[[View], Tracker]:
        """A function from a view to its tracker, which is created on first use.

        The user's segmenter replaces the default only in the view that it was trained for.
        """
        if self.tracker == "geometric":
            if self.segmenter:
                raise BlisscamError(
                    "the geometric tracker takes no --segmenter; leave one of them out"
                )
            return lambda _: track_geometric
        own = self.segmenter and SegmenterFile(self.segmenter)

        @cache
        def tracker(view: View) -> Tracker:
            if view is View.FACE:
                return IrisTracker(own) if own and own.kind is Kind.IRIS else IrisTracker()
            return LearnedTracker(own) if own and own.kind is Kind.PUPIL else LearnedTracker()

        return tracker


@dataclass(frozen=True)
class Setup:
    """The options of a run, except those that belong to one mode."""

    input: Input = field(default_factory=Input)
    build: Build = field(default_factory=Build)
    engine: str = "golden"
    """golden, rtl or chip; or board, with a ``connection``."""
    connection: Connection | None = None
    session: Callable[[BoardEngine], Driver] = BoardSession
    """What drives that board."""
    settings: Settings = field(default_factory=Settings)
    program: Path = SHIPPED_PROGRAM
    tracking: Tracking = Tracking()
    out: Path = Path()
    waves: int | None = None
    """The frame of which the rtl engine is to save a waveform."""

    def sensor(
        self, stack: ExitStack, *options: str, size: tuple[int, int] | None = None
    ) -> tuple[Config, Callable[[], Driver]]:
        """Returns the build, and a function that starts the sensor.

        The start is separate so that bad input can be refused before a simulator is compiled. A
        mode may ask for more build ``options``, and for another ``size``.
        """
        build = replace(self.build, size=size or self.build.size)
        build = replace(build, built=(*build.built, *options))
        if self.connection:
            board = stack.enter_context(self.connection.open(build))
            if missing := " ".join(name for name in build.built if not getattr(board.config, name)):
                raise BlisscamError(f"the board lacks this mode; run `make program WITH={missing}`")
            return board.config, lambda: self.session(board)
        config = build.config(chip=self.engine == "chip")
        engines: dict[str, Callable[[Config], Engine]] = {"rtl": RtlEngine, "chip": ChipEngine}
        if self.waves is not None:
            from blisscam.engines.waves import TracedEngine  # It loads all of the export.

            engines["rtl"] = partial(TracedEngine, frame=self.waves, path=self.out / WAVES)
        if simulated := engines.get(self.engine):
            return config, lambda: Driver(stack.enter_context(CheckedEngine(simulated(config))))
        return config, lambda: Driver(GoldenEngine(config))


def _view(setup: Setup, calibration: Model | None) -> tuple[View, Side | None]:
    """The view and the eye to use. A calibration is valid only for those it was made with."""
    view, eye = setup.tracking.view, setup.input.eye
    if calibration:
        made = View.FACE if calibration.on_face else View.EYE
        if view not in (View.AUTO, made) or (eye and calibration.on_face not in (None, eye)):
            flags = f"--view {made}" + f" --eye {calibration.on_face}" * (made is View.FACE)
            raise BlisscamError(
                f"{setup.tracking.calibration} is for {flags}; give that, or calibrate again"
            )
        view, eye = made, calibration.on_face or eye
    return view, Side[eye.upper()] if eye else None


@contextmanager
def pipeline_for(
    setup: Setup, first: Frame, *, faces: bool = True, tell: Callable[[str], object] = say
) -> Iterator[Pipeline]:
    """A pipeline that is ready to run.

    The user's options are checked before a simulator is built or a file is written.
    """
    trackers, program = setup.tracking.trackers(), Program.load(setup.program)
    calibration = screen = None
    if setup.tracking.calibration:
        calibration, screen = read_calibration(setup.tracking.calibration, first.image.shape[::-1])
    view, side = _view(setup, calibration)
    if view is View.FACE and not faces:
        raise BlisscamError("this mode takes only a close-up; calibrate with --view eye")
    camera = Camera(first.image.shape[::-1], setup.tracking.focal_length, first.geometry.scale)
    gazes = {
        View.EYE: GazeFollower(camera=camera, slip_filter=setup.tracking.slip_filter),
        View.FACE: GazeFollower(on_face=True),
    }
    if calibration:
        gazes[view].use(calibration, PUT_ON_AGAIN)
    with ExitStack() as stack:
        config, start = setup.sensor(stack)
        fit = setup.input.fit(first, config)
        setup.settings.registers(config)
        assemble(program, config)
        driver = start()
        driver.load(program)
        tracker = trackers(View.FACE if view is View.FACE else View.EYE)
        loop = Loop(driver, tracker, setup.settings, fit.picture)
        yield Pipeline(Lens(fit, view, side, tell), loop, trackers, gazes, screen)
