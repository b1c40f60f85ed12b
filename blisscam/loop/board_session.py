"""Drivers that recover from faults of the link, and check a board against the model."""

from collections import deque
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from blisscam.driver import Capture, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.checked import Mismatch, difference
from blisscam.errors import BlisscamError, LinkError
from golden.link.stamp import unstamped
from golden.registers import Access, Register, register_table
from golden.systolic.program import Program

ATTEMPTS = 12
MOST_LOST_IN_A_ROW = 50


class RecoveringDriver(Driver):
    """A driver that puts the board back into a known state after a fault of the link.

    It restores the settings and the program, and clears the previous frame and the feedback.
    ``registers`` is the board's register table.
    """

    def __init__(self, engine: BoardEngine, registers: dict[str, Register]) -> None:
        super().__init__(engine)
        self.recoveries = 0
        self._board, self._registers = engine, registers
        self._settings = {r.name: r.reset for r in registers.values() if r.access is Access.SETTING}
        self._program: Program | None = None
        self._loaded: Program | None = None

    def write(self, **settings: int) -> None:
        try:
            super().write(**settings)
        except LinkError:
            self._settings |= settings
            self._recover()
        self._settings |= settings

    def read(self, name: str) -> int:
        for _ in range(ATTEMPTS):
            with suppress(LinkError):
                return super().read(name)
            self._recover()
        raise BlisscamError(f"register {name} cannot be read; try another cable or port")

    def load(self, program: Program) -> None:
        self._program = program
        self._restore()

    def _recover(self) -> None:
        self.recoveries += 1
        self._restore()

    def _restore(self) -> None:
        for _ in range(ATTEMPTS):
            self._board.resynchronise()
            self._drop_unanswered()
            try:
                self.forget()
                if self._program and (
                    self._loaded is not self._program or not super().read("has_program")
                ):
                    super().load(self._program)
                    self._loaded = self._program
                super().write(**self._settings)
                return
            except LinkError:
                self.recoveries += 1
        raise BlisscamError(
            "the link keeps damaging the settings or the program; try another cable"
        )


class BoardSession(RecoveringDriver):
    """Runs the model beside the board, and checks that every packet received equals the model's.

    After a fault of the link, both are put into the same state. The frames in flight are lost, and
    their numbers are skipped.
    """

    depth = 2

    def __init__(self, engine: BoardEngine) -> None:
        if engine.camera_fps:
            raise BlisscamError(
                "this bitstream takes its frames from the board's camera; use `blisscam live` with "
                "no --camera, or run `make bitstream` with no CAMERA and then `make program`"
            )
        super().__init__(engine, register_table(engine.config))
        self._model = Driver(GoldenEngine(engine.config))
        self._expected: deque[bytes | None] = deque()
        self._lost_in_a_row = 0
        self._restore()

    def write(self, **settings: int) -> None:
        self._model.write(**settings)
        super().write(**settings)

    def load(self, program: Program) -> None:
        self._model.load(program)
        super().load(program)

    def calibrate(self) -> list[int]:
        rates = super().calibrate()
        self.write(**{f"rate_{theta}": rate for theta, rate in enumerate(rates)})
        return rates

    def feed_back(self, cells: NDArray[np.int8] | None) -> None:
        self._model.feed_back(cells)
        super().feed_back(cells)

    def submit(self, image: np.ndarray) -> None:
        super().submit(image)
        self._expected.append(self._model.capture(image)[1])
        self._settings["frame"] = (self._settings["frame"] + 1) % 2**32

    def collect(self) -> Capture | None:
        """None for a frame that was lost."""
        if expected := self._expected.popleft():
            with suppress(LinkError):
                capture = super().collect()
                assert capture, "only a session loses frames"
                if (coded := unstamped(capture[1])) == expected:
                    self._lost_in_a_row = 0
                    return capture
                # A board that was reset sends valid packets, but with the wrong settings.
                if not self._was_reset():
                    raise Mismatch(
                        f"the board differs from the model {difference(coded, expected)}; "
                        "build its bitstream again, and run `blisscam selftest`"
                    )
            self._recover()
        self._lost_in_a_row += 1
        if self._lost_in_a_row > MOST_LOST_IN_A_ROW:
            raise BlisscamError("the link damages every frame; try another cable or port")
        return None

    def _was_reset(self) -> bool:
        wanted = self._settings | {"has_program": self._program is not None}
        return any(Driver.read(self, name) != value for name, value in wanted.items())

    def _restore(self) -> None:
        self._expected = deque([None] * len(self._expected))
        self._model.write(**self._settings)
        self._model.forget()
        super()._restore()
