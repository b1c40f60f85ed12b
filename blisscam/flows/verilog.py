"""From an Amaranth component to a Verilog file."""

import gc
import shutil
from contextlib import suppress
from copy import copy
from itertools import count
from pathlib import Path
from threading import Lock
from typing import Any
from unittest.mock import patch

from amaranth import Const, Fragment, Value
from amaranth.back import rtlil
from amaranth.hdl._ir import PortDirection  # 0.5 has no public name for it.
from amaranth.lib import wiring

from blisscam.flows import tools

TOP = "blisscam"

READ_DESIGN = """
    read_rtlil design.il
    # With processes left in, constants become `always @*` blocks that never run.
    proc -norom
    # Amaranth fills every RAM with zeros and defines a read that meets a write. Ours need neither.
    memory_collect
    setparam -set INIT 1'x -set RD_COLLISION_X_MASK 1'1 t:$mem_v2 a:no_rw_check %i
    opt_clean
    opt -keepdc
    """

_STREAM_NAMES = {"payload": "tdata", "valid": "tvalid", "ready": "tready"}
_ONE_AT_A_TIME = Lock()


class _Emitter(rtlil.ModuleEmitter):
    """Writes only one of a RAM's initial zero words. They are slow to write, and never used."""

    def emit_memory(self, index: int, cell: Any) -> None:
        if "no_rw_check" in cell.attributes:
            cell = copy(cell)
            cell.depth, cell.init = 1, cell.init[:1]
        super().emit_memory(index, cell)


def ports(component: wiring.Component) -> dict[str, Any]:
    """A component's ports by their Verilog names; streams are named as in AXI4-Stream."""
    named = {}
    for (*owner, leaf), member, port in component.signature.flatten(component):
        if not isinstance(value := Value.cast(port), Const) and len(value):
            name = "_".join([*owner, _STREAM_NAMES.get(leaf, leaf)] if owner else [leaf])
            inward = member.flow == wiring.In
            named[name] = value, PortDirection.Input if inward else PortDirection.Output
    return named


def write_rtlil(component: wiring.Component, name: str, folder: Path, platform: Any = None) -> None:
    """Write the file that ``READ_DESIGN`` reads."""
    (folder / "design.il").write_text(to_rtlil(component, name, platform=platform))


def to_rtlil(
    component: wiring.Component, name: str, *, sources: bool = False, platform: Any = None
) -> str:
    with _ONE_AT_A_TIME, patch.object(rtlil, "ModuleEmitter", _Emitter):
        gc.disable()  # Collecting takes a third of the time, and frees next to nothing.
        try:
            design = Fragment.get(component, platform)
            if sources:
                _list_states(design)
            return rtlil.convert(design, name, platform, ports=ports(component), emit_src=sources)
        finally:
            gc.enable()


def state_names(register: Any) -> list[str]:
    """The names of an FSM's states, in the order of their codes."""
    names = []
    with suppress(KeyError):
        for code in count():
            names.append(register.decoder(code).split("/")[0])
    return names


def _list_states(design: Fragment) -> None:
    """Gives the register of each FSM an attribute with the names of its states, in order."""
    for statements in design.statements.values():
        for signal in statements._lhs_signals():
            if getattr(signal, "name", "") == "fsm_state":
                signal.attrs["states"] = " ".join(state_names(signal))
    for part, *_ in design.subfragments:
        _list_states(part)


def write_verilog(
    component: wiring.Component, name: str, folder: Path, *, sources: bool = False, passes: str = ""
) -> Path:
    """Write ``name``.v, whose top is ``name``. ``sources`` adds what `readable` needs.

    ``passes`` is a Yosys script to run first.
    """
    script = f"""
        {READ_DESIGN}{passes}
        attrmap -remove amaranth.decoding
        attrmap -modattr -remove generator -remove top -remove amaranth.hierarchy
        write_verilog {name}.v
        """
    netlist = to_rtlil(component, name, sources=sources)
    made = tools.synthesised("verilog", netlist, script, native=True)
    return shutil.copyfile(made / f"{name}.v", folder / f"{name}.v")
