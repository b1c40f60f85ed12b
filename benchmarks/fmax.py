"""The whole NPU with its memories, placed and routed alone on an ECP5 85F of speed grade 6."""

from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring

from blisscam.flows import fpga
from blisscam.table import format_table
from golden.config import Config
from hw.pipeline import staged
from hw.systolic.npu import Npu


class Registered(wiring.Component):
    """A register on every port, so that the paths to and from them are timed too."""

    def __init__(self, block: wiring.Component) -> None:
        self.block = block
        super().__init__(block.signature)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.block = self.block
        pairs = zip(self.signature.flatten(self), self.signature.flatten(self.block), strict=True)
        for (path, member, outer), (_, _, inner) in pairs:
            source, sink = map(
                Value.cast, (outer, inner) if member.flow == wiring.In else (inner, outer)
            )
            if hasattr(sink, "name") and len(sink):
                m.d.comb += sink.eq(staged(m, source, "_".join(path)))
        return m


def main() -> None:
    routed = fpga.route_alone(Registered(Npu(Config())), 100)
    rows: list[tuple[str, object]] = [(name, used) for name, (used, _) in routed.resources.items()]
    print(
        format_table(
            ("NPU on an ECP5 85F-6", ""),
            [*rows, ("Fmax, MHz", f"{routed.clocks['sensor'][0]:.1f}")],
        )
    )


if __name__ == "__main__":
    main()
