import cocotb
import pytest
from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from cocotb.triggers import FallingEdge, Timer

from hw.link.uart import UartReceiver, UartTransmitter
from tb.bench import PERIOD_NS, Bench, bench_test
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
            await FallingEdge(bench.dut.error)
            errors.append(1)

    counting, bit_ns = cocotb.start_soon(count()), bench.block.divisor * PERIOD_NS / speed
    bits = [bit for byte in data for bit in (0, *(byte >> i & 1 for i in range(8)), stop)]
    for index, bit in enumerate([*bits, *[1] * 12]):
        bench.set(rx=not bit)
        await Timer(round((index + 1) * bit_ns) - round(index * bit_ns), "ns")
    await bench.cycles()  # Back in step with the clock, for whatever is driven next.
    counting.cancel()
    return len(errors)


@bench_test()
@cocotb.parametrize(speed=[0.98, 1.0, 1.02])
async def receives_a_long_burst_with_two_percent_baud_error(dut, speed):
    bench = await Bench.start(dut, make)
    data = [0, 255, 0x55, 0xAA, *bench.rng.bytes(300)]
    bench.expect("got", list(data))
    # A receiver gets in step on an idle line: reset leaves its synchroniser as it was.
    await bench.cycles(bench.block.divisor)
    await bench.settle()
    assert await play(bench, data, speed) == 0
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
async def flags_a_missing_stop_bit(dut):
    bench = await Bench.start(dut, make)
    bench.monitor("got").add_callback((got := []).append)
    assert await play(bench, b"\x0f", stop=0) == 1 and 0x0F not in got


@bench_test()
async def transmits_with_no_gap(dut):
    bench = await Bench.start(dut, make)
    data, divisor = bench.rng.bytes(40), bench.block.divisor
    cocotb.start_soon(bench.driver("send").send_all(data))
    await FallingEdge(dut.tx)
    levels = []
    for _ in range(divisor * (10 * len(data) + 3)):
        await bench.cycles()
        levels.append(bench.get("tx"))
    bits = [bit for byte in data for bit in (0, *(byte >> i & 1 for i in range(8)), 1)]
    assert levels == [bit for bit in (*bits, 1, 1, 1) for _ in range(divisor)]
