"""A UART board's design at its two wires and two LEDs, against the model."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import FallingEdge

from golden.link.wire import PACE, Pace
from golden.sensor import Sensor as Model
from hw.boards.serial_sensor import SerialSensor
from tb import stimulus
from tb.bench import Bench, bench_test
from tb.boards.commands import lone_bits
from tb.runner import run_bench

CONFIG = stimulus.small_config(12, 8, pixel_bits=8, array_size=2, link_buffer=512)
DIVISOR = 4
JUNK = b"\2\0"
"""The shortest command. Its refusal is much longer."""


def make():
    return SerialSensor(CONFIG, divisor=DIVISOR)


@pytest.mark.signoff
def test_serial_sensor():
    run_bench(__name__)


async def start(dut):
    """Returns the bench, and a list that gathers each byte sent and the LED as that byte began."""
    bench, heard = await Bench.start(dut, make), []
    bench.set(uart_rx=1)
    await bench.cycles(4)
    await bench.reset()
    await bench.cycles(4)

    async def listen():
        while True:
            await FallingEdge(dut.uart_tx)
            await bench.cycles(DIVISOR // 2)
            lit, bits = bench.get("activity"), []
            for _ in range(9):
                await bench.cycles(DIVISOR)
                bits.append(bench.get("uart_tx"))
            assert bits.pop(), "no stop bit"
            heard.append((sum(bit << place for place, bit in enumerate(bits)), lit))

    cocotb.start_soon(listen())
    return bench, heard


async def send(bench, data, stop=1):
    for byte in data:
        for bit in (0, *(byte >> place & 1 for place in range(8)), stop):
            bench.set(uart_rx=bit)
            await bench.cycles(DIVISOR)
    bench.set(uart_rx=1)


@bench_test()
async def buffers_commands_and_blinks_for_each_packet(dut):
    (bench, heard), model, expected = await start(dut), Model(CONFIG), []
    frames = map(stimulus.frame, bench.rng.integers(256, size=(2, 8, 12), dtype=np.uint8))
    commands = [*stimulus.write(CONFIG, imaging=1), *frames, *lone_bits(CONFIG)]
    commands += [stimulus.read(CONFIG, "frame")] * 58  # The replies are longer, so these pile up.
    paces = [bytes([PACE, pace]) for pace in (Pace.START, Pace.GRANT, Pace.STOP)]  # No replies.
    await send(bench, b"".join([commands[0], *paces, *commands[1:]]))
    for count, command in enumerate(commands):
        expected += [(byte, (count + 1) % 2) for byte in model.feed(command)]
    while len(heard) < len(expected):
        await bench.cycles(100)
    await bench.cycles(200)
    assert heard == expected and not bench.get("fault")


@bench_test()
async def shows_that_its_buffer_has_overflowed(dut):
    bench, _ = await start(dut)
    await send(bench, JUNK * (CONFIG.link_buffer // 2))
    assert not bench.get("fault")
    await send(bench, JUNK * (CONFIG.link_buffer // 6))
    assert bench.get("fault")


@bench_test()
async def a_reset_drops_all_that_is_on_its_way(dut):
    """That is a byte on each wire, commands in the buffer, and half of a grant."""
    bench, heard = await start(dut)
    await send(bench, JUNK * 4 + bytes([PACE]))
    bench.set(uart_rx=0)
    await bench.cycles(4 * DIVISOR)
    bench.set(uart_rx=1)
    await bench.reset()
    await bench.cycles(20 * DIVISOR)
    heard.clear()
    await send(bench, command := stimulus.read(CONFIG, "width").lstrip(b"\0"))
    await bench.cycles(200 * DIVISOR)
    assert heard == [(byte, 1) for byte in Model(CONFIG).feed(command)] and not bench.get("fault")


@bench_test()
async def shows_a_framing_error_until_reset(dut):
    bench, _ = await start(dut)
    await send(bench, b"\x0f", stop=0)
    await bench.cycles(100)
    await send(bench, b"\0")
    assert bench.get("fault") and bench.get("activity")
    dut.rst.value = 1
    await bench.cycles(2)
    assert not bench.get("fault") and not bench.get("activity")
