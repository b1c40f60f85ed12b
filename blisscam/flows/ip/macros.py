"""Gives each RAM and the clock gate a module of its own, which a user's macro can replace."""

import re
from collections import Counter
from typing import NamedTuple

EXTRACT_RAMS = """
design -stash whole
read_verilog <<EOT
(* techmap_celltype = "$mem_v2" *)
module ram (RD_CLK, RD_EN, RD_ARST, RD_SRST, RD_ADDR, RD_DATA, WR_CLK, WR_EN, WR_ADDR, WR_DATA);
  parameter MEMID = "", SIZE = 1, OFFSET = 0, ABITS = 1, WIDTH = 1, INIT = 0, RD_PORTS = 1;
  parameter RD_CLK_ENABLE = 0, RD_CLK_POLARITY = 0, RD_TRANSPARENCY_MASK = 0, WR_PORTS = 1;
  parameter RD_COLLISION_X_MASK = 0, RD_WIDE_CONTINUATION = 0, RD_CE_OVER_SRST = 0;
  parameter RD_ARST_VALUE = 0, RD_SRST_VALUE = 0, RD_INIT_VALUE = 0, WR_CLK_ENABLE = 0;
  parameter WR_CLK_POLARITY = 0, WR_PRIORITY_MASK = 0, WR_WIDE_CONTINUATION = 0;
  parameter _TECHMAP_BITS_CONNMAP_ = 1, _TECHMAP_CONNMAP_WR_EN_ = 0;
  parameter _TECHMAP_CONNMAP_RD_ADDR_ = 0, _TECHMAP_CONNMAP_WR_ADDR_ = 0;
  localparam B = _TECHMAP_BITS_CONNMAP_;
  localparam WHOLE = _TECHMAP_CONNMAP_WR_EN_ == {WIDTH{_TECHMAP_CONNMAP_WR_EN_[B-1:0]}};
  localparam LANES = WHOLE ? 1 : WIDTH / 8;
  localparam PORTS = _TECHMAP_CONNMAP_RD_ADDR_ == _TECHMAP_CONNMAP_WR_ADDR_ ? 1 : 2;
  input RD_CLK, RD_EN, RD_ARST, RD_SRST, WR_CLK;
  input [ABITS-1:0] RD_ADDR, WR_ADDR;
  input [WIDTH-1:0] WR_EN, WR_DATA;
  output [WIDTH-1:0] RD_DATA;
  function [LANES-1:0] lanes(input [WIDTH-1:0] bits);
    integer i;
    for (i = 0; i < LANES; i = i + 1) lanes[i] = bits[8 * i];
  endfunction
  RAM #(.A(SIZE), .B(WIDTH), .C(LANES), .D(PORTS)) _TECHMAP_REPLACE_ (
    .clk(WR_CLK), .write_enable(lanes(WR_EN)), .write_address(WR_ADDR), .write_data(WR_DATA),
    .read_enable(RD_EN), .read_address(RD_ADDR), .read_data(RD_DATA));
endmodule
EOT
design -stash map
design -load whole
techmap -autoproc -map %map t:$mem_v2 a:no_rw_check %i
opt_clean
"""
"""A Yosys script. It leaves instances of `RAM`, whose parameters are the fields of a ``Ram``."""

_RAM_INSTANCE = re.compile(r"(?:\(\*[^\n]*\*\)\s*)*\bRAM #\(([^;]*?)\n\s*\) (\S+)")
_GATE_MODULE = re.compile(
    r"^(?:\(\*[^\n]*\n)*module (\w+_gate) ?\([^;]*falling_clk.*?^endmodule\n", re.S | re.M
)


