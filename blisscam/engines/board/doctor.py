"""What this machine has plugged in and installed, and what to do about anything missing."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import cv2
from serial.tools import list_ports

from blisscam.engines.board.loading import INSTALLING
from blisscam.engines.board.transports import access_remedy, open_libusb, usb_id_of, usb_place
from blisscam.errors import BlisscamError
from blisscam.flows import fpga, verilator
from hw.boards.board import UsbId
from hw.boards.catalogue import BOARDS

VIDEO_CLASS, DEVICES = Path("/sys/class/video4linux"), Path("/dev")


class Finding(NamedTuple):
    what: str
    remedy: str = ""
    """Empty if all is well."""


def tools() -> Iterator[Finding]:
    checks: dict[str, Callable[[], object]] = {
        "a C++ compiler, for simulation": verilator.find_compiler,
        "Verilator, for simulation": verilator.find_verilator,
        "nextpnr, for iCE40 bitstreams": lambda: fpga.require_nextpnr("ice40"),
        "nextpnr, for ECP5 bitstreams": lambda: fpga.require_nextpnr("ecp5"),
        "libusb, for the USB boards": open_libusb,
    }
    for what, check in checks.items():
        try:
            check()
            yield Finding(what)
        except BlisscamError as error:
            yield Finding(what, str(error))
    yield Finding(
        "LUNA, for the USB boards", "" if find_spec("luna") else 'run pip install ".[fpga]"'
    )
    for name, purpose, remedy in (
        ("openFPGALoader", "to load a board", INSTALLING["openFPGALoader"]),
        ("icesprog", "to load an iCESugar", INSTALLING["icesprog"]),
        ("iverilog", "for `make signoff`", "install the package iverilog"),
        ("sta", "for delays with LIBERTY=", "install the package opensta"),
    ):
        yield Finding(f"{name}, {purpose}", "" if shutil.which(name) else remedy)


def _boards_with(usb_id: UsbId) -> list[str]:
    """Boards of one kind differ only in their FPGA, which USB does not show."""
    ids = {b.name: {b.usb_id, *(loader.usb_id for loader in b.loaders)} for b in BOARDS.values()}
    return sorted({name.split("-")[0] for name, known in ids.items() if usb_id in known})


def boards() -> Iterator[Finding]:
    try:
        usb, context = open_libusb()
    except BlisscamError:
        return  # `tools` says why, and a UART board still shows among the ports.
    for device in context.getDeviceList(skip_on_error=True):
        if names := _boards_with(usb_id := usb_id_of(device)):
            what = "{} at {} ({:04x}:{:04x})".format(" or ".join(names), usb_place(device), *usb_id)
            try:
                yield Finding(f"{what}, {device.getProduct()}, serial {device.getSerialNumber()}")
            except usb.USBErrorAccess:
                yield Finding(what, f"no permission; {access_remedy(usb_id)}")
            except usb.USBError as error:
                yield Finding(what, f"libusb cannot open it ({error}); see docs/bring-up.md")


def ports() -> Iterator[Finding]:
    for port in sorted(list_ports.comports(), key=lambda port: port.device):
        if port.vid is not None:
            names = " or ".join(_boards_with(usb_id := (port.vid, port.pid)))
            usable = sys.platform == "win32" or os.access(port.device, os.R_OK | os.W_OK)
            what = f"{port.device}, {port.description}" + f", perhaps {names}" * bool(names)
            yield Finding(what, "" if usable else f"no permission; {access_remedy(usb_id)}")


def cameras() -> Iterator[Finding]:
    """Only Linux lists them. Elsewhere each is opened for a moment."""
    if sys.platform != "linux":
        for number in range(8):
            opened = (capture := cv2.VideoCapture(number)).isOpened()
            capture.release()
            if not opened:
                return
            yield Finding(f"--camera {number}")
        return
    for entry in sorted(VIDEO_CLASS.glob("video*")):
        if (entry / "index").read_text().strip() == "0":  # A camera's other nodes carry metadata.
            usable = os.access(DEVICES / entry.name, os.R_OK | os.W_OK)
            name = (entry / "name").read_text().strip()
            what = f"--camera {entry.name.removeprefix('video')}, {name}"
            yield Finding(
                what, "" if usable else "no permission; join the group video, and log in again"
            )
