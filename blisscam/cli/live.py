"""`blisscam live`

The sensor always gets the camera's newest frame, so a slow engine skips frames.

Cameras:

- `--camera-size`, `--camera-format` and `--fps` are only requests. Whatever the camera delivers is
  used.
- A camera may take any time to give its first picture. After that, 10 s without a picture is an
  error.
- A Y16 camera does not say how many of its 16 bits it uses. The most bits seen so far are taken as
  full scale, unless you give `--input-bits`.

Clips:

- A clip plays at its own frame rate. When it ends, the page keeps showing its last frame.
- After a short clip, the server stays up until 10 s after its start, so that the page can open. It
  does not wait if `--frames` or Ctrl-C ended the run.
- The recording `camera.mkv` can be replayed as a clip. It keeps the input's pixel aspect ratio and
  orientation.

The page:

- Moving the budget slider overrides `--theta`.
- The page reports a lost connection, and reconnects when `blisscam live` starts again.
- Every browser tab shows the same state. The browser stores only your screen's size and distance.

Sending gaze with `--osc` or `--lsl`:

- Until you calibrate, a positive horizontal angle means right in the picture. That is the wearer's
  left, unless the picture is mirrored.
- With `--out`, `track.csv` holds exactly the values that were sent. A run that sends nothing
  recomputes its gaze at the end, but a run that sends gaze does not. You can apply a calibration
  later with `blisscam gaze`.
- If OSC messages cannot be sent, the command warns once and continues.
"""

import signal
import sys
import threading
import webbrowser
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from blisscam.cli import loop_options, options, outlet_options
from blisscam.engines.board.lookup import find_board
from blisscam.errors import BlisscamError, say
from blisscam.files.arguments import integers, within
from blisscam.loop.board_camera import CameraSession, link_budget
from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.live_server import USUAL_PORT
from blisscam.loop.live_view import LiveView
from blisscam.loop.received import blank_frame, track_packet
from blisscam.loop.run import Pipeline, Tracked
from blisscam.loop.run_report import RunReport
from blisscam.loop.setup import Setup, pipeline_for
from blisscam.video.camera import FORMATS, Newest, camera_pictures, device_of, played
from blisscam.video.clip import Clip, Frame, first_frame
from blisscam.video.lens import View
from blisscam.video.recorder import MovieWriter
from blisscam.video.sources import Input
from blisscam.video.synthetic.demo_camera import DemoCamera
from golden.registers import DEFAULT_BUDGET


class _Default(str):
    """A value that the user did not give."""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--camera",
        default=_Default("0"),
        metavar="N",
        help="a camera's number, a Linux device such as /dev/video2, a clip, or `demo` "
        "(default: the board's camera if it has one, otherwise 0)",
    )
    add("--camera-size", type=integers("WxH", "x"), metavar="WxH", help="picture size to request")
    meaning = "pixel format to request (default %(default)s)"
    add("--camera-format", choices=FORMATS, default="MJPG", help=meaning)
    add("--fps", type=within(0.2, 10**4, float), help="frame rate to request, or to play a clip at")
    add("--frames", type=within(1, 10**9), metavar="N", help="stop after N frames")
    meaning = "play a clip over and over (default: if a browser is opened and there is no --out)"
    add("--repeat", action=BooleanOptionalAction, help=meaning)
    add("--out", type=Path, metavar="DIR", help="record the files of a run, and camera.mkv")
    meaning = f"the page's TCP port (default {USUAL_PORT}, or any free port if that is taken)"
    add("--view-port", type=within(0, 65535), default=0, metavar="N", help=meaning)
    add(
        "--save-calibration",
        type=Path,
        metavar="FILE.json",
        help="where to save a new calibration (default: calibration.json, in --out if given)",
    )
    add("--no-browser", action="store_true", help="print the page's address, but do not open it")
    outlet_options.add_arguments(parser)
    loop_options.add_arguments(parser, engine="golden")


def _opens_browser(arguments: Namespace) -> bool:
    return not arguments.no_browser and sys.stdout.isatty()


def _clip(name: str, arguments: Namespace) -> Clip:
    fps = arguments.fps
    if (device := device_of(name)) is not None:
        size, form, bits = arguments.camera_size, arguments.camera_format, arguments.input_bits
        pictures = camera_pictures(device, size, fps, form, stretch=bits is None)
        return Clip((Frame(picture, 0) for picture in pictures), None)  # Each is due at once.
    source = options.picked(Input, arguments, name=name, frames=None)
    clip, repeat = source.open(), arguments.repeat
    if repeat is None:
        repeat = _opens_browser(arguments) and not arguments.out and not Path(name).is_fifo()
    return replace(clip, frames=_repeated(clip, source)) if repeat else clip


def _repeated(clip: Clip, source: Input) -> Iterator[Frame]:
    start, frames = 0.0, clip.frames
    while True:
        time = None
        for frame in frames:
            yield replace(frame, time=(time := start + frame.time))
        if time is None:
            return
        while clip.notes:
            say(f"Warning: {clip.notes.pop(0)}.")
        start, frames = time + 1 / 30, source.open().frames


@dataclass(frozen=True)
class _Feed:
    """A camera, and the pipeline that its frames go through."""

    name: str
    setup: Setup
    pipeline: Pipeline
    camera: Newest | CameraSession
    tracked: Iterator[Tracked]
    warnings: list[str] = field(default_factory=list)
    first: np.ndarray | None = None
    """None if the host gets no pictures."""
    demo: DemoCamera | None = None


