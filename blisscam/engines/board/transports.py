"""Bytes to and from a board. One thread may read while another writes."""

import errno
from contextlib import suppress
from typing import Any, Protocol

import serial
from serial.tools import list_ports

from blisscam.errors import BlisscamError
from golden.link.wire import USB_ENDPOINT
from hw.boards.board import Board

POLL_SECONDS = 0.1


class Transport(Protocol):
    """Each method but ``close`` raises ``OSError`` when the board is not there."""

    chunk: int
    """How much to write at once: about a hundredth of a second's worth."""

    def open(self) -> None: ...

    def read(self) -> bytes:
        """What has arrived; nothing if that stays so for a moment."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def udev_rule(usb_id: tuple[int, int]) -> str:
    return 'ATTRS{{idVendor}}=="{:04x}", ATTRS{{idProduct}}=="{:04x}", TAG+="uaccess"'.format(
        *usb_id
    )


def _no_access(board: Board) -> BlisscamError:
    return BlisscamError(
        f"no permission to open the {board.name}; put the line `{udev_rule(board.usb_id)}` in "
        "/etc/udev/rules.d/70-blisscam.rules and plug the board in again"
    )


class SerialTransport:
    chunk = 2048

    def __init__(self, board: Board, port: str | None) -> None:
        self._board, self._port = board, port
        self._serial = serial.Serial(baudrate=board.baud, timeout=POLL_SECONDS, exclusive=True)
        # On the ULX3S these lines reset the ESP32 and choose its boot mode.
        self._serial.dtr = self._serial.rts = False

    def open(self) -> None:
        self._serial.port = self._port or self._find()
        try:
            self._serial.open()
        except serial.SerialException as error:
            if error.errno == errno.EACCES:
                raise _no_access(self._board) from None
            raise
        # An FTDI chip otherwise holds a short reply back for 16 ms. Only Linux offers this.
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._serial.set_low_latency_mode(True)

    def _find(self) -> str:
        ports = [
            port for port in list_ports.comports() if (port.vid, port.pid) == self._board.usb_id
        ]
        if len({(port.location or "").split(":")[0] for port in ports}) > 1:
            names = ", ".join(sorted(port.device for port in ports))
            raise BlisscamError(f"several boards are plugged in; name one of {names} with --port")
        if not ports:
            raise OSError("no serial port has USB ID {:04x}:{:04x}".format(*self._board.usb_id))
        return str(max(ports).device)  # Of an FT2232H's two channels, the second is the UART.

    def read(self) -> bytes:
        return bytes(self._serial.read(max(self._serial.in_waiting, 1)))

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def close(self) -> None:
        if self._serial.is_open:
            self._serial.cancel_write()
        with suppress(OSError):
            self._serial.close()


class UsbTransport:
    chunk = 1 << 18

    def __init__(self, board: Board) -> None:
        self._board = board
        self._handle: Any = None
        try:
            import usb1  # It loads the system's libusb, which only this board needs.

            self._usb, self._context = usb1, usb1.USBContext().open()
        except OSError:
            raise BlisscamError("libusb is missing; install the package libusb-1.0-0") from None
        except usb1.USBError as error:
            raise BlisscamError(
                f"libusb cannot start ({error}); is there a USB bus here?"
            ) from None

    def open(self) -> None:
        try:
            self._handle = self._context.openByVendorIDAndProductID(*self._board.usb_id)
            if self._handle is None:
                raise OSError("no USB device has ID {:04x}:{:04x}".format(*self._board.usb_id))
            self._handle.claimInterface(0)
        except self._usb.USBErrorAccess:
            raise _no_access(self._board) from None
        except self._usb.USBError as error:
            raise OSError(str(error)) from None

    def read(self) -> bytes:
        try:
            return bytes(self._handle.bulkRead(USB_ENDPOINT, 1 << 16, int(1000 * POLL_SECONDS)))
        except self._usb.USBErrorTimeout as timeout:
            return bytes(timeout.received)
        except self._usb.USBError as error:
            raise OSError(str(error)) from None

    def write(self, data: bytes) -> None:
        try:
            self._handle.bulkWrite(USB_ENDPOINT, data, 2000)
        except self._usb.USBError as error:
            raise OSError(str(error)) from None

    def close(self) -> None:
        if self._handle is not None:
            self._handle.close()
            self._handle = None
