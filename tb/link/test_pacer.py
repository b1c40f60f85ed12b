import random

import cocotb

from golden import link
from golden.link.wire import PACE, PACE_BLOCK, PACE_BLOCKS, Pace
from hw.link.pacer import Pacer
from tb.bench import Bench, bench_test
from tb.runner import run_bench

make = Pacer


def test_pacer():
    run_bench(__name__)


@bench_test()
async def passes_commands_and_keeps_grants(dut):
    bench, expected, sent = await Bench.start(dut, make), [0], [0]
    for _ in range(40):
        command = link.frame(bytes(random.choices([0, 1, 2, 3, 4], k=9)).rjust(10, b"\x01"))
        expected += command[1:]
        sent += [*command, *[0] * random.randrange(2), *[PACE, Pace.GRANT] * random.randrange(3)]
    bench.expect("commands", expected, 0.3)
    await bench.driver("rx", 0.2).send_all(sent)
    await bench.finish()


@bench_test()
async def sends_exactly_what_is_granted(dut):
    bench = await Bench.start(dut, make)
    host, data = bench.driver("rx"), list(bench.rng.bytes(20_000))
    tx = bench.expect("tx", data.copy(), 0.1)
    dut.commands_tready.value = 1
    await host.send(0)
    dut.commands_tready.value = 0  # Grants must get through while the sensor is busy.

    async def after(*paces, cycles=1500):
        before = len(tx.times)
        await host.send_all(byte for pace in paces for byte in (0, PACE, pace))
        await bench.cycles(cycles)
        return len(tx.times) - before

    await after(Pace.START, Pace.GRANT, cycles=1)  # One too many is not kept.
    cocotb.start_soon(bench.driver("packets").send_all(data))
    assert await after(cycles=5000) == PACE_BLOCKS * PACE_BLOCK
    assert await after(Pace.GRANT, Pace.GRANT) == 2 * PACE_BLOCK
    assert await after(9) == 0
    assert await after(Pace.START, cycles=5000) == PACE_BLOCKS * PACE_BLOCK
    assert await after(Pace.STOP, cycles=5000) > PACE_BLOCKS * PACE_BLOCK
