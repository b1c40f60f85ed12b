"""Loads a bitstream into a board, by running openFPGALoader or icesprog."""

import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

from blisscam.engines.board.transports import RULES_FILE, open_libusb, udev_rule, usb_id_of
from blisscam.errors import BlisscamError, say
from hw.boards.board import Board, Loader, UsbId

INSTALLING = {
    "openFPGALoader": "install the package openfpgaloader",
    "icesprog": "install the OSS CAD Suite, or copy icesugar.bin onto the iCELink drive",
}
FTDI = 0x0403
BIT_BANGED = ("ft231X", "ft232RL")
_DFU_FAILURE = re.compile(r"\b(Error:|Fails?\b|LIBUSB_ERROR)")


def plugged_in() -> set[UsbId]:
    """Empty if libusb cannot tell."""
    with suppress(BlisscamError):
        return set(map(usb_id_of, open_libusb()[1].getDeviceList(skip_on_error=True)))
    return set()


def load(
    board: Board,
    bitstream: Path,
    *,
    flash: bool,
    cable: str | None,
    serial: str | None,
    pins: str | None = None,
) -> None:
    """Uses the loader of the board revision that is plugged in, or else tries each in turn."""
    if not bitstream.is_file():
        raise BlisscamError(f"{bitstream} does not exist; run `make bitstream` first")
    loaders = list(board.loaders)
    if cable:
        loaders = [_with_cable(board, cable, pins)]
    elif pins:
        raise BlisscamError("--pins is for a cable; name that with --cable")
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
    if any(_succeeds([*command, str(bitstream.resolve())], loaders[0]) for command in commands):
        return
    rules = " or ".join(f"`{udev_rule(loader.usb_id)}`" for loader in loaders if loader.usb_id)
    remedy = f", and on Linux that {RULES_FILE} has the line {rules}" if rules else ""
    remedy += "; hold its button as you plug it in" * loaders[0].dfu
    raise BlisscamError(f"{loaders[0].command[0]} failed; check the cable{remedy}")


def _with_cable(board: Board, cable: str, pins: str | None) -> Loader:
    """openFPGALoader's name for the board is kept, as it gives a bit-banged cable's pins."""
    own, spi = board.loaders[0], board.part.family == "ice40"
    if spi:  # It has no JTAG, so the cable writes its flash.
        command: tuple[str, ...] = "openFPGALoader", "--board", "ice40_generic"
    else:
        command = ("openFPGALoader",) if own.dfu else own.command
    if cable in BIT_BANGED and not pins and "ulx3s" not in command:
        raise BlisscamError(
            f"the cable {cable} needs its JTAG pins; give PINS= or --pins as TDI:TDO:TCK:TMS, "
            "such as RI:CTS:DSR:DCD"
        )
    return Loader((*command, "--cable", cable, *[f"--pins={pins}"] * bool(pins)), always_flash=spi)


def _command(board: Board, loader: Loader, flash: bool, serial: str | None) -> list[str]:
    name, *options = loader.command
    if not (program := shutil.which(name)):
        raise BlisscamError(f"{name} is missing; {INSTALLING[name]}")
    if serial and loader.usb_id and loader.usb_id[0] != FTDI:
        raise BlisscamError(f"the {board.name}'s loader takes no --serial; plug in only one board")
    if name == "openFPGALoader":
        spi = board.part.family == "ice40"
        options += ["--file-type", "bin" if spi else "bit"]
        options += ["--write-flash"] * (flash and not loader.always_flash)
        if serial:  # For SPI it ignores the number, and would write the first board that it finds.
            options += ["--busdev-num", _place_of(serial)] if spi else ["--ftdi-serial", serial]
    return [program, *options]


def _place_of(serial: str) -> str:
    """The bus and the address of the one FTDI chip that has this serial number."""
    (usb, context), places = open_libusb(), []
    for device in context.getDeviceList(skip_on_error=True):
        with suppress(usb.USBError):
            if device.getVendorID() == FTDI and device.getSerialNumber() == serial:
                places.append(f"{device.getBusNumber()}:{device.getDeviceAddress()}")
    if len(places) != 1:
        raise BlisscamError(
            f"{len(places)} FTDI chips have the serial number {serial}, so nothing was written; "
            "`blisscam doctor` lists them, or plug in only one board and leave the number out"
        )
    return places[0]


def _succeeds(command: list[str], loader: Loader) -> bool:
    if not loader.dfu:
        return not subprocess.run(command, stdin=subprocess.DEVNULL).returncode
    # After a DFU download openFPGALoader exits with 0, and only its words tell of a failure.
    result = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    print(result.stdout, end="", flush=True)
    return not result.returncode and not _DFU_FAILURE.search(result.stdout)
