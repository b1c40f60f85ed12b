"""The two wires of a full-speed USB port, from chapter 7 of the USB 2.0 specification."""

from cocotb.triggers import First, RisingEdge, Timer

BIT_NS = 40
"""Four cycles of the bench's clock, as a bit is four of 48 MHz."""
J, K, SE0 = (1, 0), (0, 1), (0, 0)
SYNC = 0x80


class Wires:
    """Stands in for a :class:`tb.boards.ulpi.Phy` behind a ``Host``."""

    def __init__(self, dut):
        self.dut = dut
        self._drive(J)

    def _drive(self, state):
        self.dut.dp_i.value, self.dut.dn_i.value = state

    async def cycles(self, count):
        await Timer(count * BIT_NS, "ns")

    async def reset(self):
        await self.cycles(50)
        assert self.dut.pullup.value, "the pull-up on D+ says that a full-speed device is there"
        self._drive(SE0)
        await self.cycles(1000)
        self._drive(J)
        await self.cycles(50)

    async def send(self, pid, data=b""):
        """A 0 is a change of state, and one is put in after six 1s."""
        await Timer(3, "ns")  # Its phase against the device's clock drifts from packet to packet.
        state, ones, states = J, 0, []
        for byte in (SYNC, pid | (pid ^ 0xF) << 4, *data):
            for bit in (byte >> place & 1 for place in range(8)):
                state, ones = (state, ones + 1) if bit else (state[::-1], 0)
                states.append(state)
                if ones == 6:
                    state, ones = state[::-1], 0
                    states.append(state)
        for state in (*states, SE0, SE0, J, J):
            assert not self.dut.dp_oe.value, "both ends drive the wires"
            self._drive(state)
            await self.cycles(1)

    async def receive(self):
        """The device's next packet as (PID, data). A host waits 16 bits for it to begin."""
        dut = self.dut
        if not dut.dp_oe.value:
            await First(RisingEdge(dut.dp_oe), Timer(15 * BIT_NS, "ns"))
        await Timer(BIT_NS // 2, "ns")
        before, ones, bits = J, 0, []
        while dut.dp_oe.value and (state := (int(dut.dp_o.value), int(dut.dn_o.value))) != SE0:
            if ones == 6:
                assert state != before, "a stuffed bit is missing"
            elif bits or state == K:
                bits.append(int(state == before))
            before, ones = state, ones + 1 if bits and state == before else 0
            await self.cycles(1)
        if not bits:
            return None, b""
        await self.cycles(5)
        sync, pid, *data = (
            sum(bit << place for place, bit in enumerate(bits[start : start + 8]))
            for start in range(0, len(bits), 8)
        )
        assert sync == SYNC and len(bits) % 8 == 0 and pid >> 4 == pid & 0xF ^ 0xF
        return pid & 0xF, bytes(data)
