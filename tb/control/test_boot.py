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
