"""`blisscam virtual-board`"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress

from blisscam.cli import board_options, options
from blisscam.engines.board.virtual import VirtualBoard
from blisscam.engines.board.virtual_camera import FAULTS, VirtualCamera, looped
from blisscam.engines.choice import VIRTUAL_TIMEOUT
from blisscam.errors import BlisscamError
from blisscam.files.arguments import within
from blisscam.video.sources import Input


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    board_options.add_board(parser, required=True, uart=True)
    board_options.add_baud(parser)
    board_options.add_size(parser)
    board_options.add_camera(parser)
    add("--clip", metavar="INPUT", help="for that camera to play over and over (default: demo)")
    add("--camera-fault", choices=FAULTS, help="for that camera to have")
    for flag, low, high, unit, meaning in (
        ("--baud-error", -20, 20, "PERCENT", "of the host"),
        ("--fault-rate", 0, 1, "P", "of a lost or flipped byte"),
        ("--stall", 0, 10, "S", "of the host, once every 16 KiB"),
    ):
        add(flag, type=within(low, high, float), default=0, metavar=unit, help=meaning)
    options.add_seed(parser, "the faults")


def main(arguments: Namespace) -> None:
    wishes = options.build_of(arguments), arguments.baud, arguments.camera, arguments.standalone
    board, config = board_options.board_and_build(arguments.board, *wishes)
    camera = None
    if board.camera:
        pictures = looped(Input(arguments.clip or "demo"), board.camera, config)
        camera = VirtualCamera(pictures, arguments.camera_fault)
    elif arguments.clip or arguments.camera_fault:
        raise BlisscamError("--clip and --camera-fault are for a camera; add --camera ov7670")
    faults = {"baud_error": arguments.baud_error / 100, "fault_rate": arguments.fault_rate}
    with (
        VirtualBoard(
            board, config, **faults, stall=arguments.stall, seed=arguments.seed, camera=camera
        ) as virtual,
        suppress(KeyboardInterrupt),
    ):
        timeout, baud = VIRTUAL_TIMEOUT, f" --baud {board.baud}" * bool(arguments.baud)
        print(
            f"Use --board {arguments.board}{baud} --port {virtual.port} --timeout {timeout:g}. "
            "Ctrl-C unplugs it.",
            flush=True,
        )
        virtual.wait()
