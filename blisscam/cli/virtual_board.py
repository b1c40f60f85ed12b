"""`blisscam virtual-board`

The board is simulated with Verilator down to its UART pins, and runs far slower than a real one.
The command prints the options with which `selftest`, `live` or `run` can reach it.

The simulated link has the real link's buffers, and loses the bytes that overrun them. On Linux, a
wrong baud rate garbles the data. The modelled camera shows its clip only after the board has set it
up over I2C.
"""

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
    add("--clip", metavar="INPUT", help="the clip that the camera plays in a loop (default: demo)")
    add("--camera-fault", choices=FAULTS, help="give the camera this fault")
    for flag, low, high, unit, meaning in (
        ("--baud-error", -20, 20, "PERCENT", "the error in the host's baud rate"),
        ("--fault-rate", 0, 1, "P", "the probability that a byte is lost or has a bit flipped"),
        ("--stall", 0, 10, "S", "stall the host for this many seconds, once every 16 KiB"),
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
