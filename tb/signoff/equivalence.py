"""Proves a mutant harmless: no sequence of inputs and resets makes an output differ."""

import re
from subprocess import TimeoutExpired

from blisscam.errors import BlisscamError
from blisscam.flows import tools
from blisscam.flows.verilog import READ_DESIGN

READ = f"{READ_DESIGN}\nwreduce\nopt_clean -purge\n"

# Small RAMs become flip-flops, and large ones ports.
_FLAT = """
    hierarchy -top {top}
    {submodules}
    flatten
    hierarchy -top {top}
    memory_map t:$mem_v2 r:SIZE<=16 %i
    expose -evert t:$mem_v2
    setundef -zero -init
    {clocks}
    """

_SCRIPT = f"""
    design -save original
    {{command}}
    {_FLAT}
    rename {{top}} mutant
    design -stash mutant
    design -load original
    {_FLAT}
    design -copy-from mutant mutant
    miter -equiv -flatten {{top}} mutant miter
    """


def prove_miter(options):
    """The end of a Yosys script, in which ABC writes its verdict on `miter` to the file `status`.

    YoWASP offers ABC only through the `abc` pass. So that pass is given one dummy gate to map, and
    its script runs the proof as well.
    """
    commands = f"read,miter.aig;dprove,{options};write_status,status"
    return f"""
    hierarchy -top miter
    techmap
    dffunmap
    setundef -zero
    aigmap
    write_aiger -zinit miter.aig
    design -reset
    read_verilog <<END
module gate(input a, b, output y); assign y = a & b; endmodule
END
    techmap
    abc -script +write_blif,g.blif;{commands};read,g.blif
    """


def is_equivalent(netlist, command):
    """Tries the easiest proof first: the mutated module, then with submodules, then the block."""
    module = re.search(r"-module (\S+)", command)[1]
    scopes = [(module, False), (module, True), ("dut", True)]
    if f"\n  cell \\{module}." not in netlist:
        del scopes[0]
    return any(_is_proved(netlist, command, *scope) for scope in dict.fromkeys(scopes))


def _is_proved(netlist, command, top, whole):
    """Unless ``whole``, submodules are cut out, with free outputs and compared inputs."""
    # ABC clocks all registers together. Where that would hide a fault, clocks become inputs.
    modules = re.findall(rf"(?ms)^module \\{re.escape(top)}(?:\.\S+)?$(.*?)^end$", netlist)
    several = any(len(set(re.findall(r"connect \\CLK (.*)", body))) > 1 for body in modules)
    clocks = "clk2fflogic" if several or re.search("-port (CLK|clk) ", command) else ""
    cut = "" if whole else f"expose -evert {top}/t:dut.*"
    script = READ + _SCRIPT.format(command=command, top=top, clocks=clocks, submodules=cut)
    script += prove_miter("-rm,-T,5")
    try:
        proved = tools.synthesised("equivalence", netlist, script, seconds=40, native=True)
    except (BlisscamError, TimeoutExpired):  # ABC ran out of stack or time, which proves nothing.
        return False
    return (proved / "status").read_text().startswith("snl_UNSAT")
