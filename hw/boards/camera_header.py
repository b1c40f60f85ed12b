"""Where a camera is wired to a board."""

from dataclasses import dataclass
from typing import Any

from amaranth import Module
from amaranth.build import Attrs, Clock, Pins, PinsN, Resource, Subsignal

from hw.dvp.control import XCLK_DIVISOR


@dataclass(frozen=True, kw_only=True)
class CameraHeader:
    """Pins are named as the platform's connectors name them, as in `pmod_0:1`."""

    clock_hz: int
    """The sensor's clock in a build with a camera."""
    data: str
    """D0 first."""
    pclk: str
    vsync: str
    href: str
    xclk: str
    reset: str
    scl: str
    sda: str
    attributes: dict[str, Any]
    """They include pull-ups, so that the inputs do not float when no camera is connected."""

    def connect(self, m: Module, platform: Any, dvp: Any) -> None:
        resource = Resource(
            "camera",
            0,
            Subsignal("pclk", Pins(self.pclk, dir="i"), Clock(self.clock_hz / XCLK_DIVISOR)),
            *(Subsignal(n, Pins(getattr(self, n), dir="i")) for n in ("data", "vsync", "href")),
            Subsignal("xclk", Pins(self.xclk, dir="o")),
            Subsignal("reset", PinsN(self.reset, dir="o")),
            *(Subsignal(name, Pins(getattr(self, name), dir="io")) for name in ("scl", "sda")),
            Attrs(**self.attributes),
        )
        platform.add_resources([resource])
        pins = platform.request("camera")
        inputs = ("pclk", "data", "vsync", "href")
        m.d.comb += [getattr(dvp, name).eq(getattr(pins, name).i) for name in inputs]
        m.d.comb += [pins.xclk.o.eq(dvp.xclk), pins.reset.o.eq(dvp.reset)]
        m.d.comb += [pins.scl.oe.eq(~dvp.scl), pins.sda.oe.eq(~dvp.sda_o), dvp.sda_i.eq(pins.sda.i)]
