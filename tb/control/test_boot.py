import cocotb

from hw.control.boot import BootRom
from tb.bench import STALLS, Bench, bench_test
from tb.runner import run_bench

COMMANDS = bytes(range(100, 132))


def make():
    return BootRom(COMMANDS)


def test_boot():
    run_bench(__name__)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def sends_its_commands_and_then_the_hosts(dut, gaps, stalls):
    bench = await Bench.start(dut, make)
    later = list(bench.rng.bytes(20))
    bench.expect("o", [*COMMANDS, *later], stalls)
    assert bench.get("booting")
    await bench.driver("i", gaps).send_all(later)
    await bench.finish()
    assert not bench.get("booting")


@bench_test()
async def starts_again_at_each_reset_and_sends_a_byte_a_clock(dut):
    bench = await Bench.start(dut, make)
    dut.o_tready.value = dut.i_tvalid.value = 1
    for count in (5, 30, len(COMMANDS), len(COMMANDS)):
        await bench.reset()
        for byte in (None, *COMMANDS[:count]):  # The ROM takes a cycle to read.
            await bench.cycles()
            assert (int(dut.o_tdata.value) if int(dut.o_tvalid.value) else None) == byte
            assert bench.get("booting") and not int(dut.i_tready.value)
    await bench.cycles()
    assert not bench.get("booting") and int(dut.i_tready.value) and int(dut.o_tvalid.value)
