"""Proves a mutant harmless: no sequence of inputs and resets makes an output differ."""

import re
from subprocess import TimeoutExpired

from blisscam.errors import BlisscamError
from blisscam.flows import tools
from blisscam.flows.verilog import READ_DESIGN

READ = f"{READ_DESIGN}\nwreduce\nopt_clean -purge\n"

# Small RAMs become flip-flops. Large ones become ports, as do submodules that are not flattened.
_FLAT = """
    hierarchy -top {top}
    setattr -mod -set keep_hierarchy 1 *
    setattr -mod -unset keep_hierarchy {flattened}
    flatten
    expose -evert {top}/t:dut.*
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
    """Tries the easiest proof first: the mutated module, and then each module that encloses it.

    Each is tried with only the modules that lead to the mutation, and then with all of its parts.
    """
    names = re.search(r"-module (\S+)", command)[1].split(".")
    path = [".".join(names[:depth]) for depth in range(len(names), 0, -1)]
    modules = re.findall(r"(?m)^module \\(\S+)$", netlist)
    for count, top in enumerate(path, 1):
        parts = [module for module in modules if f"{module}.".startswith(f"{top}.")]
        for flattened in (path[:count], parts) if len(parts) > count else (parts,):
            if _is_proved(netlist, command, top, " ".join(flattened)):
                return True
    return False


def _is_proved(netlist, command, top, flattened):
    """A submodule that is not ``flattened`` is cut out, with free outputs and compared inputs."""
    # ABC clocks all registers together. Where that would hide a fault, clocks become inputs.
    modules = re.findall(rf"(?ms)^module \\{re.escape(top)}(?:\.\S+)?$(.*?)^end$", netlist)
    several = any(len(set(re.findall(r"connect \\CLK (.*)", body))) > 1 for body in modules)
    clocks = "clk2fflogic" if several or re.search("-port (CLK|clk) ", command) else ""
    script = READ + _SCRIPT.format(command=command, top=top, clocks=clocks, flattened=flattened)
    script += prove_miter("-rmj,-T,15")  # Interpolation (j) can stall on a mere counter.
    try:
        proved = tools.synthesised("equivalence", netlist, script, seconds=40, native=True)
    except (BlisscamError, TimeoutExpired):  # ABC ran out of stack or time, which proves nothing.
        return False
    return (proved / "status").read_text().startswith("snl_UNSAT")
