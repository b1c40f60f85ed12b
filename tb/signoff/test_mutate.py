from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from blisscam.flows.verilog import to_rtlil
from hw.link.uart import UartTransmitter
from hw.modes.image.scanner import RowScanner
from hw.pixel_ctrl.adc import RampCounter
from tb.signoff.equivalence import is_equivalent


def test_only_a_harmless_mutant_is_called_equivalent():
    netlist = to_rtlil(RampCounter(bits=6), "dut")
    change = "cd dut; rename -enumerate -pattern add% t:$add; cd; mutate"
    one = "-module dut -cell add0 -port B -portbit 0"
    assert is_equivalent(netlist, f"{change} -mode const1 {one}")
    assert not is_equivalent(netlist, f"{change} -mode const0 {one}")


def test_a_change_in_what_a_part_is_told_or_says_is_not_called_equivalent():
    netlist = to_rtlil(RowScanner(rows=3), "dut")
    for mode, port, harmless in (("none", "first", 1), ("inv", "first", 0), ("inv", "select", 0)):
        change = f"mutate -mode {mode} -module dut -cell reader -port {port} -portbit 0"
        assert is_equivalent(netlist, change) == harmless


class Nested(wiring.Component):
    """Counts in a submodule, beside another that passes on only the count's low bit."""

    step: In(1)
    odd: Out(1)

    def elaborate(self, platform):
        m, count = Module(), Signal(2)
        m.submodules.counter, m.submodules.other = counter, other = Module(), Module()
        counter.d.sync += count.eq(count + self.step)
        other.d.sync += self.odd.eq(count[0])
        return m


def test_a_change_that_leaves_its_module_is_equivalent_only_if_the_block_hides_it():
    netlist = to_rtlil(Nested(), "dut")
    change = "cd dut.counter; rename -enumerate -pattern add% t:$add; cd; mutate -mode inv"
    for bit, harmless in ((0, False), (1, True)):
        where = f"-module dut.counter -cell add0 -port Y -portbit {bit}"
        assert is_equivalent(netlist, f"{change} {where}") == harmless


def test_a_timer_that_counts_in_another_order_is_proved_equivalent():
    netlist = to_rtlil(UartTransmitter(divisor=10), "dut")
    change = "cd dut; rename -enumerate -pattern ff% w:timer %ci1 t:$*dff* %i; cd; mutate -mode inv"
    assert is_equivalent(netlist, f"{change} -module dut -cell ff0 -port Q -portbit 2")
    assert not is_equivalent(netlist, f"{change} -module dut -cell ff0 -port Q -portbit 0")


def test_a_stopped_clock_is_not_called_equivalent():
    netlist = to_rtlil(RampCounter(bits=6), "dut")
    change = "cd dut; rename -enumerate -pattern ff% t:$*dff*; cd; mutate -module dut -cell ff0"
    assert is_equivalent(netlist, f"{change} -mode none -port CLK -portbit 0")
    assert not is_equivalent(netlist, f"{change} -mode const0 -port CLK -portbit 0")