def _host_camera(arguments: Namespace, stack: ExitStack) -> _Feed:
    given, demo = arguments.camera, None
    if given == "demo":
        demo = DemoCamera(arguments.seed, arguments.fps or 30, face=arguments.view is View.FACE)
    clip = Clip(demo.frames(), None) if demo else _clip(given, arguments)
    # The first picture gives the real size. It has no time limit, as a camera can be slow to open.
    frame = first_frame(clip, given)
    first = frame.image
    bits = arguments.input_bits
    if first.dtype == np.uint16 and device_of(given) is not None:
        bits = bits or 16  # `camera_pictures` scales even a dark picture to 16 bits.
    setup = loop_options.setup_of(arguments, options.picked(Input, arguments, input_bits=bits))
    name = f"camera {Path(given).name}, {first.shape[1]}x{first.shape[0]}"
    pipeline = stack.enter_context(pipeline_for(setup, frame))
    camera = stack.enter_context(closing(Newest(played(clip))))
    tracked = pipeline.run(islice(camera.frames(), arguments.frames))
    return _Feed(name, setup, pipeline, camera, tracked, first=first, demo=demo)


def _board_camera(arguments: Namespace, stack: ExitStack) -> _Feed | None:
    """The camera on the board's pins, if there is one and the user gave no --camera."""
    given = not isinstance(arguments.camera, _Default)
    if given or not arguments.board or arguments.port == "virtual":
        return None
    setup = loop_options.setup_of(arguments, Input())
    assert setup.connection
    with setup.connection.open(setup.build) as engine:
        if not (fps := engine.camera_fps):
            return None
    for name in ("camera_size", "fps", "crop", "eye", "input_bits"):
        if getattr(arguments, name):
            flag = f"--{name.replace('_', '-')}"
            raise BlisscamError(f"the board's camera is set by its bitstream; leave {flag} out")
    if arguments.view is View.FACE:
        raise BlisscamError("the board's camera must see a close-up of one eye; leave --view out")
    settings, board = setup.settings, find_board(arguments.board, arguments.baud)
    if settings.budget is DEFAULT_BUDGET:  # `is`, so that an equal --budget is respected.
        budget = link_budget(engine.config, board.bytes_per_second / fps)
        settings = replace(settings, budget=budget)
    setup = replace(
        setup,
        engine="board-camera",
        session=CameraSession,
        settings=settings,
        tracking=replace(setup.tracking, view=View.EYE),
    )
    pipeline = stack.enter_context(pipeline_for(setup, blank_frame(engine.config), faces=False))
    camera = pipeline.loop.driver
    assert isinstance(camera, CameraSession)
    stack.callback(camera.close)
    camera.await_camera()
    packets = enumerate(islice(camera.stream(), arguments.frames))
    tracked = (track_packet(pipeline, index, *packet) for index, packet in packets)
    return _Feed(f"the {board.name}'s camera", setup, pipeline, camera, tracked, camera.notes)


def main(arguments: Namespace) -> None:
    if arguments.masks and not arguments.out:
        raise BlisscamError("--masks needs --out for a place to put them")
    with ExitStack() as stack:
        outlets = outlet_options.opened(arguments, stack)
        feed = _board_camera(arguments, stack) or _host_camera(arguments, stack)
        name, pipeline, camera, first = feed.name, feed.pipeline, feed.camera, feed.first
        driver, results, movie = pipeline.loop.driver, None, None
        facts = {"input": name, "engine": arguments.board or driver.engine.name}
        saved = arguments.save_calibration or (arguments.out or Path()) / "calibration.json"
        calibration, stopped = LiveCalibration(pipeline, saved), threading.Event()
        view = stack.enter_context(
            LiveView(camera, pipeline.loop, calibration, arguments.view_port or None, **facts)
        )
        if arguments.out:
            results = RunReport(
                feed.setup, pipeline, name, feed.warnings, masks=arguments.masks, refit=not outlets
            )
            stack.enter_context(results.recorder)
            if first is not None and first.dtype in (np.uint8, np.uint16):
                movie = stack.enter_context(MovieWriter(arguments.out / "camera.mkv", first))

        def stop(number: int, _: object) -> None:
            """Finish the frames in flight. A second Ctrl-C does not wait."""
            camera.stop()
            stopped.set()
            signal.signal(number, signal.default_int_handler)

        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, stop))
        say(f"Live from {name}, at {view.url} until Ctrl-C.")
        outlet_options.warn_if_uncalibrated(arguments)
        if _opens_browser(arguments):
            webbrowser.open(view.url)
        for tracked in feed.tracked:
            for outlet in outlets:
                outlet.send(tracked.row, camera.start + tracked.frame.time)
            view.add(tracked)
            if feed.demo:
                feed.demo.target = calibration.target
            if results:
                results.add(tracked)
            if movie:
                movie.add(tracked.frame)
        view.ended = not stopped.is_set() and view.frames != arguments.frames

    print(
        f"The camera gave {camera.fps:.1f} frames/s; "
        f"{view.frames} frames were used, and {view.lost} of those lost."
    )
    if results and results.recorder.summary:
        loop_options.print_summary(results.recorder.summary, arguments.out)
