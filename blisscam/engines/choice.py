"""The build or the board that the options of a command ask for."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.board.lookup import board_of
from blisscam.engines.board.transports import SerialTransport, Transport, UsbTransport
from blisscam.engines.board.virtual import VirtualBoard
from blisscam.errors import BlisscamError
from blisscam.files import SHIPPED_PROGRAM
from blisscam.flows.tools import require_riscv
from golden.config import Config
from golden.systolic.assembler import fitted
from golden.systolic.program import Program
from hw.boards.board import Board

VIRTUAL_TIMEOUT = 10.0
BUILD = {
    "pixel_bits": "8 or 10",
    "array_size": "side of the systolic array: 2, 4, 8 or 16",
    "weight_bytes": "size of the weight memory",
    "activation_bytes": "size of the activation memory",
}


def changed(config: Config, arguments: Namespace, **changes: Any) -> Config:
    """With the options that ``arguments`` want built, too."""
    built = vars(arguments).get("built", ())
    if "riscv" in built:
        require_riscv()
    try:
        return replace(config, **changes | dict.fromkeys(built, True))
    except ValueError as error:
        raise BlisscamError(str(error)) from None


def build_changes(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name in BUILD if (value := getattr(arguments, name)) is not None}


def build_of(arguments: Namespace) -> Config:
    width, height = arguments.size or (Config.width, Config.height)
    config = changed(Config(), arguments, width=width, height=height, **build_changes(arguments))
    if not (name := vars(arguments).get("fit")):
        return config
    if arguments.weight_bytes or arguments.activation_bytes:
        raise BlisscamError("--fit sets the sizes of the memories; leave the other sizes out")
    program = Program.load(SHIPPED_PROGRAM if name == "shipped" else Path(name))
    try:
        return fitted(program, config)
    except ValueError as error:
        raise BlisscamError(f"no build holds {name}: {error}") from None


def sized(board: Board, arguments: Namespace) -> Config:
    built = vars(arguments).get("built", ())
    if "riscv" in built:
        require_riscv()
    try:
        return board.build(arguments.size, **dict.fromkeys(built, True))
    except ValueError as error:
        raise BlisscamError(str(error)) from None


@contextmanager
def connected(arguments: Namespace) -> Iterator[BoardEngine]:
    board, port, timeout = board_of(arguments), arguments.port, arguments.timeout
    with ExitStack() as stack:
        if port == "virtual":
            port = stack.enter_context(VirtualBoard(board, sized(board, arguments))).port
            timeout = timeout or VIRTUAL_TIMEOUT
        elif arguments.size:
            raise BlisscamError(
                "a board's size is set by `make bitstream SIZE=WxH`; leave --size out"
            )
        transport: Transport = (
            SerialTransport(board, port) if board.baud else UsbTransport(board, port)
        )
        yield stack.enter_context(BoardEngine(transport, timeout or 2.0))
