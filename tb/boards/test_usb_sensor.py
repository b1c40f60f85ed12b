"""The USB board's design at its ULPI pins, across its two clocks, against the model."""

from copy import deepcopy
from itertools import count, pairwise

import numpy as np
from cocotb.clock import Clock

from golden.link import Splitter
from golden.link.wire import USB_NAME, USB_PRODUCT, USB_VENDOR
from golden.sensor import Sensor as Model
from hw.boards.usb_sensor import UsbSensor
from tb import stimulus
from tb.bench import Bench, bench_test
from tb.boards.commands import lone_bits
from tb.boards.ulpi import FUNCTION_CONTROL, USB_PERIOD_NS, Host, Phy, Pid
from tb.runner import run_bench

CONFIG = stimulus.small_config(32, 20, pixel_bits=8, array_size=2)
WAITING = 2047 + 16
"""The bytes that fit in the OUT endpoint and in the FIFO between the clocks."""


def make():
    return UsbSensor(CONFIG)


def test_usb_sensor():
    run_bench(__name__)


async def enumerate_device(host, size):
    """After a reset of the bus. ``size`` is the largest packet at its speed."""
    host.address, host.toggles = 0, {"in": 0, "out": 0}
    device = await host.control(0x80, 6, 0x0100, 18)
    assert np.frombuffer(device, "<u2")[[1, 4, 5]].tolist() == [0x0200, USB_VENDOR, USB_PRODUCT]
    await host.control(0, 5, 43)
    host.address = 43
    configuration, most = await host.control(0x80, 6, 0x0200, 255), size.to_bytes(2, "little")
    assert configuration[18:] == bytes([7, 5, 0x01, 2, *most, 0, 7, 5, 0x81, 2, *most, 0])
    name, windows = [await host.control(0x80, 6, 0x0300 | i, 18) for i in (device[15], 0xEE)]
    assert name[2:].decode("utf-16") == USB_NAME and windows[2:16].decode("utf-16") == "MSFT100"
    assert (await host.control(0xC0, windows[16], 0, 40, index=4))[18:26] == b"WINUSB\0\0"
    await host.control(0, 9, 1)


def usb_packets(data, most, spare):
    """A short packet ends each of the sensor's. It has a ``spare`` zero if it cannot be empty."""
    for coded in Splitter().feed(data):
        whole = b"\0" + coded + b"\0"
        whole += bytes(spare and len(whole) % most == 0)
        yield from (whole[at : at + most] for at in range(0, len(whole) + 1, most))


async def exchange(host, model, data, most=512, size=None, before=b""):
    """Write while the device takes it and read while it does not. Returns IN sizes and NAKs.

    The bytes ``before`` have been written already.
    """
    answers, led = model.feed(before + data), host.phy.dut.activity
    expected = list(usb_packets(answers, most, spare=most < 512 and isinstance(host.phy, Phy)))
    got, naks, size, lit = [], 0, size or most, int(led.value)
    while data or len(got) < len(expected):
        if data and await host.bulk_out(data[:size]):
            data = data[size:]
            continue
        naks += bool(data)
        if (packet := await host.bulk_in()) is not None:
            assert packet == expected[len(got)]
            got.append(len(packet))
    assert before or int(led.value) == (lit + len(Splitter().feed(answers))) % 2
    return got, naks


async def start(dut):
    dut.usb_rst.value = 1
    usb_clock = Clock(dut.usb_clk, USB_PERIOD_NS, "ns", impl="gpi")
    usb_clock.start(start_high=False)
    bench = await Bench.start(dut, make)
    dut.rst.value = 1  # A FIFO between two clocks needs a reset of several cycles of both.
    await bench.cycles(10)
    dut.rst.value = dut.usb_rst.value = 0
    host, model = Host(Phy(dut, usb_clock)), Model(CONFIG)
    await host.plug_in()
    assert bench.get("activity")
    # This leaves both data toggles at 1, for the reset of the bus to clear.
    await exchange(host, model, stimulus.read(CONFIG, "width"), 64)
    return bench, host, model


@bench_test(1_500_000)
async def loses_nothing_at_full_speed(dut):
    bench, host, model = await start(dut)
    await host.reset_to_full_speed()
    await enumerate_device(host, 64)
    images = bench.rng.integers(1, 256, (6, 20, 32), dtype=np.uint8)
    burst = b"".join([*stimulus.write(CONFIG, imaging=1), *map(stimulus.frame, images)])
    assert (await exchange(host, model, burst, 64))[1]

    # A packet that ends with its 64th byte must still end the transfer.
    settings = {"imaging": 0, "fixed_theta": 1, "theta": 0, "fixed_roi": 1, "roi_y1": 0}
    await exchange(host, model, b"".join(stimulus.write(CONFIG, **settings)), 64)
    for right in count():
        commands = [*stimulus.write(CONFIG, roi_x1=right), stimulus.frame(images[0])]
        trial = deepcopy(model)
        if len([trial.feed(command) for command in commands][-1]) == 64:
            break
    assert (await exchange(host, model, b"".join(commands), 64))[0][-2:] == [64, 1]
    await exchange(host, model, b"".join(commands) * 3, 64)  # Others wait behind the spare zero.


