"""`blisscam live`"""

import signal
import sys
import threading
import webbrowser
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from blisscam.cli import loop_options, options
from blisscam.errors import BlisscamError, say
from blisscam.files.arguments import integers, within
from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.live_server import USUAL_PORT
from blisscam.loop.live_view import LiveView
from blisscam.loop.run_report import RunReport
from blisscam.loop.setup import pipeline_for
from blisscam.video.camera import FORMATS, Newest, camera_pictures, device_of, played
from blisscam.video.clip import Clip, Frame, first_frame
from blisscam.video.lens import View
from blisscam.video.recorder import MovieWriter
from blisscam.video.sources import Input
from blisscam.video.synthetic.demo_camera import DemoCamera


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--camera",
        default="0",
        metavar="N",
        help="a camera's number (default 0) or device path, a clip, or `demo`",
    )
    add(
        "--camera-size", type=integers("WxH", "x"), metavar="WxH", help="what to ask the camera for"
    )
    add("--camera-format", choices=FORMATS, default="MJPG", help="(default %(default)s)")
    add("--fps", type=within(0.2, 10**4, float), help="to ask the camera for, or to play a clip at")
    add("--frames", type=within(1, 10**9), metavar="N", help="stop after N (default: at Ctrl-C)")
    meaning = "play a clip over and over (default: if a browser is opened and there is no --out)"
    add("--repeat", action=BooleanOptionalAction, help=meaning)
    add("--out", type=Path, metavar="DIR", help="record the files of a run, and camera.mkv")
    meaning = f"(default, or 0: {USUAL_PORT}, or any free one if that is taken)"
    add("--view-port", type=within(0, 65535), default=0, metavar="N", help=meaning)
    add(
        "--save-calibration",
        type=Path,
        metavar="FILE.json",
        help="where the view's calibration goes (default: calibration.json, in --out if given)",
    )
    add("--no-browser", action="store_true", help="only print the view's address")
    loop_options.add_arguments(parser, engine="golden")


def _opens_browser(arguments: Namespace) -> bool:
    return not arguments.no_browser and sys.stdout.isatty()


def _clip(arguments: Namespace) -> Clip:
    name, fps = arguments.camera, arguments.fps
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


def main(arguments: Namespace) -> None:
    if arguments.masks and not arguments.out:
        raise BlisscamError("--masks needs --out for a place to put them")
    demo = None
    if arguments.camera == "demo":
        demo = DemoCamera(arguments.seed, arguments.fps or 30, face=arguments.view is View.FACE)
    clip = Clip(demo.frames(), None) if demo else _clip(arguments)
    # The first picture gives the real size. It has no time limit, as a camera can be slow to open.
    frame = first_frame(clip, arguments.camera)
    first = frame.image
    bits = arguments.input_bits
    if first.dtype == np.uint16 and device_of(arguments.camera) is not None:
        bits = bits or 16  # It is stretched to that, however dark.
    setup = loop_options.setup_of(arguments, options.picked(Input, arguments, input_bits=bits))
    name = f"camera {Path(arguments.camera).name}, {first.shape[1]}x{first.shape[0]}"

    with ExitStack() as stack:
        pipeline = stack.enter_context(pipeline_for(setup, frame))
        driver, results, movie = pipeline.loop.driver, None, None
        camera = stack.enter_context(closing(Newest(played(clip))))
        facts = {"input": name, "engine": arguments.board or driver.engine.name}
        saved = arguments.save_calibration or (arguments.out or Path()) / "calibration.json"
        calibration, stopped = LiveCalibration(pipeline, saved), threading.Event()
        view = stack.enter_context(
            LiveView(camera, pipeline.loop, calibration, arguments.view_port or None, **facts)
        )
        if arguments.out:
            results = RunReport(setup, pipeline, name, [], masks=arguments.masks)
            stack.enter_context(results.recorder)
            if first.dtype in (np.uint8, np.uint16):
                movie = stack.enter_context(MovieWriter(arguments.out / "camera.mkv", first))

        def stop(number: int, _: object) -> None:
            """Finish the frames in flight. A second Ctrl-C does not wait."""
            camera.stop()
            stopped.set()
            signal.signal(number, signal.default_int_handler)

        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, stop))
        say(f"Live from {name}, at {view.url} until Ctrl-C.")
        if _opens_browser(arguments):
            webbrowser.open(view.url)
        for tracked in pipeline.run(islice(camera.frames(), arguments.frames)):
            view.add(tracked)
            if demo:
                demo.target = calibration.target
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
