"""Any block with its streams as AXI4-Stream ports."""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

_SIDEBAND = ("last", "top_byte", "damaged")


def data_fields(port: stream.Interface) -> dict[str, Any]:
    """What goes into a stream's TDATA, from bit 0 up."""
    if not isinstance(layout := port.payload.shape(), data.StructLayout):
        return {"data": Value.cast(port.payload)} if len(Value.cast(port.payload)) else {}
    return {name: Value.cast(port.payload[name]) for name, _ in layout if name not in _SIDEBAND}


class AxiPorts(wiring.Component):
    """Renames a block's streams as AXI4-Stream ports. It adds no logic.

    TDATA is padded to whole bytes. The field ``last`` becomes TLAST, ``top_byte`` becomes TKEEP and
    ``damaged`` becomes TUSER. A stream that is never stalled has no TREADY, which AXI allows.
    """

    def __init__(self, block: wiring.Component) -> None:
        self.block, members = block, {}
        for name, member in block.signature.members.items():
            if member.is_port:
                members[name] = member
                continue
            port, (ahead, back) = (
                getattr(block, name),
                ((In, Out) if member.flow == In else (Out, In)),
            )
            fields = getattr(port.payload.shape(), "members", {})
            size = -(-len(Cat(data_fields(port).values())) // 8)
            always_ready = port.signature.always_ready
            lines = {
                "valid": ahead(1),
                "ready": back(1),
                "data": ahead(8 * size),
                "last": ahead(1),
                "keep": ahead(size),
                "user": ahead(1),
            }
            absent = {
                "ready": always_ready,
                "data": not size,
                "last": "last" not in fields,
                "keep": "top_byte" not in fields,
                "user": "damaged" not in fields,
            }
            members |= {f"{name}_t{line}": m for line, m in lines.items() if not absent.get(line)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self.block
        members = self.signature.members

        def join(name: str, inner: Any) -> None:
            if name in members:
                outer = getattr(self, name)
                m.d.comb += inner.eq(outer) if members[name].flow == In else outer.eq(inner)

        for name, member in self.block.signature.members.items():
            port = getattr(self.block, name)
            if member.is_port:
                join(name, port)
                continue
            join(f"{name}_tvalid", port.valid)
            join(f"{name}_tready", port.ready)
            join(f"{name}_tdata", Cat(data_fields(port).values()))
            if f"{name}_tlast" in members:
                join(f"{name}_tlast", port.payload.last)
            if f"{name}_tuser" in members:
                join(f"{name}_tuser", port.payload.damaged)
            if (keep := getattr(self, f"{name}_tkeep", None)) is not None:
                top = port.payload.top_byte
                m.d.comb += top.eq(sum(keep[1:])) if member.flow == In else keep.eq((2 << top) - 1)
        return m
