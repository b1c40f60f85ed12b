"""Bytes to and from a board. One thread may read while another writes."""

import errno
import re
from contextlib import suppress
from itertools import cycle
from typing import Any, Protocol

import serial
from serial.tools import list_ports

from blisscam.errors import BlisscamError
from golden.link.wire import USB_ENDPOINT, USB_NAME
from hw.boards.board import Board, UsbId

try:
    from termios import error as TermiosError
except ImportError:  # Windows has no such module.
    TermiosError = OSError  # type: ignore[assignment,misc]

POLL_SECONDS = 0.1
RULES_FILE = "/etc/udev/rules.d/70-blisscam.rules"


class Transport(Protocol):
    """Each method but ``close`` raises ``OSError`` when the board is not there."""

    chunk: int
    """How much to write at once: about a hundredth of a second's worth."""

    def open(self) -> None: ...

    def read(self) -> bytes:
        """The bytes that have arrived. The result is empty if none come within a short wait."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class NoAccess(OSError):
    """Permission was denied. Just after a board is plugged in, udev may not have run yet."""

    def __init__(self, what: str, usb_id: UsbId | None) -> None:
        super().__init__(f"no permission to open {what}; {access_remedy(usb_id)}")


def udev_rule(usb_id: UsbId) -> str:
    return 'ATTRS{{idVendor}}=="{:04x}", ATTRS{{idProduct}}=="{:04x}", TAG+="uaccess"'.format(
        *usb_id
    )


def access_remedy(usb_id: UsbId | None) -> str:
    if not usb_id:
        return "join the group that owns it, which is usually dialout, and log in again"
    return f"put the line `{udev_rule(usb_id)}` in {RULES_FILE} and plug the board in again"


def chip_and_channel(port: Any) -> tuple[str, int | None]:
    """Which USB chip a serial port belongs to, and which of that chip's ports it is.

    Linux gives the interface's number, FTDI's Windows driver ends the serial number with the
    channel's letter, and macOS ends the port's name with its letter or number.
    """
    chip, _, interface = (port.location or "").partition(":")
    number = port.serial_number or ""
    if interface:
        return chip, int(interface.rpartition(".")[2])
    if last := re.fullmatch(r".*usbserial-.*([0-3A-D])", port.device):
        return chip or number, "0123ABCD".index(last[1]) % 4
    if not chip and number[-1:] in tuple("ABCD"):
        return number[:-1], "ABCD".index(number[-1])
    return chip or number, None


class SerialTransport:
    """A UART has no flow control, so the pump paces the board."""

    chunk = 2048

    def __init__(self, board: Board, port: str | None) -> None:
        self._board, self._port = board, port
        self._bauds = cycle((board.baud, *board.other_bauds))
        self.baud = next(self._bauds)
        self._serial = serial.Serial(timeout=POLL_SECONDS, exclusive=True)
        # On the ULX3S these lines reset the ESP32 and choose its boot mode.
        self._serial.dtr = self._serial.rts = False

    def open(self) -> None:
        self._serial.port, self._serial.baudrate = self._port or self._find(), 38400
        try:
            self._serial.open()
        except serial.SerialException as error:
            if error.errno == errno.EACCES:
                raise NoAccess(self._serial.port, self._board.usb_id) from None
            raise
        except TermiosError as error:
            raise OSError(*error.args) from None
        if not self._set_baud():
            self._serial.close()
            raise BlisscamError(
                f"{self._serial.port} cannot be set to {self.baud:,} baud; "
                "run `make program BAUD=1000000`, and give --baud 1000000"
            )
        # An FTDI chip otherwise holds a short reply back for 16 ms. Only Linux offers this.
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._serial.set_low_latency_mode(True)
        with suppress(AttributeError):  # And only Windows this.
            self._serial.set_buffer_size(rx_size=1 << 20)

    def try_next_baud(self) -> None:
        """Move to the next rate that the board may use and that this system can set."""
        for _ in range(len(self._board.other_bauds) + 1):
            self.baud = next(self._bauds)
            if self._set_baud():
                return

    def _set_baud(self) -> bool:
        with suppress(TermiosError, OSError, ValueError):
            self._serial.baudrate = self.baud
            return True
        # From glibc 2.42 on, pyserial 3.5 fails before the call that sets an unnamed rate.
        with suppress(AttributeError, NotImplementedError, OSError, ValueError):
            self._serial._set_special_baudrate(self.baud)
            return True
        return False

    def _find(self) -> str:
        board = self._board
        if not board.usb_id:
            raise BlisscamError(
                f"name the {board.name}'s port with --port; `blisscam doctor` lists them"
            )
        ports = [port for port in list_ports.comports() if (port.vid, port.pid) == board.usb_id]
        if board.channel is not None:
            ports = [port for port in ports if chip_and_channel(port)[1] in (board.channel, None)]
        if len(ports) > 1:
            names = ", ".join(sorted(port.device for port in ports))
            raise BlisscamError(f"several boards are plugged in; name one of {names} with --port")
        if not ports:
            raise OSError("no UART has USB ID {:04x}:{:04x}".format(*board.usb_id))
        return str(ports[0].device)

    def read(self) -> bytes:
        return bytes(self._serial.read(max(self._serial.in_waiting, 1)))

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def close(self) -> None:
        if self._serial.is_open:
            self._serial.cancel_write()
        with suppress(OSError):
            self._serial.close()


def open_libusb() -> tuple[Any, Any]:
    """The module, and a context."""
    try:
        import usb1  # It loads the system's libusb, which only some boards need.

        return usb1, usb1.USBContext().open()
    except OSError:
        raise BlisscamError("libusb is missing; install the package libusb-1.0-0") from None
    except usb1.USBError as error:
        raise BlisscamError(f"libusb cannot start ({error}); is there a USB bus here?") from None


def usb_id_of(device: Any) -> UsbId:
    return device.getVendorID(), device.getProductID()


def usb_place(device: Any) -> str:
    """The bus and the ports that lead to a device, as in 1-4.2."""
    return f"{device.getBusNumber()}-{'.'.join(map(str, device.getPortNumberList()))}"


class UsbTransport:
    """Other projects test with our USB ID too, so the device must also have our name."""

    def __init__(self, board: Board, place: str | None = None) -> None:
        self._board, self._place = board, place
        self.chunk = min(board.bytes_per_second // 100, 1 << 18)
        self._handle: Any = None
        self._usb, self._context = open_libusb()

    def open(self) -> None:
        try:
            self._handle = self._find().open()
            self._handle.claimInterface(0)
        except self._usb.USBErrorAccess:
            raise NoAccess(f"the {self._board.name}", self._board.usb_id) from None
        except self._usb.USBError as error:
            raise OSError(str(error)) from None

    def _find(self) -> Any:
        ours, refusal = [], None
        for device in self._context.getDeviceList(skip_on_error=True):
            if usb_id_of(device) == self._board.usb_id and self._place in (None, usb_place(device)):
                try:
                    ours += [device] * (device.getProduct() == USB_NAME)
                except self._usb.USBError as error:
                    refusal = error
        if len(ours) > 1:
            places = ", ".join(map(usb_place, ours))
            raise BlisscamError(f"several boards are plugged in; name one of {places} with --port")
        if not ours:
            raise refusal or OSError(f"no USB device is named {USB_NAME}")
        return ours[0]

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
