"""The LEF and Liberty of a RAM that the kit lacks, from the kit file's assumptions."""

import math

from blisscam.flows.asic.kit import BlackBox
from blisscam.flows.asic.lef import Cell
from blisscam.flows.ip.macros import Ram


def access_ns(ram: Ram, assumed: BlackBox) -> float:
    doublings = math.log2(max(ram.words * ram.bits / 1024, 1))
    return round(assumed.access_ns + assumed.access_ns_per_doubling * doublings, 3)


def _outline(ram: Ram, assumed: BlackBox, pins: int) -> tuple[float, float]:
    """The RAM's size.

    It is square, unless the pins need a taller edge. Both sides are multiples of the pin pitch.
    """
    area = ram.words * ram.bits * assumed.bit_um2 * assumed.two_port_factor ** (ram.ports - 1)
    rim, pitch = assumed.periphery_um, assumed.pin_pitch_um
    height = max(math.sqrt(area) + rim, (pins + 3) * pitch)
    width = area / (height - rim) + rim
    return math.ceil(width / pitch) * pitch, math.ceil(height / pitch) * pitch


def cell(ram: Ram, assumed: BlackBox) -> Cell:
    address = max((ram.words - 1).bit_length(), 1)
    inputs = {"clk": 1, "write_enable": ram.lanes, "write_address": address, "write_data": ram.bits}
    inputs |= {"read_enable": 1} | ({"read_address": address} if ram.ports > 1 else {})
    area = math.prod(_outline(ram, assumed, sum(inputs.values()) + ram.bits))
    return Cell(ram.name("assumed"), area, inputs, {"read_data": ram.bits})


def lef(ram: Ram, assumed: BlackBox) -> str:
    """The pins are spread along the left edge."""
    box, layer = cell(ram, assumed), assumed.blocked_layers[-1]
    pins = [
        (f"{pin}[{bit}]" if bits > 1 else pin, way)
        for way, group in (("INPUT", box.inputs), ("OUTPUT", box.outputs))
        for pin, bits in group.items()
        for bit in range(bits)
    ]
    width, height = _outline(ram, assumed, len(pins))
    pitch = assumed.pin_pitch_um
    step = (round(height / pitch) - 2) // len(pins) * pitch
    lines = ["VERSION 5.8 ;", 'BUSBITCHARS "[]" ;', f"MACRO {box.name}", "CLASS BLOCK ;"]
    lines += ["ORIGIN 0 0 ;", "SYMMETRY X Y ;", f"SIZE {width:.3f} BY {height:.3f} ;"]
    for index, (pin, way) in enumerate(pins):
        y = pitch + index * step
        shape = f"LAYER {layer} ; RECT 0 {y:.3f} {pitch:.3f} {y + assumed.pin_width_um:.3f} ;"
        lines += [f"PIN {pin} DIRECTION {way} ; USE SIGNAL ; PORT {shape} END END {pin}"]
    lines += ["OBS"]
    for blocked in assumed.blocked_layers:
        left = 2 * pitch * (blocked == layer)
        lines += [f"LAYER {blocked} ; RECT {left:.3f} 0 {width:.3f} {height:.3f} ;"]
    return "\n".join([*lines, "END", f"END {box.name}", "END LIBRARY", ""])


def liberty(ram: Ram, assumed: BlackBox) -> str:
    """One Liberty for all corners. The output delay grows with load, by ``drive_kohm``."""
    box, access, drive = cell(ram, assumed), access_ns(ram, assumed), assumed.drive_kohm

    def arc(kind: str, tables: dict[str, str], template: str) -> str:
        text = "".join(f' {k} ({template}) {{ values ("{v}"); }}' for k, v in tables.items())
        return f'timing () {{ related_pin : "clk"; timing_type : {kind};{text} }}\n'

    checks = f"direction : input; capacitance : {assumed.pin_pf};\n" + "".join(
        arc(kind, dict.fromkeys(("rise_constraint", "fall_constraint"), str(time)), "scalar")
        for kind, time in (("setup_rising", assumed.setup_ns), ("hold_rising", assumed.hold_ns))
    )
    tables = dict.fromkeys(("cell_rise", "cell_fall"), f"{access}, {access + drive}")
    tables |= dict.fromkeys(("rise_transition", "fall_transition"), f"0.02, {0.02 + 2 * drive}")
    bodies = dict.fromkeys(box.inputs, checks) | {
        "clk": f"direction : input; clock : true; capacitance : {assumed.pin_pf};",
        "read_data": "direction : output;\n" + arc("rising_edge", tables, "by_load"),
    }
    widths = box.inputs | box.outputs
    lines = [f"library ({box.name}) {{", 'delay_model : table_lookup; time_unit : "1ns";']
    lines += ["capacitive_load_unit (1, pf);"]
    for name, percent in (("input", 50), ("output", 50), ("slew_lower", 10), ("slew_upper", 90)):
        lines += [f"{name}_threshold_pct_{edge} : {percent};" for edge in ("rise", "fall")]
    lines += ["lu_table_template (by_load) {"]
    lines += ['variable_1 : total_output_net_capacitance; index_1 ("0, 1"); }']
    for bits in sorted(set(widths.values()) - {1}):
        lines += [f"type (bits{bits}) {{ base_type : array; data_type : bit; bit_width : {bits};"]
        lines += [f"bit_from : {bits - 1}; bit_to : 0; }}"]
    lines += [f"cell ({box.name}) {{ area : {box.area:.1f}; is_macro_cell : true;"]
    for pin, bits in widths.items():
        head = f"bus ({pin}) {{ bus_type : bits{bits};" if bits > 1 else f"pin ({pin}) {{"
        lines += [f"{head}\n{bodies[pin]}}}"]
    return "\n".join([*lines, "}", "}", ""])
