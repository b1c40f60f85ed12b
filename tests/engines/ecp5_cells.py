"""Stand-ins for the two ECP5 cells that Yosys has no simulation model of.

They cover the multiplier, with or without its output register, and the RAM modes that Yosys maps
to. Their ports are single bits, so the Verilog is generated.
"""


def _pins(name, count):
    return ", ".join(f"{name}{index}" for index in reversed(range(count)))


def _ram_port(p):
    """A word is 18 bits; narrow modes use only 16 of them, and wide ones put byte enables in AD."""
    return f"""
    wire [13:0] a{p} = {{{_pins("AD" + p, 14)}}};
    wire [17:0] d{p} = {{{_pins("DI" + p, 18)}}};
    localparam W{p} = DATA_WIDTH_{p};
    wire [3:0] n{p} = a{p}[3:0] & ~((W{p} == 9 ? 8 : W{p}) - 1);
    wire [4:0] at{p} = W{p} >= 18 ? 0 : n{p} + n{p}[3];
    wire [17:0] mask{p} = W{p} >= 18 ? {{{{9{{a{p}[1]}}}}, {{9{{a{p}[0]}}}}}}
                                     : ((18'd1 << W{p}) - 1) << at{p};
    wire [9:0] row{p} = W{p} == 36 ? {{a{p}[13:5], 1'b0}} : a{p}[13:4];
    reg [17:0] q{p};
    assign {{{_pins("DO" + p, 18)}}} = q{p};
    """


def _ram_pins(p):
    controls = ", ".join(name + p for name in ("CLK", "CE", "OCE", "WE", "RST"))
    inputs = f"{controls}, {_pins('CS' + p, 3)}, {_pins('AD' + p, 14)}, {_pins('DI' + p, 18)}"
    return f"input {inputs}, output {_pins('DO' + p, 18)}"


_UNUSED = ["RESETMODE", "ASYNC_RESET_RELEASE", "GSR", "CLKAMUX", "CLKBMUX"]
_UNUSED += [f"{name}_{p}" for name in ("REGMODE", "CSDECODE", "WRITEMODE") for p in "AB"]
_UNUSED += [f"INITVAL_{index:02X}" for index in range(64)]

VERILOG = f"""
module MULT18X18D (
    input {_pins("A", 18)}, {_pins("B", 18)}, {_pins("C", 18)}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
    input CLK0, CE0, RST0, output {_pins("P", 36)}
);
    parameter REG_OUTPUT_CLK = "NONE";
    wire signed [18:0] a = {{SIGNEDA & A17, {_pins("A", 18)}}};
    wire signed [18:0] b = {{SIGNEDB & B17, {_pins("B", 18)}}};
    wire [35:0] product = a * b;
    reg [35:0] held;
    always @(posedge CLK0) if (RST0) held <= 0; else if (CE0) held <= product;
    assign {{{_pins("P", 36)}}} = REG_OUTPUT_CLK == "CLK0" ? held : product;
endmodule

module DP16KD ({_ram_pins("A")}, {_ram_pins("B")});
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, {", ".join(f"{n} = 0" for n in _UNUSED)};
    reg [17:0] words [0:1023];
    {_ram_port("A")}
    {_ram_port("B")}
    // The sensor has one clock. In the 36-bit modes A only writes and B only reads.
    always @(posedge CLKA) begin
        if (CEA && WEA) words[rowA] <= words[rowA] & ~maskA | dA << atA & maskA;
        if (CEA && WEA && WA == 36 && aA[2]) words[rowA | 1][8:0] <= dB[8:0];
        if (CEA && WEA && WA == 36 && aA[3]) words[rowA | 1][17:9] <= dB[17:9];
        if (CEB && WEB) words[rowB] <= words[rowB] & ~maskB | dB << atB & maskB;
        if (WB == 36) begin
            if (CEB) {{qB, qA}} <= RSTB ? 0 : {{words[rowB | 1], words[rowB]}};
        end else begin
            if (CEA) qA <= RSTA ? 0 : words[rowA] >> atA;
            if (CEB) qB <= RSTB ? 0 : words[rowB] >> atB;
        end
    end
endmodule
"""
