"""`blisscam selftest`

The test prints a line for each step that passes, and stops at the first that fails. The board's
green LED toggles with every packet that it sends.

On a board with a camera, the test checks the registers, the camera and its colour bars. It then
compares the sampling and the NPU with the model, on a picture of those bars. The picture is not
checked if the camera's table has no `test_pattern`.

The register `camera_status` tells the camera's faults apart:

- 0: the camera is being set up.
- 1: good frames are arriving.
- 2: the camera does not answer on I2C. Check its power, SCL, SDA, XCLK and RESET.
- 3: there is no pixel clock. Check PCLK.
- 4: there is a pixel clock but no frames. Check VSYNC.
- 5 and 6: the lines, or the frames, have the wrong size. Check HREF and the camera's table.

If no good frame arrives for six to twelve frame periods, the board resets the camera and sets it up
again. `live` waits for that, and adds a warning to `summary.json`. A camera that loses power for a
shorter time may run on with its default settings until you reset the board.
"""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack

from blisscam.cli import board_options, options
from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.choice import Connection
from blisscam.errors import BlisscamError
from blisscam.loop import camera_selftest, selftest
from blisscam.loop.board_camera import CameraSession
from blisscam.loop.board_session import BoardSession, RecoveringDriver


def add_arguments(parser: ArgumentParser) -> None:
    board_options.add_connection(parser, required=True)
    board_options.add_size(parser)


def _started(engine: BoardEngine) -> tuple[RecoveringDriver, selftest.Steps]:
    if engine.camera_fps:
        return (camera := CameraSession(engine)), camera_selftest.steps(camera)
    return (session := BoardSession(engine)), selftest.steps(session)


def main(arguments: Namespace) -> None:
    connection, build = options.picked(Connection, arguments), options.build_of(arguments)
    with ExitStack() as stack:
        name = "link"
        try:
            session, steps = _started(stack.enter_context(connection.open(build)))
            config, array = session.config, session.config.array_size
            print(f"ok  link: {config.width}x{config.height}, {array}x{array} array", flush=True)
            for name, check in steps:
                check()
                print(f"ok  {name}", flush=True)
        except BlisscamError as error:
            raise BlisscamError(f"the self-test failed at `{name}`: {error}") from None
    count = session.recoveries
    faults = f" The link had {count} fault(s); try another cable." if count else ""
    verdict = (
        "equals the model" if name != "camera" else "gets frames; its table has no test pattern"
    )
    print(f"The {arguments.board} {verdict}.{faults}")
