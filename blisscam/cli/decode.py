"""`blisscam decode`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.errors import plural, say
from blisscam.files import check_distinct
from blisscam.modes.events.evt import decode_to_evt
from blisscam.streams import decode_to_npz, read_stream
from golden.modes.events.packet import TimedEventPacket


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "stream", type=Path, metavar="STREAM", help="saved packets, or a run's folder"
    )
    meaning = "a .npz file of arrays or, for the events top, a .raw file in EVT 2.0"
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=meaning)


def main(arguments: Namespace) -> None:
    stream, out = arguments.stream, arguments.out
    stream = stream / "stream.bin" if stream.is_dir() else stream
    check_distinct(out, stream)
    as_events = out.suffix.lower() == ".raw"
    count, losses = (decode_to_evt if as_events else decode_to_npz)(stream, out)
    if losses:
        say(f"Warning: {stream} has {losses}.")
    frameless = isinstance(next(read_stream(stream)), TimedEventPacket)
    print(f"{plural(count, 'event' if as_events else 'packet' if frameless else 'frame')}: {out}")
