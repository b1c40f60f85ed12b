"""The options that `run` and `live` share, and the summary that both print at the end."""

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
        help="whether the picture shows a close-up of an eye or a face (default %(default)s)",
    )
    add(
        "--eye",
        choices=("left", "right"),
        help="track the eye on this side of the picture (default left). In a Pupil Capture folder, "
        "right is eye0 and left is eye1",
    )
    add("--crop", type=integers("X,Y,W,H"), metavar="X,Y,W,H", help="use this part of the input")
    meaning = "bits in an input pixel, such as 12 for 12-bit data in a 16-bit file"
    add("--input-bits", type=within(1, 16), metavar="N", help=meaning)
    meaning = "read the input as raw frames of this size, with no header"
    add("--input-size", type=integers("WxH", "x"), metavar="WxH", help=meaning)
    meaning = (
        "how raw pixels of over 8 bits are stored: in the low bits of little-endian words (words), "
        "in the top bits as on a Raspberry Pi 5 (msb), or as MIPI RAW10 or RAW12 (mipi). By "
        "default the packing is detected and printed"
    )
    add("--input-packing", choices=PACKINGS, help=meaning)
    options.add_seed(parser, "the power-up bits and the demo eye")


def add_sampling(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("sampling")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--theta",
        type=within(0, 15),
        metavar="T",
        help="use a fixed theta, not a budget: sample a pixel if more than T of its 10 power-up "
        "bits are 1",
    )
    add(
        "--budget",
        type=within(0, 1, float),
        default=DEFAULT_BUDGET,
        metavar="FRACTION",
        help="share of the sensor's pixels that a frame may sample. The default, %(default)s, is "
        "just enough for theta = 7 on the whole sensor",
    )
    add("--full-frame", action="store_true", help="plain imaging: convert and send every pixel")
    add = group.add_argument
    add(
        "--search-budget",
        type=within(0, 1, float),
        metavar="FRACTION",
        help="the budget while the pupil is lost (default: the same as --budget). A low budget "
        "needs this, as in --budget 0.01 --search-budget 0.055",
    )
    meaning = (
        "send differences between samples, which takes fewer bytes and loses nothing. A board must "
        "be built with WITH=delta"
    )
    add("--delta", action="store_true", help=meaning)
    meaning = "use a fixed ROI, in the sensor's pixels; both corners are inside it"
    add("--roi", type=integers("X0,Y0,X1,Y1"), metavar="X0,Y0,X1,Y1", help=meaning)
    meaning = "use each predicted ROI for N frames (default %(default)s)"
    add("--reuse", type=within(1, 255), default=1, metavar="N", help=meaning)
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
        help="with 2 or 4, only one pixel in 4 or 16 stores the previous frame and gives events, "
        "which saves energy on the chip. A board must be built with WITH=stride (default "
        "%(default)s)",
    )
    meaning = "use this ROI network, a .npu file, instead of the default"
    add("--program", type=Path, default=SHIPPED_PROGRAM, metavar="FILE", help=meaning)


def add_arguments(parser: ArgumentParser, *, engine: str) -> None:
    add_input(parser)
    group = parser.add_argument_group("the sensor")
    meaning = (
        "what to simulate if there is no board: rtl is the link top, chip is the chip top, and "
        f"golden is the fast model (default {engine})"
    )
    group.add_argument("--engine", choices=("rtl", "chip", "golden"), help=meaning)
    parser.set_defaults(default_engine=engine)
    board_options.add_connection(group)
    add_sampling(parser)
    add_tracking(parser)
    options.add_build(parser)


def add_tracking(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("tracking").add_argument
    meaning = "vit is a neural network, and geometric uses no network (default %(default)s)"
    add("--tracker", choices=("vit", "geometric"), default="vit", help=meaning)
    add("--segmenter", type=Path, metavar="FILE", help="another network for the vit tracker")
    add("--calibration", type=Path, metavar="FILE", help="a file from `blisscam calibrate`")
    gaze_options.add_focal_length(add)
    gaze_options.add_slip_filter(add)
    add("--masks", action="store_true", help="save each frame's segmentation as masks/N.png")


def sampling_of(arguments: Namespace, *built: str) -> tuple[Build, Settings]:
    """The build and its settings, checked for conflicts. ``built`` is what the mode needs."""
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
