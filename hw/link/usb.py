"""A high-speed USB device with one bulk endpoint each way, built on LUNA."""

from types import SimpleNamespace
from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from luna.gateware.usb.usb2.device import USBDevice
from luna.gateware.usb.usb2.endpoints.stream import USBStreamInEndpoint, USBStreamOutEndpoint
from usb_protocol.emitters import DeviceDescriptorCollection

from golden.link.wire import USB_ENDPOINT, USB_PACKET_BYTES, USB_PRODUCT, USB_VENDOR

ULPI = {
    "ulpi_data_i": In(8),
    "ulpi_data_o": Out(8),
    "ulpi_data_oe": Out(1),
    "ulpi_dir": In(1),
    "ulpi_nxt": In(1),
    "ulpi_stp": Out(1),
}


def _descriptors() -> DeviceDescriptorCollection:
    descriptors = DeviceDescriptorCollection()
    with descriptors.DeviceDescriptor() as device:
        device.idVendor, device.idProduct = USB_VENDOR, USB_PRODUCT
        device.iProduct, device.bNumConfigurations = "blisscam", 1
    with descriptors.ConfigurationDescriptor() as configuration:
        with configuration.InterfaceDescriptor() as interface:
            interface.bInterfaceNumber = 0
            for address in (USB_ENDPOINT, 0x80 | USB_ENDPOINT):
                with interface.EndpointDescriptor() as endpoint:
                    endpoint.bEndpointAddress, endpoint.wMaxPacketSize = address, USB_PACKET_BYTES
                    endpoint.bInterval = 0
    return descriptors


class UsbBridge(wiring.Component):
    """Bytes from the host on ``rx`` and to it on ``tx``, all in the PHY's 60 MHz ``usb`` domain.

    While ``rx`` stalls the host is answered with NAK, so nothing is lost. The zero that closes a
    packet of the sensor's ends the transfer, with a short or a zero-length USB packet.
    """

    def __init__(self) -> None:
        super().__init__(ULPI | {"rx": Out(stream.Signature(8)), "tx": In(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pins = SimpleNamespace(
            data=SimpleNamespace(i=self.ulpi_data_i, o=self.ulpi_data_o, oe=self.ulpi_data_oe),
            dir=SimpleNamespace(i=self.ulpi_dir),
            nxt=SimpleNamespace(i=self.ulpi_nxt),
            stp=SimpleNamespace(o=self.ulpi_stp),
        )
        m.submodules.device = device = USBDevice(bus=pins, handle_clocking=False)
        device.add_standard_control_endpoint(_descriptors())
        sizes = {"endpoint_number": USB_ENDPOINT, "max_packet_size": USB_PACKET_BYTES}
        device.add_endpoint(
            incoming := USBStreamOutEndpoint(**sizes, buffer_size=4 * USB_PACKET_BYTES - 1)
        )
        device.add_endpoint(outgoing := USBStreamInEndpoint(**sizes))

        in_packet = Signal()
        with m.If(self.tx.valid & self.tx.ready):
            m.d.usb += in_packet.eq(self.tx.payload.any())
        m.d.comb += [
            device.connect.eq(1),
            self.rx.payload.eq(incoming.stream.payload),
            self.rx.valid.eq(incoming.stream.valid),
            incoming.stream.ready.eq(self.rx.ready),
            outgoing.stream.payload.eq(self.tx.payload),
            outgoing.stream.valid.eq(self.tx.valid),
            outgoing.stream.last.eq(in_packet & (self.tx.payload == 0)),
            self.tx.ready.eq(outgoing.stream.ready),
        ]
        return m
