"""What `run` and `live` have in common: the options of the closed loop, and its last words."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from blisscam.cli import board_options, gaze_options, options
from blisscam.driver import SHIPPED_PROGRAM
from blisscam.engines.choice import Build, Connection
from blisscam.errors import BlisscamError, plural, say
from blisscam.files.arguments import integers, within
from blisscam.loop import Settings
from blisscam.loop.results import fair_reduction
from blisscam.loop.setup import Setup, Tracking
from blisscam.video.lens import View
from blisscam.video.raw import PACKINGS
from blisscam.video.sources import Input
from golden.pixel_ctrl.events import STRIDES
from golden.registers import DEFAULT_BUDGET
from golden.roi import Roi


def add_input(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--view",
        type=View,
        choices=View,
        default=View.AUTO,
        help="what the picture shows: a close-up of an eye, or a face (default %(default)s)",
    )
    add(
        "--eye",
        choices=("left", "right"),
        help="as seen in the picture (default left); Pupil Capture's eye0 is right",
    )
    add("--crop", type=integers("X,Y,W,H"), metavar="X,Y,W,H", help="use this part of the input")
    add("--input-bits", type=within(1, 16), metavar="N", help="depth of the data, as 12 in 16")
    meaning = "of headerless raw frames; --input-bits 10 or 12 may be packed as MIPI does"
    add("--input-size", type=integers("WxH", "x"), metavar="WxH", help=meaning)
    meaning = "of raw frames (default: told from the file's length and content)"
    add("--input-packing", choices=PACKINGS, help=meaning)
    options.add_seed(parser, "the power-up bits and the demo eye")


def add_sampling(parser: ArgumentParser) -> None:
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
    add(
        "--search-budget",
        type=within(0, 1, float),
        metavar="FRACTION",
        help="the budget while no pupil is in sight (default: the same)",
    )
    add("--delta", action="store_true", help="send differences of samples, which take fewer bytes")
    add("--roi", type=integers("X0,Y0,X1,Y1"), metavar="X0,Y0,X1,Y1", help="fix the ROI, inclusive")
    add("--reuse", type=within(1, 255), default=1, metavar="N", help="predict once in N frames")
    add(
        "--sigma",
        type=within(0, 255),
        metavar="N",
        help="event threshold in 8-bit levels (default %(default)s)",
        default=Settings.sigma,
    )
    add(
        "--event-stride",
        type=int,
        choices=STRIDES,
        default=1,
        help="only the pixels this far apart hold a frame and give events (default %(default)s)",
    )
    add("--program", type=Path, default=SHIPPED_PROGRAM, metavar="FILE", help="another ROI network")


def add_arguments(parser: ArgumentParser, *, engine: str) -> None:
    add_input(parser)
    group = parser.add_argument_group("the sensor")
    meaning = (
        f"with no board: the Verilated link top, the chip top, or the fast model (default {engine})"
    )
    group.add_argument("--engine", choices=("rtl", "chip", "golden"), help=meaning)
    parser.set_defaults(default_engine=engine)
    board_options.add_connection(group)
    add_sampling(parser)
    add_tracking(parser)
    options.add_build(parser)


def add_tracking(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("tracking").add_argument
    add("--tracker", choices=("vit", "geometric"), default="vit", help="(default %(default)s)")
    add("--segmenter", type=Path, metavar="FILE", help="another model for the vit tracker")
    add("--calibration", type=Path, metavar="FILE", help="from `blisscam calibrate`")
    gaze_options.add_focal_length(add)
    gaze_options.add_slip_filter(add)
    add("--masks", action="store_true", help="save each frame's parts as masks/N.png")


def sampling_of(arguments: Namespace, *built: str) -> tuple[Build, Settings]:
    """Refuses options that contradict each other. ``built`` is what the run's mode needs."""
    full_frame, roi = arguments.full_frame, arguments.roi
    savings = ["delta"] * arguments.delta + ["stride"] * (arguments.event_stride > 1)
    build = options.build_of(arguments, built=[*built, *savings])
    if full_frame and roi:
        raise BlisscamError("--full-frame sends every pixel, so it takes no --roi; leave one out")
    if arguments.search_budget is not None and (full_frame or arguments.theta is not None):
        raise BlisscamError("--theta and --full-frame have no budget; leave --search-budget out")
    return build, options.picked(Settings, arguments, roi=roi and Roi(*roi), imaging=full_frame)


def setup_of(arguments: Namespace, source: Input, *built: str) -> Setup:
    (build, settings), board = sampling_of(arguments, *built), arguments.board
    if board and (arguments.engine or build.fit or build.numbers):
        raise BlisscamError("a board is its own engine and build; leave --board or the others out")
    if (arguments.port or arguments.baud) and not board:
        flag = "--port" if arguments.port else "--baud"
        raise BlisscamError(f"{flag} needs --board to say which kind it is")
    return Setup(
        input=source,
        build=build,
        engine="board" if board else arguments.engine or arguments.default_engine,
        connection=options.picked(Connection, arguments) if board else None,
        settings=settings,
        program=arguments.program,
        tracking=options.picked(Tracking, arguments),
        out=arguments.out,
    )


def print_summary(summary: dict[str, Any], out: Path) -> None:
    reduction, lost = fair_reduction(summary), summary["lost_frames"]
    checked = {"rtl": "the RTL", "chip": "the chip", "board": "the board"}.get(summary["engine"])
    sampled = f"{reduction:.1f}x fewer pixels" if reduction else "no samples"
    if reduction and reduction < 1:
        sampled = f"{1 / reduction:.1f} samples for each of the input's own pixels"
    found = "an iris" if summary.get("view") == View.FACE else "a pupil"
    for hint in summary.get("hints", ()):
        say(f"{hint}.")
    print(
        f"{plural(summary['frames'], 'frame')}, "
        + f"{lost} lost on the link, " * bool(lost)
        + summary.get("result", f"{found} in {summary['valid_frames']}, {sampled}")
        + (f"; {checked} equals the model byte for byte." if checked else ".")
    )
    print(f"Report: {out / 'report.html'}")
