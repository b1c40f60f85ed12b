"""The build or the board that the options of a command ask for."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.board.lookup import find_board
from blisscam.engines.board.transports import SerialTransport, UsbTransport
from blisscam.engines.board.virtual import VirtualBoard
from blisscam.errors import BlisscamError, reporting
from blisscam.files import SHIPPED_PROGRAM
from blisscam.flows.tools import require_riscv
from golden.config import Config
from golden.systolic.assembler import fitted
from golden.systolic.program import Program
from hw.boards.board import Board

VIRTUAL_TIMEOUT = 10.0


@dataclass(frozen=True)
class Build:
    """The build parameters that the user gave. The rest come from the defaults, or the board."""

    size: tuple[int, int] | None = None
    built: Sequence[str] = ()
    """The options of ``Config`` to switch on."""
    numbers: dict[str, Any] = field(default_factory=dict)
    """Values for other fields of ``Config``."""
    fit: str | None = None
    """A program's file, or `shipped`. The build gets the smallest memories that hold it."""

    def config(self, *, chip: bool = False) -> Config:
        width, height = self.size or (Config.width, Config.height)
        with reporting(ValueError):
            config = Config(width=width, height=height, chip=chip, **self.numbers | self._options())
        if not self.fit:
            return config
        if self.numbers.get("weight_bytes") or self.numbers.get("activation_bytes"):
            raise BlisscamError("--fit sets the sizes of the memories; leave the other sizes out")
        program = Program.load(SHIPPED_PROGRAM if self.fit == "shipped" else Path(self.fit))
        with reporting(ValueError, f"no build holds {self.fit}: "):
            return fitted(program, config)

    def config_on(self, board: Board) -> Config:
        with reporting(ValueError):
            return board.build(self.size, **self._options())

    def _options(self) -> dict[str, Any]:
        if "riscv" in self.built:
            require_riscv()
        return dict.fromkeys(self.built, True)


@dataclass(frozen=True)
class Connection:
    board: str
    port: str | None = None
    baud: int | None = None
    timeout: float | None = None

    @contextmanager
    def open(self, build: Build) -> Iterator[BoardEngine]:
        """Only a virtual board can be given a ``build``; a real one has its bitstream's."""
        board, port, timeout = find_board(self.board, self.baud), self.port, self.timeout
        with ExitStack() as stack:
            if port == "virtual":
                port = stack.enter_context(VirtualBoard(board, build.config_on(board))).port
                timeout = timeout or VIRTUAL_TIMEOUT
            elif build.size:
                raise BlisscamError(
                    "a board's size is set by `make bitstream SIZE=WxH`; leave --size out"
                )
            transport = SerialTransport(board, port) if board.baud else UsbTransport(board, port)
            yield stack.enter_context(BoardEngine(transport, timeout or 2.0))
