"""`blisscam decode`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.errors import plural, say
from blisscam.files import check_distinct
from blisscam.streams import decode_to_npz


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("stream", type=Path, metavar="STREAM", help="the stream.bin of a run")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.npz")


def main(arguments: Namespace) -> None:
    stream, out = arguments.stream, arguments.out
    stream = stream / "stream.bin" if stream.is_dir() else stream
    check_distinct(out, stream)
    frames, losses = decode_to_npz(stream, out)
    if losses:
        say(f"Warning: {stream} has {losses}.")
    print(f"{plural(frames, 'frame')}: {out}")
