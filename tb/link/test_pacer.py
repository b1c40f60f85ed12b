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
    for byte in range(PACE + 1, 256):  # Any of these begins a command, and none ends one.
        expected += [byte, byte, PACE, 0]
        sent += expected[-4:]
    bench.expect("commands", expected, 0.3)
    await bench.driver("rx", 0.2).send_all(sent)
    await bench.finish()


@bench_test()
async def sends_exactly_what_is_granted(dut):
    bench = await Bench.start(dut, make)
    host, packets, data = bench.driver("rx"), bench.driver("packets"), list(bench.rng.bytes(20_000))
    tx = bench.expect("tx", data.copy(), 0.1)

    async def command(*octets):
        dut.commands_tready.value = 1
        await host.send_all(octets)
        dut.commands_tready.value = 0  # Grants must get through while the sensor is busy.

    async def after(*paces, cycles=4400):
        before = len(tx.times)
        await host.send_all(byte for pace in paces for byte in (0, PACE, pace))
        await bench.cycles(cycles)
        return len(tx.times) - before

    await command(0)
    await packets.send_all(data[: PACE_BLOCK - 1])  # Pacing is off, so these count for nothing.
    await after(Pace.START, Pace.GRANT, cycles=1)  # One too many is not kept.
    cocotb.start_soon(packets.send_all(data[PACE_BLOCK - 1 :]))
    assert await after() == PACE_BLOCKS * PACE_BLOCK
    assert await after(Pace.GRANT, Pace.GRANT, cycles=1500) == 2 * PACE_BLOCK

    # A pace does nothing inside a command or without `valid`, and no other byte is a pace.
    await command(9, PACE, *Pace, 0, PACE)
    dut.rx_tdata.value = Pace.START
    await bench.cycles()
    await host.send(9)
    assert await after(*set(range(256)) - set(Pace), cycles=10) == 0

    assert await after(*[Pace.GRANT] * (PACE_BLOCKS + 1)) == PACE_BLOCKS * PACE_BLOCK
    assert await after(Pace.START) == PACE_BLOCKS * PACE_BLOCK
    assert await after(Pace.STOP) > PACE_BLOCKS * PACE_BLOCK
