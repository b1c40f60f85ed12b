"""The timing constraints of a top or a block, in SDC."""

import re

_HEAD = """\
# The timing constraints of {name}, in ns. Set the period that you need; all else follows from it.
set period {period:g}
# What lies outside may take this much of a cycle, on each input and each output. It is assumed.
set outside [expr {{0.2 * $period}}]

# `io_clk` stands for the registers outside. After clock-tree synthesis, give it the tree's latency.
create_clock -name io_clk -period $period
"""
_CLOCK = "create_clock -name clk -period $period [get_ports clk]\n"
_PORTS = """\
set_input_delay $outside -clock io_clk [get_ports {{{inputs}}}]
set_output_delay $outside -clock io_clk [get_ports {{{outputs}}}]
"""
_CHIP = """
# The array's selects settle in one cycle, and its buses are read in one. That leaves the array
# `select_cycles` - 2 cycles. `rst` and `trigger` are asynchronous, and each enters a synchroniser.
"""
_SPI_CLOCK = """
# SPI mode 0: the host changes its lines at the falling edge, and reads at the rising one.
create_clock -name sclk -period [expr {2 * $period}] [get_ports sclk]
set_input_delay $outside -clock sclk -clock_fall [get_ports {mosi cs_n}]
set_output_delay $outside -clock sclk [get_ports miso]

# The two clocks are unrelated. A toggle crosses through two flip-flops, and its byte holds still
# meanwhile, so each path between them has one cycle of `clk` and no hold check.
foreach {from to} {sclk clk  clk sclk  io_clk sclk} {
  set_max_delay $period -ignore_clock_latency -from [get_clocks $from] -to [get_clocks $to]
  set_false_path -hold -from [get_clocks $from] -to [get_clocks $to]
}
"""
_PIXELS = """
# Each pixel's memory is written by its own gated clock, `clk | ~write`. So `write` may change only
# while `clk` is high, which this checks. `clk` passes through the gates and times those memories.
# Declare no generated clock on a gate: OpenSTA then drops the gate's check without a word.
set_clock_gating_check -setup 0 -hold 0 [get_clocks clk]
"""
_SPI = ("sclk", "cs_n", "mosi", "miso")


def constraints(name: str, verilog: str, hz: float) -> str:
    """The SDC for the module ``name`` in ``verilog``. Every port gets a delay."""
    found = top_ports(name, verilog)
    named = {
        way: " ".join(p for p, w in found.items() if w == way and p not in ("clk", *_SPI))
        for way in ("input", "output")
    }
    text = _HEAD.format(name=name, period=1e9 / hz) + _CLOCK * ("clk" in found)
    text += _PORTS.format(inputs=named["input"], outputs=named["output"])
    text += _CHIP * ("trigger" in found) + _SPI_CLOCK * ("sclk" in found)
    return text + _PIXELS * ("written0_clk" in verilog)


def top_ports(name: str, verilog: str) -> dict[str, str]:
    """The direction of each port of the module ``name``."""
    (module,) = re.findall(rf"^module {name}\b.*?^endmodule", verilog, re.M | re.S)
    declared = re.findall(r"^ +(input|output) (?:\[.*?\] )?\\?(\w+)", module, re.M)
    return {port: way for way, port in declared}
