"""The ports of an exported module: their order, and the attributes that name its buses."""

import re

from blisscam.flows.ip.constraints import top_ports

ADDED = {
    "blisscam_chip": ("test_enable", "hold_off", "pixel_clock_enable", "pixel_supply_enable"),
    "blisscam_receiver": ("source_frame", "cycles"),
    "ip_pixel_group": ("hold_off", "row_off", "holding"),
}
"""For each module, the ports added since release d73e66e, oldest first.

They are moved to the end of the port list. Amaranth would sort them in among the others, which
would break a design that connects ports by position.
"""

_STREAM = re.compile(r"(\w+)_(t(?:valid|ready|data|last|keep|user))")
_SIGNALS = {
    "clk": ("clock", "CLK"),
    "rst": ("reset", "RST"),
    "irq": ("interrupt", "INTERRUPT"),
}


def with_added_last(verilog: str, name: str, prefix: str = "") -> str:
    (header,) = re.finditer(rf"^module {name}\((.*?)\);", verilog, re.M | re.S)
    ports = re.findall(r"\w+", header[1])
    added = [port for port in ADDED.get(name.removeprefix(prefix), ()) if port in ports]
    ordered = ", ".join([port for port in ports if port not in added] + added)
    return verilog[: header.start(1)] + ordered + verilog[header.end(1) :] if added else verilog


def with_interfaces(verilog: str, name: str) -> str:
    """Adds the attributes that name the buses for Vivado.

    Without them, Vivado assumes that `rst` is active low.
    """
    lines, buses = dict[str, str](), dict[str, None]()
    for port in top_ports(name, verilog):
        if port in _SIGNALS:
            kind, line = _SIGNALS[port]
            lines[port] = f"signal:{kind}:1.0 {port} {line}"
        elif found := _STREAM.fullmatch(port) or re.fullmatch(r"(axi)_(\w+)", port):
            kind, buses[found[1]] = "aximm" if found[1] == "axi" else "axis", None
            lines[port] = f"interface:{kind}:1.0 {found[1]} {found[2].upper()}"
    parameters = {
        "clk": f"ASSOCIATED_BUSIF {':'.join(buses)}, " * bool(buses) + "ASSOCIATED_RESET rst",
        "rst": "POLARITY ACTIVE_HIGH",
        "irq": "SENSITIVITY LEVEL_HIGH",
        "axi_awaddr": "PROTOCOL AXI4LITE",
    }

    def marked(declaration: re.Match[str]) -> str:
        port, marks = declaration[1], ""
        if port in lines:
            marks += f'  (* X_INTERFACE_INFO = "xilinx.com:{lines[port]}" *)\n'
        if port in parameters:
            marks += f'  (* X_INTERFACE_PARAMETER = "{parameters[port]}" *)\n'
        return marks + declaration[0]

    (module,) = re.findall(rf"^module {name}\b.*?^endmodule", verilog, re.M | re.S)
    declarations = re.compile(r"^  (?:input|output) (?:\[.*?\] )?(\w+)", re.M)
    return verilog.replace(module, declarations.sub(marked, module))
