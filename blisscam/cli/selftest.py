"""`blisscam selftest`"""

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