@bench_test(1_500_000)
async def enumerates_and_carries_the_sensors_bytes(dut):
    bench, host, model = await start(dut)
    await host.reset_to_high_speed()
    assert host.phy.registers[FUNCTION_CONTROL] & 0x1F == 0, "high speed, with its own termination"
    await enumerate_device(host, 512)

    def frame():
        return stimulus.frame(bench.rng.integers(1, 256, (20, 32), dtype=np.uint8))

    # With nothing to say it answers NAK. Short and zero-length packets are taken.
    assert await host.bulk_in() is None
    assert await host.bulk_out(b"")
    assert (await exchange(host, model, stimulus.read(CONFIG, "width"), size=3))[0] == [15]

    # A spoilt packet gets no answer, a repeated one counts once, an unacknowledged one comes again.
    command, toggle = stimulus.read(CONFIG, "height"), host.toggles["out"]
    assert await host.put(Pid.OUT, 1, toggle, command, spoil=True) is None
    assert await host.bulk_out(command) and await host.put(Pid.OUT, 1, toggle, command) == Pid.ACK
    await bench.cycles(200)
    first = await host.get(1, host.toggles["in"], acknowledge=False)
    await bench.cycles(200)
    assert first == await host.bulk_in() == model.feed(command) and await host.bulk_in() is None

    # A host that does not read is held off with NAK, and nothing is lost.
    burst = b"".join([*stimulus.write(CONFIG, imaging=1), *(frame() for _ in range(9))])
    sizes, naks = await exchange(host, model, burst)
    assert naks and sizes.count(512) == 9
    assert await host.ping() == Pid.ACK

    # It takes a packet exactly when it says that it has room. A repeated one needs no room.
    data, sent = b"".join(frame() for _ in range(12)), 0
    while await host.ping() == Pid.ACK:
        assert await host.bulk_out(data[sent : sent + 300])
        sent += 300
    await bench.cycles(5000)
    while await host.bulk_out(data[sent : sent + 300]):
        sent += 300
    assert await host.ping() == Pid.NAK
    assert await host.put(Pid.OUT, 1, not host.toggles["out"], data[:300]) == Pid.ACK
    await exchange(host, model, data[sent:], before=data[:sent])

    # With the sensor's clock stopped, a packet that exactly fills all the room is the last taken.
    data = b"".join(frame() for _ in range(4))
    bench._clock.stop()
    for first, end in pairwise([0, *range(WAITING % 512, WAITING + 1, 512)]):
        assert await host.ping() == Pid.ACK and await host.bulk_out(data[first:end])
    assert await host.ping() == Pid.NAK and not await host.bulk_out(data[WAITING:][:1])
    bench._clock.start()
    await exchange(host, model, data[WAITING:], before=data[:WAITING])

    # Other endpoints are silent. Only CLEAR_FEATURE for the OUT endpoint restarts its toggle.
    for endpoint in (2, 3, 5, 9):
        assert await host.put(Pid.OUT, endpoint, host.toggles["out"], command) is None
        assert await host.ping(endpoint) is None
    assert await host.put(Pid.SETUP, 1, host.toggles["out"], command) is None
    for endpoint in (0x00, 0x03, 0x05, 0x09, 0x81, 0x01):
        if not host.toggles["out"]:
            assert await host.bulk_out(b"")
        await host.control(2, 1, 0, index=endpoint)
        host.toggles["in"] &= endpoint != 0x81
        host.toggles["out"] &= endpoint != 0x01
        await exchange(host, model, command)
    for command in lone_bits(CONFIG):
        await exchange(host, model, command)

    # A packet of exactly 512 bytes is followed by a zero-length one.
    settings = {"imaging": 0, "fixed_theta": 1, "theta": 3, "frame": 0}
    coded = frame()
    for seed in count():
        commands = [
            *stimulus.write(CONFIG, **settings, seed=seed, fixed_roi=1, roi_x1=22 + seed % 4),
            coded,
        ]
        trial = Model(CONFIG)
        trial.feed(coded)
        if len([trial.feed(command) for command in commands][-1]) == 512:
            break
    await exchange(host, model, coded)
    assert (await exchange(host, model, b"".join(commands)))[0][-2:] == [512, 0]

    # The button resets the sensor, and the device stays enumerated.
    bench.set(restart=1)
    await bench.cycles(3)
    bench.set(restart=0)
    await exchange(host, Model(CONFIG), frame())
