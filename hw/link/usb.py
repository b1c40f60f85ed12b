"""A USB device with one bulk endpoint each way, built on LUNA."""

from types import SimpleNamespace
from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from luna.gateware.usb.request.windows import MicrosoftOS10RequestHandler
from luna.gateware.usb.usb2 import USBSpeed
from luna.gateware.usb.usb2.device import USBDevice
from luna.gateware.usb.usb2.endpoints.stream import USBStreamInEndpoint
from usb_protocol.emitters import DeviceDescriptorCollection
from usb_protocol.emitters.descriptors.microsoft10 import MicrosoftOS10DescriptorCollection
from usb_protocol.emitters.descriptors.standard import get_string_descriptor

from golden.link.wire import USB_ENDPOINT, USB_NAME, USB_PACKET_BYTES, USB_PRODUCT, USB_VENDOR
from hw.link.ulpi import shorten_outputs
from hw.link.usb_endpoint import OutEndpoint

ULPI = {
    "ulpi_data_i": In(8),
    "ulpi_data_o": Out(8),
    "ulpi_data_oe": Out(1),
    "ulpi_dir": In(1),
    "ulpi_nxt": In(1),
    "ulpi_stp": Out(1),
}
PLAIN_PINS = {
    f"{line}_{end}": In(1) if end == "i" else Out(1)
    for line in ("dp", "dn")
    for end in ("i", "o", "oe")
} | {"pullup": Out(1)}
FULL_SPEED_BYTES = 64
WINDOWS_REQUEST = 0x21
"""Any vendor request code will do. Windows reads it from string 0xEE, to ask for a driver."""


def _descriptors(packet_bytes: int) -> DeviceDescriptorCollection:
    descriptors = DeviceDescriptorCollection()
    with descriptors.DeviceDescriptor() as device:
        device.idVendor, device.idProduct = USB_VENDOR, USB_PRODUCT
        device.iProduct, device.bNumConfigurations = USB_NAME, 1
        device.bcdDevice = 0.02  # For each version, Windows remembers whether it had string 0xEE.
    with descriptors.ConfigurationDescriptor() as configuration:
        with configuration.InterfaceDescriptor() as interface:
            interface.bInterfaceNumber = 0
            for address in (USB_ENDPOINT, 0x80 | USB_ENDPOINT):
                with interface.EndpointDescriptor() as endpoint:
                    endpoint.bEndpointAddress, endpoint.wMaxPacketSize = address, packet_bytes
                    endpoint.bInterval = 0
    descriptors.add_descriptor(get_string_descriptor(f"MSFT100{WINDOWS_REQUEST:c}"), index=0xEE)
    return descriptors


def _windows_handler() -> MicrosoftOS10RequestHandler:
    descriptors = MicrosoftOS10DescriptorCollection()
    with descriptors.ExtendedCompatIDDescriptor() as compatible, compatible.Function() as function:
        function.bFirstInterfaceNumber, function.compatibleID = 0, "WINUSB"
    with descriptors.ExtendedPropertiesDescriptor() as properties, properties.Property() as one:
        one.dwPropertyDataType, one.PropertyName = 1, "DeviceInterfaceGUID"
        one.PropertyData = "{6f1b7c52-93d4-4e0a-b1a5-b1155ca30001}"
    return MicrosoftOS10RequestHandler(descriptors, request_code=WINDOWS_REQUEST)


class UsbBridge(wiring.Component):
    """Gives the host's bytes on ``rx`` and sends ``tx`` to the host, all in the ``usb`` domain.

    With ``ulpi``, that domain is a PHY's 60 MHz clock, and the device runs at high or full speed.
    Without ``ulpi``, the device runs at full speed on plain pins. ``usb`` is then 12 MHz, and
    ``usb_io`` is 48 MHz and in phase with it.

    While ``rx`` stalls, the host is answered with NAK, so nothing is lost. The zero that closes a
    sensor packet also ends the USB transfer, with a short or a zero-length USB packet.
    """

    def __init__(self, *, ulpi: bool = True) -> None:
        self.ulpi, self.pins = ulpi, ULPI if ulpi else PLAIN_PINS
        streams = {"rx": Out(stream.Signature(8)), "tx": In(stream.Signature(8))}
        super().__init__(self.pins | streams)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.device = device = USBDevice(bus=self._bus(), handle_clocking=False)
        if self.ulpi:
            shorten_outputs(m, device)
        most, high = (
            USB_PACKET_BYTES if self.ulpi else FULL_SPEED_BYTES,
            device.speed == USBSpeed.HIGH,
        )
        control = device.add_control_endpoint()
        control.add_request_handler(_windows_handler())
        control.add_standard_request_handlers(
            _descriptors(FULL_SPEED_BYTES), skiplist=[lambda _: high]
        )
        if self.ulpi:
            control.add_standard_request_handlers(_descriptors(most), skiplist=[lambda _: ~high])

        incoming = OutEndpoint(number=USB_ENDPOINT, packet_bytes=most)
        outgoing = USBStreamInEndpoint(endpoint_number=USB_ENDPOINT, max_packet_size=most)
        for endpoint in (incoming, outgoing):  # A reset of the bus starts the data toggles anew.
            device.add_endpoint(ResetInserter({"usb": device.reset_detected})(endpoint))
        wiring.connect(m, incoming.data, wiring.flipped(self.rx))
        m.d.comb += device.connect.eq(1)
        self._send(m, outgoing.stream, ~high if self.ulpi else 0)
        return m

    def _bus(self) -> SimpleNamespace:
        Pin = SimpleNamespace
        if self.ulpi:
            data = Pin(i=self.ulpi_data_i, o=self.ulpi_data_o, oe=self.ulpi_data_oe)
            return Pin(
                data=data,
                dir=Pin(i=self.ulpi_dir),
                nxt=Pin(i=self.ulpi_nxt),
                stp=Pin(o=self.ulpi_stp),
            )
        return Pin(
            d_p=Pin(i=self.dp_i, o=self.dp_o, oe=self.dp_oe),
            d_n=Pin(i=self.dn_i, o=self.dn_o, oe=self.dn_oe),
            pullup=Pin(o=self.pullup),
        )

    def _send(self, m: Module, endpoint: Any, slowed: Value | int) -> None:
        """Cuts packets to 64 bytes while a high-speed endpoint is ``slowed`` to full speed.

        The endpoint cannot then be asked for a zero-length packet, so a spare zero byte is sent
        instead.
        """
        in_packet, spare, count = Signal(), Signal(), Signal(range(FULL_SPEED_BYTES))
        closing, cut = in_packet & (self.tx.payload == 0), slowed & count.all()
        m.d.comb += [
            endpoint.payload.eq(Mux(spare, 0, self.tx.payload)),
            endpoint.valid.eq(self.tx.valid | spare),
            endpoint.last.eq(closing | cut | spare),
            self.tx.ready.eq(endpoint.ready & ~spare),
        ]
        with m.If(endpoint.valid & endpoint.ready):
            m.d.usb += [in_packet.eq(endpoint.payload.any()), spare.eq(closing & cut)]
            m.d.usb += count.eq(Mux(endpoint.last, 0, count + 1))
