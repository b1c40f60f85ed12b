"""Finding and opening a board, with mocks of pyserial's port list and of libusb."""

import errno
import os
import sys
import termios
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from blisscam.engines.board import doctor
from blisscam.engines.board.engine import BoardEngine
from blisscam.engines.board.transports import SerialTransport, UsbTransport, list_ports
from blisscam.errors import BlisscamError
from blisscam.loop.board_session import BoardSession
from hw.boards.catalogue import BOARDS
from tests.engines.fakes import ModelTransport

ICEBREAKER = BOARDS["icebreaker"]


@pytest.fixture
def plug(monkeypatch):
    def call(*described):
        ports = [ListPortInfo(name, skip_link_detection=True) for name, _, _ in described]
        for port, (_, place, number) in zip(ports, described, strict=True):
            port.vid, port.pid, port.location, port.serial_number = 0x0403, 0x6010, place, number
        monkeypatch.setattr(list_ports, "comports", lambda: ports)
        return SerialTransport(ICEBREAKER, None)

    return call


@pytest.mark.parametrize(
    "ports",
    [
        [("/dev/ttyUSB0", "1-2:1.1", "ib7"), ("/dev/ttyUSB1", "1-2:1.0", "ib7")],
        [("COM3", None, "ib7B"), ("COM4", None, "ib7A")],
        [("COM3", "1-2:x.1", None), ("COM9", "1-2:x.0", None)],
        [("/dev/cu.usbserial-ib71", "20-2", "ib7"), ("/dev/cu.usbserial-ib70", "20-2", "ib7")],
    ],
    ids=["Linux", "Windows with FTDI's driver", "Windows with another", "macOS"],
)
def test_the_uart_is_the_second_channel_whatever_its_name(plug, ports):
    assert plug(*ports)._find() == ports[0][0]
    with pytest.raises(BlisscamError, match=r"0403:6010.*check the cable"):
        BoardEngine(plug(ports[1]))


def test_several_boards_need_a_port(plug):
    with pytest.raises(BlisscamError, match="several boards"):
        plug(("a", "1-2:1.1", None), ("b", "1-3:1.1", None)).open()


def test_every_default_rate_has_a_name_on_linux_and_suits_apples_driver():
    bauds = {board.baud for board in BOARDS.values()} - {None}
    assert bauds and bauds <= {1_000_000, 2_000_000, 3_000_000}


@pytest.mark.skipif(sys.platform != "linux", reason="it imitates glibc")
def test_6_mbaud_is_set_on_a_new_glibc_or_refused_with_a_remedy(monkeypatch):
    def glibc_2_42(fd, when, settings, real=termios.tcsetattr):
        if settings[4] == 0o010000:  # BOTHER
            raise termios.error(errno.EINVAL, "Invalid argument")
        real(fd, when, settings)

    def apple(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(termios, "tcsetattr", glibc_2_42)
    ends = os.openpty()
    transport = SerialTransport(ICEBREAKER.at(6_000_000), os.ttyname(ends[1]))
    transport.open()
    assert termios.tcgetattr(ends[1])[2] & termios.CBAUD == 0o010000
    transport.close()
    monkeypatch.setattr(serial.Serial, "_set_special_baudrate", apple)
    with pytest.raises(BlisscamError, match=r"cannot be set to 6,000,000 baud.*BAUD="):
        transport.open()
    for end in ends:
        os.close(end)


class UsbError(Exception):
    received = b""


class UsbTimeout(UsbError):
    pass


class UsbAccess(UsbError):
    pass


@pytest.fixture
def bus(monkeypatch):
    """A list of devices, which a test fills."""
    devices = []
    context = SimpleNamespace(getDeviceList=lambda **_: devices)
    errors = {"USBError": UsbError, "USBErrorTimeout": UsbTimeout, "USBErrorAccess": UsbAccess}
    opener = SimpleNamespace(open=lambda: context)
    monkeypatch.setitem(sys.modules, "usb1", SimpleNamespace(USBContext=lambda: opener, **errors))
    return devices


class Device:
    """With the model behind it. The next ``refusals`` looks at it find no permission."""

    def __init__(self, name="blisscam", port=1, usb_id=(0x1209, 1)):
        self.name, self.refusals, self.cable = name, 0, ModelTransport(ICEBREAKER.config)
        self.getVendorID, self.getProductID = (lambda: usb_id[0]), (lambda: usb_id[1])
        self.getBusNumber, self.getPortNumberList = (lambda: 1), (lambda: [port])
        self.claimInterface = self.close = self.getSerialNumber = int

    def getProduct(self):
        self.refusals -= 1
        if self.refusals >= 0:
            raise UsbAccess
        return self.name

    def open(self):
        assert self.name == "blisscam", "another project's device was opened"
        return self

    def bulkRead(self, endpoint, size, timeout):
        error = UsbTimeout()
        error.received = self.cable.read()  # A time-out may come with data, which must not be lost.
        raise error

    def bulkWrite(self, endpoint, data, timeout):
        if self.refusals > 0:
            raise UsbError("no device")
        self.cable.write(data)


def test_only_a_usb_device_with_our_name_is_opened(bus):
    bus += [Device("LUNA example"), Device(port=2)]
    with BoardEngine(UsbTransport(BOARDS["ecpix5"])) as engine:
        assert engine.config == ICEBREAKER.config
    bus.append(Device(port=3))
    with pytest.raises(BlisscamError, match="one of 1-2, 1-3 with --port"):
        BoardEngine(UsbTransport(BOARDS["ecpix5"]))
    BoardEngine(UsbTransport(BOARDS["ecpix5"], "1-3")).close()


def test_a_reconnection_waits_for_udev(bus):
    image = np.zeros((100, 160), np.uint8)
    bus.append(device := Device())
    with BoardEngine(UsbTransport(BOARDS["ecpix5"])) as engine:
        session = BoardSession(engine)
        device.refusals = 3
        session.submit(image)
        assert session.collect() is None and session.capture(image)[0].frame == 1
    device.refusals = 1
    with pytest.raises(BlisscamError, match=r'idVendor}=="1209".*udev'):
        BoardEngine(UsbTransport(BOARDS["ecpix5"]))


def test_the_doctor_lists_what_is_there_and_each_remedy(cli, bus, plug, tmp_path, monkeypatch):
    bus += [Device(), revision_3 := Device(port=2, usb_id=(0x0403, 0x6011)), Device(usb_id=(1, 2))]
    revision_3.refusals = 1
    plug((str(tmp_path / "ttyUSB1"), "1-2:1.1", None))
    for number in (0, 1):
        (folder := tmp_path / "class" / f"video{number}").mkdir(parents=True)
        (folder / "index").write_text(f"{number}\n")
        (folder / "name").write_text("A webcam\n")
    (tmp_path / "video0").touch()
    monkeypatch.setattr(doctor, "VIDEO_CLASS", tmp_path / "class")
    monkeypatch.setattr(doctor, "DEVICES", tmp_path)
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setenv("PATH", str(tmp_path))
    lines = cli("doctor").out.splitlines()
    for parts in (
        ("NO  openFPGALoader", "package openfpgaloader"),
        ("ok  ecpix5 or orangecrab at 1-1",),
        ("NO  ecpix5 at 1-2", 'idProduct}=="6011"'),
        ("NO", "ttyUSB1", "icebreaker", "udev"),
        ("ok  --camera 0, A webcam",),
    ):
        assert sum(all(part in line for part in parts) for line in lines) == 1, (parts, lines)
    assert not any("--camera 1" in line or "0001:0002" in line for line in lines)
