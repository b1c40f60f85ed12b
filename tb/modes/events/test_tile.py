"""Pixels that fire at random, on the rings: each event comes out once, whole, and in time."""

from itertools import pairwise

import cocotb
import numpy as np
import pytest

from golden.modes.events.readout import longest_wait
from hw.modes.events.tile import EventTile
from tb.bench import Bench, bench_test, now
from tb.corners import note
from tb.runner import run_bench

make = EventTile


@pytest.mark.parametrize(
    ("width", "height", "group", "banks"), [(8, 8, 1, 1), (12, 6, 4, 2), (2, 3, 2, 3)]
)
def test_tile(width, height, group, banks):
    run_bench(__name__, width=width, height=height, group=group, banks=banks)


def as_bits(flags):
    return sum(int(flag) << bit for bit, flag in enumerate(flags.ravel()))


class Pixels:
    def __init__(self, bench, stalls):
        size = bench.parameters
        self.bench, self.shape = bench, (size.height, size.width // size.group, size.group)
        self.owed, self.order, self.waits = {}, [[] for _ in range(size.banks)], []
        for bank, order in enumerate(self.order):
            sink = bench.monitor(f"bank{bank}", stalls)
            sink.add_callback(lambda event, order=order: self._take(event, order))
        self.changed = self.rose = np.zeros(self.shape, bool)
        self.unscanned, self.sent = np.zeros(self.shape[:2], bool), np.zeros(self.shape[:2], int)

    def _take(self, event, order):
        since, data = self.owed.pop((event["y"], event["x"]))
        assert event["data"] == data
        order.append((event["y"], event["x"]))
        self.waits.append(now() - since)
        self.sent[event["y"], event["x"]] = now()

    async def cycle(self, rate, send_time=False, scan=False):
        bench, rng = self.bench, self.bench.rng
        self.rose = np.where(self.changed, self.rose, rng.random(self.shape) < 0.5)
        self.changed = self.changed | (rng.random(self.shape) < rate)
        intensity, time = rng.integers(1024, size=self.shape), now() % 1024
        bench.set(changed=as_bits(self.changed), rose=as_bits(self.rose), scan=scan)
        bench.set(intensity=intensity.ravel(), time=time, send_time=send_time)
        await bench.cycles()
        bits = bench.get("accepted")
        accepted = np.reshape([bits >> n & 1 for n in range(self.changed.size)], self.shape) > 0
        busy = self.sent == now()
        for place in self.owed:
            busy[place] = True
        assert np.array_equal(accepted, self.changed & ~busy[..., None])
        due, self.unscanned = (self.unscanned | scan) & ~busy, (self.unscanned | scan) & busy
        for y, x in np.argwhere(accepted.any(axis=2) | due).tolist():
            assert (y, x) not in self.owed and np.array_equal(accepted[y, x], self.changed[y, x])
            values = [time] * self.shape[2] if send_time else intensity[y, x].tolist()
            flags = {
                "events": as_bits(accepted[y, x]),
                "rose": as_bits((accepted & self.rose)[y, x]),
            }
            self.owed[y, x] = now(), flags | {"values": values}
        self.changed &= ~accepted

    async def drain(self):
        while self.owed or self.changed.any() or self.unscanned.any():
            await self.cycle(0)


@bench_test()
@cocotb.parametrize(rate=[0.002, 0.03, 1.0], stalls=[0.0, 0.5])
async def sends_each_event_once(dut, rate, stalls):
    pixels = Pixels(await Bench.start(dut, make), stalls)
    for cycle in range(500):
        scan = cycle % 200 == 199
        await pixels.cycle(max(rate, 0.05 * (cycle < 20)), send_time=cycle > 250, scan=scan)
    await pixels.drain()
    rows, columns, _ = pixels.shape
    assert stalls or max(pixels.waits) <= longest_wait(columns, rows // len(pixels.order)) + 1
    for (y, x), (next_y, next_x) in pairwise(pixels.order[0]):
        note("token", {"wraps round a row": y == next_y and next_x < x})
        note("token", {"wraps round the rows": next_y < y})


@bench_test()
async def scans_a_frame_at_a_group_a_clock(dut):
    pixels = Pixels(await Bench.start(dut, make), 0.0)
    rows, columns, _ = pixels.shape
    await pixels.cycle(0.3, scan=True)
    await pixels.drain()
    await pixels.bench.cycles(4 * rows * columns)  # Nothing comes twice.
    assert [place for order in pixels.order for place in order] == list(np.ndindex(rows, columns))
    assert max(pixels.waits) <= rows // len(pixels.order) * (columns + 2) + 2
    assert (np.diff(pixels.sent) == 1).all()


@bench_test()
async def a_lone_request_and_then_the_token_move_a_server_a_clock(dut):
    bench = await Bench.start(dut, make)
    bench.set(changed=-1, scan=1)  # The reset must leave nothing of these requests.
    await bench.cycles(20)
    bench.set(changed=0, scan=0)
    await bench.reset()
    pixels, end = Pixels(bench, 0.0), now() + 1000
    rows, columns, _ = pixels.shape
    band, token = rows // len(pixels.order), None
    while now() < end:
        y, x, pixel = bench.rng.integers([band, *pixels.shape[1:]]).tolist()
        pixels.changed[y::band, x, pixel] = True  # The same place in each bank.
        await pixels.drain()
        if token is None:  # It starts at the edge of the first row.
            servers = y + 1 + x
        elif token[0] == y and token[1] <= x:
            servers = x - token[1]
        else:
            servers = columns - token[1] + (y - token[0]) % band + 1 + x
        assert set(pixels.waits) == {1 + 2 * servers}
        token, pixels.waits = (y, x), []


@bench_test()
async def owes_a_scan_to_a_group_that_is_busy(dut):
    bench, sent = await Bench.start(dut, make), []
    size = bench.parameters
    for changed, scan in ((-1, 0), (0, 1), (0, 0)):
        bench.set(changed=changed, scan=scan)
        await bench.cycles()
    for bank in range(size.banks):
        bench.monitor(f"bank{bank}").add_callback(sent.append)
    await bench.cycles(500)
    for y, x in np.ndindex(size.height, size.width // size.group):
        events = [e["data"]["events"] for e in sent if (e["x"], e["y"]) == (x, y)]
        assert events == [2**size.group - 1, 0]
