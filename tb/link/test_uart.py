import cocotb
import pytest
from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from cocotb.triggers import FallingEdge, RisingEdge, Timer

from hw.link.uart import UartReceiver, UartTransmitter
from tb.bench import PERIOD_NS, Bench, bench_test, now
from tb.runner import run_bench


class Uart(wiring.Component):
    def __init__(self, divisor):
        self.divisor = divisor
        data = stream.Signature(8)
        super().__init__(
            {"rx": In(1), "got": Out(data), "error": Out(1), "send": In(data), "tx": Out(1)}
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(divisor=self.divisor)
        m.submodules.transmitter = transmitter = UartTransmitter(divisor=self.divisor)
        wiring.connect(m, receiver.data, wiring.flipped(self.got))
        wiring.connect(m, wiring.flipped(self.send), transmitter.data)
        # The bench starts with every input at 0, so the line is inverted on the way in.
        m.d.comb += [
            receiver.line.eq(~self.rx),
            self.error.eq(receiver.error),
            self.tx.eq(transmitter.line),
        ]
        return m


make = Uart


@pytest.mark.parametrize("divisor", [4, 10])
def test_uart(divisor):
    run_bench(__name__, divisor=divisor)


async def play(bench, data, speed=1.0, stop=1):
    """Bytes with no gap, at any phase of the clock. Returns the number of errors flagged."""
    errors = []

    async def count():
        while True:
            await RisingEdge(bench.dut.error)
            errors.append(now())
            await FallingEdge(bench.dut.error)
            assert now() == errors[-1] + 1

    # A receiver gets in step on an idle line: reset leaves its synchroniser as it was.
    await bench.cycles(bench.block.divisor)
    await bench.settle()
    counting, bit_ns = cocotb.start_soon(count()), bench.block.divisor * PERIOD_NS / speed
    bits = [bit for byte in data for bit in (0, *(byte >> i & 1 for i in range(8)), stop)]
    for index, bit in enumerate([*bits, *[1] * 12]):
        bench.set(rx=not bit)
        await Timer(round((index + 1) * bit_ns) - round(index * bit_ns), "ns")
    await bench.cycles()  # Back in step with the clock, for whatever is driven next.
    counting.cancel()
    assert not bench.get("error")
    return len(errors)


@bench_test()
@cocotb.parametrize(sender=["slow", "exact", "fast"])
async def receives_a_long_burst_with_nearly_the_most_baud_error(dut, sender):
    """The stop bit is sampled in the clock before its middle, 9.5 bits after the start."""
    bench = await Bench.start(dut, make)
    limit = {"slow": 9 / (9.5 - 1 / bench.block.divisor), "exact": 1, "fast": 10 / 9.5}[sender]
    data = [0, 255, 0x55, 0xAA, *bench.rng.bytes(300)]
    bench.expect("got", list(data))
    assert await play(bench, data, speed=1 + 0.85 * (limit - 1)) == 0
    await bench.finish()


@bench_test()
async def flags_overrun_and_ignores_a_glitch(dut):
    bench = await Bench.start(dut, make)
    assert await play(bench, b"abc") == 2  # Nobody takes them: only the last is left.
    bench.expect("got", [ord("c"), ord("d")])
    bench.set(rx=1)
    await bench.cycles(1)
    bench.set(rx=0)
    await bench.cycles(20)
    assert await play(bench, b"d") == 0
    await bench.finish()


@bench_test()
async def gives_or_flags_each_byte_however_late_it_is_taken(dut):
    bench, got = await Bench.start(dut, make), []
    divisor = bench.block.divisor
    waits = range(1, 2 * divisor + 4)

    async def take():
        for wait in waits:
            await RisingEdge(dut.got_tvalid)
            await bench.cycles(wait)
            dut.got_tready.value = 1
            await bench.cycles()
            dut.got_tready.value = 0
            if dut.got_tvalid.value:
                got.append(int(dut.got_tdata.value))

    cocotb.start_soon(take())
    errors = await play(bench, waits)
    assert 0 < errors < divisor and got == [*waits[: -1 - errors], waits[-1]]


@bench_test()
async def flags_a_missing_stop_bit(dut):
    bench = await Bench.start(dut, make)
    bench.monitor("got").add_callback((got := []).append)
    assert await play(bench, b"\x0f", stop=0) == 1 and 0x0F not in got


@bench_test()
async def transmits_with_no_gap(dut):
    bench = await Bench.start(dut, make)
    data, divisor = bench.rng.bytes(40), bench.block.divisor
    assert bench.get("tx") == 1
    cocotb.start_soon(bench.driver("send").send_all(data))
    await FallingEdge(dut.tx)
    levels = []
    for _ in range(divisor * (10 * len(data) + 3)):
        await bench.cycles()
        levels.append(bench.get("tx"))
    bits = [bit for byte in data for bit in (0, *(byte >> i & 1 for i in range(8)), 1)]
    assert levels == [bit for bit in (*bits, 1, 1, 1) for _ in range(divisor)]
