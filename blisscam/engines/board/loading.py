"""Has a board's own loader program put a bitstream into it."""

import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

from blisscam.engines.board.transports import RULES_FILE, open_libusb, udev_rule, usb_id_of
from blisscam.errors import BlisscamError, say
from hw.boards.board import Board, Loader, UsbId

INSTALLING = {
    "openFPGALoader": "install the package openfpgaloader",
    "icesprog": "install the OSS CAD Suite, or copy the bitstream onto the iCELink drive",
}


def plugged_in() -> set[UsbId]:
    """Empty if libusb cannot tell."""
    with suppress(BlisscamError):
        return set(map(usb_id_of, open_libusb()[1].getDeviceList(skip_on_error=True)))
    return set()


def load(
    board: Board, bitstream: Path, *, flash: bool, cable: str | None, serial: str | None
) -> None:
    """Of several revisions, the one that is plugged in is taken, or else each is tried in turn."""
    if not bitstream.is_file():
        raise BlisscamError(f"{bitstream} does not exist; run `make bitstream` first")
    loaders = list(board.loaders)
    if cable:
        spi = board.part.family == "ice40"  # It has no JTAG, so the cable writes its flash.
        pins = ("--board", "ice40_generic") * spi
        loaders = [Loader(("openFPGALoader", *pins, "--cable", cable), always_flash=spi)]
    elif not loaders[0].usb_id:
        raise BlisscamError(
            f"name the {board.name}'s cable with --cable; `openFPGALoader --list-cables` lists them"
        )
    elif len(loaders) > 1:
        present = plugged_in()
        loaders = [loader for loader in loaders if loader.usb_id in present] or loaders
    commands = [_command(board, loader, flash, serial) for loader in loaders]
    if flash or loaders[0].always_flash:
        say(f"Writing the {board.name}'s flash, in place of the design that it holds.")
    for command in commands:
        if not subprocess.run([*command, bitstream.resolve()], stdin=subprocess.DEVNULL).returncode:
            return
    rules = " or ".join(f"`{udev_rule(loader.usb_id)}`" for loader in loaders if loader.usb_id)
    remedy = f", and on Linux that {RULES_FILE} has the line {rules}" if rules else ""
    if board.name == "orangecrab":
        remedy += "; hold its button as you plug it in"
    raise BlisscamError(f"{loaders[0].command[0]} failed; check the cable{remedy}")


def _command(board: Board, loader: Loader, flash: bool, serial: str | None) -> list[str]:
    name, *options = loader.command
    if not (program := shutil.which(name)):
        raise BlisscamError(f"{name} is missing; {INSTALLING[name]}")
    if serial and loader.usb_id and loader.usb_id[0] != 0x0403:
        raise BlisscamError(f"the {board.name}'s loader takes no --serial; plug in only one board")
    if name == "openFPGALoader":
        options += ["--file-type", "bin" if board.part.family == "ice40" else "bit"]
        options += ["--write-flash"] * (flash and not loader.always_flash)
        options += ["--ftdi-serial", serial] if serial else []
    return [program, *options]
