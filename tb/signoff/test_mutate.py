from blisscam.flows.verilog import to_rtlil
from hw.pixel_ctrl.adc import RampCounter
from tb.signoff.mutate import is_equivalent


def test_only_a_harmless_mutant_is_called_equivalent():
    netlist = to_rtlil(RampCounter(bits=6), "dut")
    change = "cd dut; rename -enumerate -pattern add% t:$add; cd; mutate"
    one = "-module dut -cell add0 -port B -portbit 0"
    assert is_equivalent(netlist, f"{change} -mode const1 {one}")
    assert not is_equivalent(netlist, f"{change} -mode const0 {one}")
