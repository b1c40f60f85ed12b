"""A parallel camera at its pins: an I²C target, and video on a clock of its own."""

import random
from itertools import count

import cocotb
from cocotb.triggers import FallingEdge, First, Timer

from golden.dvp.table import FORMATS
from tb.bench import now

LINE_GAP, FRAME_GAP = 5, 2
"""In pixel clocks, and in lines."""


def frame_clocks(width, height, form):
    return (width * FORMATS[form][0] + LINE_GAP) * (height + FRAME_GAP)


class Target:
    """Keeps each write as (its START's cycle, its STOP's, its bytes), and the lengths of levels.

    A level ends when SCL changes, and at a START or a STOP.
    """

    def __init__(self, dut, address):
        self.dut, self.address, self.writes, self.levels = dut, address, [], []
        self._bits = self._began = self._acknowledging = None
        dut.dvp_sda_i.value = 1
        cocotb.start_soon(self._listen())

    async def _listen(self):
        dut, scl, sda, changed = self.dut, 1, 1, 0
        while True:
            await First(dut.dvp_scl.value_change, dut.dvp_sda_o.value_change)
            await Timer(1, "ns")
            was_scl, was_sda, scl, sda = scl, sda, int(dut.dvp_scl.value), int(dut.dvp_sda_o.value)
            if scl or was_scl:
                self.levels.append(now() - changed)
                changed = now()
            if scl != was_scl:
                assert sda == was_sda, "SDA must not change with SCL"
                self._clocked(scl, sda)
            elif scl and sda:  # A STOP. Its clock pulse is no bit.
                assert len(self._bits) % 9 == 1
                assert "0" not in self._bits[8::9], "SDA must be free for each acknowledge"
                data = (int(self._bits[at : at + 8], 2) for at in range(9, len(self._bits) - 1, 9))
                self.writes.append((self._began, now(), bytes(data)))
            elif scl:
                self._bits, self._began = "", now()
            dut.dvp_sda_i.value = int(sda and not self._acknowledging)

    def _clocked(self, scl, sda):
        if scl:
            self._bits += str(sda)
        else:
            ours = self.address is not None and self._bits[:8] == f"{self.address:07b}0"
            self._acknowledging = ours and len(self._bits) % 9 == 8


async def send(dut, form, lines, vsync=3, gap=LINE_GAP):
    """A frame: the luma of each line, with VSYNC high for its first clocks. The rest is noise."""
    (pixel_bytes, luma_byte), edge = FORMATS[form], FallingEdge(dut.dvp_pclk)
    clocks = count()

    async def clock(href, byte=None):
        dut.dvp_href.value, dut.dvp_vsync.value = href, next(clocks) < vsync
        dut.dvp_data.value = random.getrandbits(8) if byte is None else int(byte)
        await edge

    for _ in range(FRAME_GAP * (len(lines[0]) * pixel_bytes + LINE_GAP)):
        await clock(0)
    for line in lines:
        for luma in line:
            for byte in range(pixel_bytes):
                await clock(1, byte=luma if byte == luma_byte else None)
        for _ in range(gap):
            await clock(0)
