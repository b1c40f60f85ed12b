"""`blisscam program`"""

import shutil
import subprocess
from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.engines.board.transports import udev_rule
from blisscam.errors import BlisscamError
from hw.boards.catalogue import BOARDS

LOADERS = {
    "ecpix5": ("ecpix5", (0x0403, 0x6010)),
    "ulx3s": ("ulx3s", (0x0403, 0x6015)),
    "icebreaker": ("ice40_generic", (0x0403, 0x6010)),
}
"""openFPGALoader's name for each board, and the USB ID of its programming chip."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("bitstream", type=Path, metavar="FILE.bit")
    parser.add_argument("--board", choices=BOARDS, required=True)


def main(arguments: Namespace) -> None:
    name, usb_id = LOADERS[arguments.board]
    if not arguments.bitstream.is_file():
        raise BlisscamError(f"{arguments.bitstream} does not exist; run `make bitstream` first")
    if not (loader := shutil.which("openFPGALoader")):
        raise BlisscamError("openFPGALoader is missing; install the package openfpgaloader")
    kind = "bin" if arguments.board == "icebreaker" else "bit"
    command = [loader, "--board", name, "--file-type", kind, str(arguments.bitstream.resolve())]
    if subprocess.run(command, stdin=subprocess.DEVNULL).returncode:
        raise BlisscamError(
            "openFPGALoader failed; check the cable, and on Linux that "
            f"/etc/udev/rules.d/70-blisscam.rules has the line `{udev_rule(usb_id)}`"
        )
    print(f"Loaded. Next: blisscam selftest --board {arguments.board}")
