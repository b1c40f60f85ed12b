from blisscam.flows.verilog import to_rtlil
from hw.pixel_ctrl.adc import RampCounter
from tb.signoff.equivalence import is_equivalent


def test_only_a_harmless_mutant_is_called_equivalent():
    netlist = to_rtlil(RampCounter(bits=6), "dut")
    change = "cd dut; rename -enumerate -pattern add% t:$add; cd; mutate"
    one = "-module dut -cell add0 -port B -portbit 0"
    assert is_equivalent(netlist, f"{change} -mode const1 {one}")
    assert not is_equivalent(netlist, f"{change} -mode const0 {one}")


def test_a_stopped_clock_is_not_called_equivalent():
    netlist = to_rtlil(RampCounter(bits=6), "dut")
    change = "cd dut; rename -enumerate -pattern ff% t:$*dff*; cd; mutate -module dut -cell ff0"
    assert is_equivalent(netlist, f"{change} -mode none -port CLK -portbit 0")
    assert not is_equivalent(netlist, f"{change} -mode const0 -port CLK -portbit 0")
