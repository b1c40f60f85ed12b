"""From exported Verilog to a layout and its report."""

from pathlib import Path

from blisscam.flows.asic.kit import Kit
from blisscam.flows.asic.rams import map_rams
from blisscam.flows.asic.report import Report, write_report
from blisscam.flows.asic.stages import Stages


def lay_out(verilog: Path, kit: Kit, out: Path, mhz: float, *, route: bool = False) -> Report:
    rams = list(map_rams(verilog.read_text(encoding="utf-8"), kit).values())
    measurements = Stages(verilog, kit, rams, out).run(mhz, route=route)
    return write_report(measurements, verilog.stem, kit, rams, out, routed=route)
