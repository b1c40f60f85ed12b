"""All of a USB board that lies between its PLL and its pins."""

from typing import Any

from amaranth import Module, ResetInserter
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out, connect

from golden.config import Config
from hw.boards.status import activity
from hw.link.usb import UsbBridge
from hw.sensor import Sensor


class UsbSensor(wiring.Component):
    """The sensor in the ``sync`` domain, behind a :class:`UsbBridge` in the ``usb`` domain.

    Only the two Gray-coded FIFOs cross between them. ``restart``, which is synchronous, resets the
    sensor alone, so the device stays enumerated.
    """

    def __init__(self, config: Config, *, ulpi: bool = True) -> None:
        self.config, self._bridge = config, UsbBridge(ulpi=ulpi)
        super().__init__(self._bridge.pins | {"restart": In(1), "activity": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sensor = Sensor(self.config)
        m.submodules.sensor = ResetInserter(self.restart)(sensor)
        m.submodules.bridge = bridge = self._bridge
        sizes = {"width": 8, "depth": 17}
        m.submodules.inward = inward = fifo.AsyncFIFOBuffered(
            **sizes, w_domain="usb", r_domain="sync"
        )
        m.submodules.outward = outward = fifo.AsyncFIFOBuffered(
            **sizes, w_domain="sync", r_domain="usb"
        )
        connect(m, bridge.rx, inward.w_stream)
        connect(m, inward.r_stream, sensor.rx)
        connect(m, sensor.tx, outward.w_stream)
        connect(m, outward.r_stream, bridge.tx)
        for name, member in bridge.pins.items():
            inner, outer = getattr(bridge, name), getattr(self, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        m.d.comb += self.activity.eq(activity(m, sensor.tx))
        return m
