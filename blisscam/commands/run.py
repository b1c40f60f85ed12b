"""`blisscam run`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.commands import options
from blisscam.commands.options import integers, within
from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import Engine, GoldenEngine
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.rtl import RtlEngine
from blisscam.errors import BlisscamError
from blisscam.gaze.eye_model import load_calibration
from blisscam.loop import Settings
from blisscam.run import first_frame, run_clip
from blisscam.tracking.base import Tracker
from blisscam.tracking.geometric import track_geometric
from blisscam.tracking.learned import SHIPPED_SEGMENTER, LearnedTracker
from blisscam.video.fit import Fit
from blisscam.video.sources import DEFAULT_FPS, DEMO_FRAMES, open_clip
from golden.config import Config
from golden.registers import DEFAULT_BUDGET
from golden.roi import Roi
from golden.systolic.assembler import assemble
from golden.systolic.program import Program


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a video, a folder of images, a .npy stack, or `demo`")
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add(
        "--engine",
        choices=("rtl", "golden"),
        default="rtl",
        help="the Verilated RTL, checked against the model (default), or the faster model alone",
    )
    options.add_seed(parser, "the power-up bits and the demo eye")

    add = parser.add_argument_group("the input").add_argument
    add("--frames", type=within(1, 10**9), metavar="N", help=f"stop after N (demo: {DEMO_FRAMES})")
    add("--crop", type=integers("X,Y,W,H"), metavar="X,Y,W,H", help="use this part of the input")
    add(
        "--fps",
        type=within(0.01, 10**5, float),
        help=f"frame rate (default: the video's own, otherwise {DEFAULT_FPS:g})",
    )
    add("--input-bits", type=within(1, 16), metavar="N", help="depth of the data, as 12 in 16")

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
        default=Settings.sigma,
        metavar="N",
        help="event threshold in 8-bit levels (default %(default)s)",
    )
    add("--program", type=Path, default=SHIPPED_PROGRAM, metavar="FILE", help="another ROI network")

    add = parser.add_argument_group("tracking").add_argument
    add("--tracker", choices=("vit", "geometric"), default="vit", help="(default %(default)s)")
    add("--segmenter", type=Path, metavar="FILE", help="another model for the vit tracker")
    add("--calibration", type=Path, metavar="FILE", help="from `blisscam calibrate`")
    add("--masks", action="store_true", help="save each frame's parts as masks/N.png")
    options.add_build(parser)


def open_engine(name: str, config: Config) -> Engine:
    return CheckedEngine(RtlEngine(config)) if name == "rtl" else GoldenEngine(config)


def tracker_of(arguments: Namespace) -> Tracker:
    if arguments.tracker == "vit":
        return LearnedTracker(arguments.segmenter or SHIPPED_SEGMENTER)
    if arguments.segmenter:
        raise BlisscamError("the geometric tracker takes no --segmenter; leave one of them out")
    return track_geometric


def main(arguments: Namespace) -> None:
    # All that the user gave is checked before the simulator is built or a file is touched.
    if arguments.full_frame and arguments.roi:
        raise BlisscamError("--full-frame sends every pixel, so it takes no --roi; leave one out")
    config = options.build_of(arguments)
    settings = Settings(
        seed=arguments.seed,
        budget=arguments.budget,
        theta=arguments.theta,
        roi=arguments.roi and Roi(*arguments.roi),
        sigma=arguments.sigma,
        reuse=arguments.reuse,
        imaging=arguments.full_frame,
    )
    registers = settings.registers(config)
    program = Program.load(arguments.program)
    assemble(program, config)
    crop = None
    if arguments.crop:
        x, y, width, height = arguments.crop
        crop = Roi(x, y, x + width - 1, y + height - 1)
    clip = open_clip(
        arguments.input, frames=arguments.frames, fps=arguments.fps, seed=arguments.seed
    )
    fit = Fit.plan(first_frame(clip, arguments.input).image, config, crop, arguments.input_bits)
    tracker, calibration = tracker_of(arguments), None
    if arguments.calibration:
        calibration = load_calibration(arguments.calibration, fit.input_shape[::-1])

    with open_engine(arguments.engine, config) as engine:
        driver = Driver(engine)
        driver.write(**registers)
        driver.load(program)
        facts = {"input": Path(arguments.input).resolve().name, "settings": vars(settings)}
        summary = run_clip(
            clip,
            fit,
            driver,
            tracker,
            arguments.out,
            calibration=calibration,
            masks=arguments.masks,
            facts=facts | {"tracker": arguments.tracker},
        )

    reduction = summary["pixel_reduction"]
    print(
        f"{summary['frames']} frames, a pupil in {summary['valid_frames']}, "
        + (f"{reduction:.1f}x fewer pixels" if reduction else "no samples")
        + ("; the RTL equals the model byte for byte." if arguments.engine == "rtl" else ".")
    )
    print(f"Report: {arguments.out / 'report.html'}")