class Ram(NamedTuple):
    words: int
    bits: int
    lanes: int
    """The number of write enables: one, or one for each byte."""
    ports: int
    """1 if the read and write addresses are always the same, and otherwise 2."""

    def name(self, top: str) -> str:
        lanes = "_bytes" * (self.lanes > 1)
        return f"{top}_ram_{self.words}x{self.bits}{lanes}_{'1rw' if self.ports == 1 else '1r1w'}"

    def verilog(self, top: str) -> str:
        address, size = max((self.words - 1).bit_length(), 1), self.bits // self.lanes
        writes = "".join(
            f"    if (write_enable[{lane}]) words[write_address]{part} <= write_data{part};\n"
            for lane in range(self.lanes)
            for part in [f"[{size * lane + size - 1}:{size * lane}]"]
        )
        return f"""module {self.name(top)} (
  input clk,
  input [{self.lanes - 1}:0] write_enable,
  input [{address - 1}:0] write_address,
  input [{self.bits - 1}:0] write_data,
  input read_enable,
  input [{address - 1}:0] read_address,
  output reg [{self.bits - 1}:0] read_data
);
  (* no_rw_check *) reg [{self.bits - 1}:0] words [0:{self.words - 1}];
  always @(posedge clk) begin
{writes}    if (read_enable) read_data <= words[read_address];
  end
endmodule
"""


def _gate(top: str) -> str:
    return f"""module {top}_clock_gate (input clk, input enable, output gated);
  reg taken = 1;
  always @(negedge clk) taken <= enable;
  assign gated = clk & taken;
endmodule
"""


def _replaceable(name: str, module: str) -> str:
    return f"\n`ifndef {name.upper()}_EXTERNAL\n{module}`endif\n"


def with_macros(verilog: str, top: str) -> tuple[str, str]:
    """The Verilog with a module for each kind of macro, and a page that lists them."""
    uses: dict[Ram, Counter[str]] = {}

    def instance(match: re.Match[str]) -> str:
        values = re.findall(r"\.[A-D]\((?:\d+'s?([dh]))?(\w+)\)", match[1])
        ram = Ram(*(int(digits, 16 if base == "h" else 10) for base, digits in values))
        owner = re.findall(r"^module (\w+)", verilog[: match.start()], re.M)[-1]
        place = f"{owner.removeprefix(top).strip('_')}.{match[2].lstrip(chr(92))}"
        uses.setdefault(ram, Counter())[re.sub(r"\d+$", "*", place)] += 1
        return f"{ram.name(top)} {match[2]}"

    text = _RAM_INSTANCE.sub(instance, verilog)
    gates = _GATE_MODULE.findall(text)
    text = _GATE_MODULE.sub("", text)
    for name in gates:
        text = re.sub(rf"\b{name}\b([^;]*?)\.falling_clk", rf"{top}_clock_gate\1.clk", text)
    text += "".join(_replaceable(ram.name(top), ram.verilog(top)) for ram in sorted(uses))
    text += _replaceable(f"{top}_clock_gate", _gate(top)) if gates else ""

    rows = [
        f"| `{ram.name(top)}` | {ram.words} | {ram.bits} | {ram.lanes} | {ram.ports} "
        f"| {places.total()} | {', '.join(f'`{place}`' for place in places)} |"
        for ram, places in sorted(uses.items())
    ]
    rows += [f"| `{top}_clock_gate` | | | | | {len(gates)} | |"] * bool(gates)
    return text, _PAGE.format(top=top) + "".join(f"{row}\n" for row in rows)


_PAGE = """# The RAMs and the clock gate of {top}

To use a module of your own, give it the same name and ports, and define that name in capitals with
`_EXTERNAL` after it.

A RAM has `clk`, `write_enable`, `write_address`, `write_data`, `read_enable`, `read_address` and
`read_data`. A read takes one cycle, and its data holds until the next. Nothing relies on the
contents at power-up, on a word beyond the last, or on a read of the word that is being written.
Where one port is enough, the two addresses are always the same.

The clock gate has `clk`, `enable` and `gated`, which ticks at each rising edge of `clk` that has
`enable` high just before it.

| Module | Words | Bits | Write enables | Ports | Instances | In |
|---|--:|--:|--:|--:|--:|---|
"""
