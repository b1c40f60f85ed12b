"""A ULPI PHY with a USB host behind it, from the ULPI 1.1 and USB 2.0 specifications."""

import random
from enum import IntEnum

import cocotb
from cocotb.queue import Queue
from cocotb.triggers import RisingEdge, SimTimeoutError, with_timeout

USB_PERIOD_NS = 16
FUNCTION_CONTROL = 0x04
SE0, J, K = 0, 1, 2
VBUS_VALID, RX_ACTIVE = 0x0C, 0x10
PAUSES = 0.1
"""How often NXT falls within a packet, as it does for stuffed bits."""


class Pid(IntEnum):
    OUT, IN, SOF, SETUP = 0x1, 0x9, 0x5, 0xD
    DATA0, DATA1 = 0x3, 0xB
    ACK, NAK, STALL, PING = 0x2, 0xA, 0xE, 0x4


def crc(value, bits, polynomial, width):
    """USB's CRCs: lowest bit first, from all ones, and inverted."""
    remainder = ones = (1 << width) - 1
    for index in range(bits):
        remainder = remainder >> 1 ^ (polynomial if (remainder ^ value >> index) & 1 else 0)
    return remainder ^ ones


def crc16(data):
    return crc(int.from_bytes(data, "little"), 8 * len(data), 0xA001, 16).to_bytes(2, "little")


class Phy:
    def __init__(self, dut, clock):
        self.cycles = clock.cycles
        self.dut, self.registers, self.packets = dut, {}, Queue()
        self._edge, self._busy, self._line = RisingEdge(dut.usb_clk), False, SE0
        cocotb.start_soon(self._serve())

    async def _serve(self):
        """Take the link's register writes and packets."""
        dut = self.dut
        while True:
            await self._edge
            if not (command := int(dut.ulpi_data_o.value)):
                await dut.ulpi_data_o.value_change
                continue
            if int(dut.ulpi_dir.value) or self._busy:
                continue
            self._busy, dut.ulpi_nxt.value, data = True, 1, bytearray()
            await self._edge
            if command == 0x40:  # A chirp, which lasts for milliseconds.
                await RisingEdge(dut.ulpi_stp)
            while True:
                await self._edge
                assert int(dut.ulpi_data_oe.value), "nobody drives the bus"
                if int(dut.ulpi_stp.value):
                    break
                if int(dut.ulpi_nxt.value):
                    data.append(int(dut.ulpi_data_o.value))
                dut.ulpi_nxt.value = not command & 0x80 and random.random() > PAUSES
            self._busy, dut.ulpi_nxt.value = False, 0
            if command & 0x80:
                self.registers[command & 0x3F] = data[0]
            else:
                self.packets.put_nowait((command & 0xF, bytes(data)))

    async def _drive(self, *cycles):
        """Take the bus for a turnaround and some cycles of (nxt, data), and give it back."""
        await self._edge
        while self._busy or int(self.dut.ulpi_data_o.value):
            await self._edge
        self._busy = True
        for nxt, data in cycles:
            self.dut.ulpi_dir.value, self.dut.ulpi_nxt.value, self.dut.ulpi_data_i.value = (
                1,
                nxt,
                data,
            )
            await self._edge
            assert not int(self.dut.ulpi_data_oe.value), "both ends drive the bus"
        self.dut.ulpi_dir.value = self.dut.ulpi_nxt.value = 0
        await self._edge
        self._busy = False

    async def set_line(self, state):
        self._line = state
        await self._drive((0, 0), (0, VBUS_VALID | state))

    async def send(self, pid, data=b""):
        status, body = VBUS_VALID | self._line, []
        for byte in (pid | (pid ^ 0xF) << 4, *data):
            body += [(1, byte)] + [(0, status | RX_ACTIVE)] * (random.random() < PAUSES)
        await self._drive((1, 0), (0, status | RX_ACTIVE), *body, (0, status))
        await self.cycles(4)

    async def receive(self):
        """The device's next packet as (PID, data), or (None, b"") if it keeps silent."""
        try:
            return await with_timeout(self.packets.get(), 700 * USB_PERIOD_NS, "ns")
        except SimTimeoutError:
            return None, b""


class Host:
    def __init__(self, phy):
        self.phy, self.address = phy, 0
        self.toggles = {"in": 0, "out": 0}

    async def plug_in(self):
        await self.phy.cycles(100)
        await self.phy.set_line(J)
        await self.phy.cycles(100)

    async def _reset(self):
        phy = self.phy
        await phy.set_line(SE0)
        assert (await phy.packets.get())[0] == 0, "the device should chirp"

    async def reset_to_high_speed(self):
        phy = self.phy
        await self._reset()
        for state in (K, J) * 4:
            await phy.set_line(state)
            await phy.cycles(200)
        await phy.set_line(SE0)
        await phy.cycles(100)

    async def reset_to_full_speed(self):
        """As behind an isolator, nothing answers the device's chirp."""
        phy = self.phy
        await self._reset()
        await phy.cycles(160_000)
        await phy.set_line(J)
        await phy.cycles(100)

    async def token(self, pid, endpoint):
        fields = self.address | endpoint << 7
        await self.phy.send(pid, (fields | crc(fields, 11, 0x14, 5) << 11).to_bytes(2, "little"))

    async def put(self, token, endpoint, toggle, data, *, spoil=False):
        """One transaction towards the device. Returns its handshake."""
        await self.token(token, endpoint)
        check = bytes(byte ^ spoil for byte in crc16(data))
        await self.phy.send(Pid.DATA1 if toggle else Pid.DATA0, data + check)
        return (await self.phy.receive())[0]

    async def get(self, endpoint, toggle, *, acknowledge=True):
        """One transaction from the device. Returns its data, or None for a NAK."""
        await self.token(Pid.IN, endpoint)
        pid, data = await self.phy.receive()
        if pid == Pid.NAK:
            return None
        assert pid == (Pid.DATA1 if toggle else Pid.DATA0) and crc16(data[:-2]) == data[-2:]
        await self.phy.cycles(4)
        if acknowledge:
            await self.phy.send(Pid.ACK)
        return data[:-2]

    async def control(self, kind, request, value, length=0, index=0):
        setup = bytes([kind, request, *value.to_bytes(2, "little"), index, 0, length, 0])
        assert await self.put(Pid.SETUP, 0, 0, setup) == Pid.ACK
        while (data := await self.get(0, 1)) is None:
            pass
        if length:
            assert await self.put(Pid.OUT, 0, 1, b"") == Pid.ACK
        return data

    async def ping(self, endpoint=1):
        await self.token(Pid.PING, endpoint)
        return (await self.phy.receive())[0]

    async def bulk_out(self, data):
        """True if the packet was taken, False for a NAK."""
        handshake = await self.put(Pid.OUT, 1, self.toggles["out"], data)
        assert handshake in (Pid.ACK, Pid.NAK)
        self.toggles["out"] ^= handshake == Pid.ACK
        return handshake == Pid.ACK

    async def bulk_in(self):
        data = await self.get(1, self.toggles["in"])
        self.toggles["in"] ^= data is not None
        return data
