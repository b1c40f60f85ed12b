"""`blisscam selftest`"""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack

from blisscam.cli import board_options, options
from blisscam.engines.choice import Connection
from blisscam.errors import BlisscamError
from blisscam.loop import selftest
from blisscam.loop.board_session import BoardSession


def add_arguments(parser: ArgumentParser) -> None:
    board_options.add_connection(parser, required=True)
    board_options.add_size(parser)


def main(arguments: Namespace) -> None:
    connection, build = options.picked(Connection, arguments), options.build_of(arguments)
    with ExitStack() as stack:
        name = "link"
        try:
            session = BoardSession(stack.enter_context(connection.open(build)))
            config, array = session.config, session.config.array_size
            print(f"ok  link: {config.width}x{config.height}, {array}x{array} array", flush=True)
            for name, check in selftest.steps(session):
                check()
                print(f"ok  {name}", flush=True)
        except BlisscamError as error:
            raise BlisscamError(f"the self-test failed at `{name}`: {error}") from None
    count = session.recoveries
    faults = f" The link had {count} fault(s); try another cable." if count else ""
    print(f"The {arguments.board} equals the model.{faults}")
