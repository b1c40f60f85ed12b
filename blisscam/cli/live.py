"""`blisscam live`"""

import signal
import sys
import webbrowser
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path

import numpy as np

from blisscam.cli import loop_options, options
from blisscam.errors import BlisscamError, say
from blisscam.files.arguments import integers, within
from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.live_view import LiveView
from blisscam.loop.run_report import RunReport
from blisscam.loop.setup import pipeline_for
from blisscam.video.camera import FORMATS, Newest, camera_pictures, device_of, played
from blisscam.video.clip import Clip, Frame, first_frame
from blisscam.video.recorder import MovieWriter
from blisscam.video.sources import Input, open_clip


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
    add("--out", type=Path, metavar="DIR", help="record the files of a run, and camera.mkv")
    add(
        "--view-port", type=within(0, 65535), default=0, metavar="N", help="(default: any free one)"
    )
    add(
        "--save-calibration",
        type=Path,
        metavar="FILE.json",
        help="where the view's calibration goes (default: calibration.json, in --out if given)",
    )
    add("--no-browser", action="store_true", help="only print the view's address")
    loop_options.add_arguments(parser, engine="golden")


def _clip(arguments: Namespace) -> Clip:
    name, fps = arguments.camera, arguments.fps
    if (device := device_of(name)) is not None:
        size, form, bits = arguments.camera_size, arguments.camera_format, arguments.input_bits
        pictures = camera_pictures(device, size, fps, form, stretch=bits is None)
        return Clip((Frame(picture, 0) for picture in pictures), None)  # Each is due at once.
    if name == "demo":
        return open_clip(name, frames=10**9, fps=fps or 30, seed=arguments.seed)
    return options.picked(Input, arguments, name=name, frames=None).open()


def main(arguments: Namespace) -> None:
    if arguments.masks and not arguments.out:
        raise BlisscamError("--masks needs --out for a place to put them")
    # The first picture gives the real size. It has no time limit, as a camera can be slow to open.
    frame = first_frame(clip := _clip(arguments), arguments.camera)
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
        calibration = LiveCalibration(pipeline, saved)
        view = stack.enter_context(
            LiveView(camera, driver.config, calibration, arguments.view_port, **facts)
        )
        if arguments.out:
            results = RunReport(setup, pipeline, name, [], masks=arguments.masks)
            stack.enter_context(results.recorder)
            if first.dtype in (np.uint8, np.uint16):
                movie = stack.enter_context(MovieWriter(arguments.out / "camera.mkv", first))

        def stop(number: int, _: object) -> None:
            """Finish the frames in flight. A second Ctrl-C does not wait."""
            camera.stop()
            signal.signal(number, signal.default_int_handler)

        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, stop))
        say(f"Live from {name}, at {view.url} until Ctrl-C.")
        if not arguments.no_browser and sys.stdout.isatty():
            webbrowser.open(view.url)
        for tracked in pipeline.run(islice(camera.frames(), arguments.frames)):
            view.add(tracked)
            calibration.add(tracked.row)
            if results:
                results.add(tracked)
            if movie:
                movie.add(tracked.frame)

    print(
        f"The camera gave {camera.fps:.1f} frames/s; "
        f"{view.frames} frames were used, and {view.lost} of those lost."
    )
    if results and results.recorder.summary:
        loop_options.print_summary(results.recorder.summary, arguments.out)
