"""A host for the tops that have only registers behind their SPI port."""

from golden.link import write_command
from golden.link.wire import Opcode, Status
from golden.packets import Reply
from golden.registers import Access
from tb.chip_rig import SpiHost
from tb.stimulus import command


class Registers:
    def __init__(self, dut, table):
        self._spi, self.table = SpiHost(dut), table

    async def ask(self, coded):
        await self._spi.send(coded)
        return await self._spi.reply()

    async def write(self, **settings):
        for name, value in settings.items():
            reply = await self.ask(write_command(self.table[name].address, int(value)))
            assert reply == Reply(Opcode.WRITE, Status.OK), name

    async def read(self, name):
        reply = await self.ask(command(Opcode.READ, [self.table[name].address]))
        assert reply.status == Status.OK, name
        return reply.value

    async def check_all(self, counted):
        """Checks reset values and refusals. Call it after reset; counters start at ``counted``."""
        for name, register in self.table.items():
            is_counter, is_setting = (register.access is a for a in (Access.STATUS, Access.SETTING))
            assert await self.read(name) == (counted if is_counter else register.reset), name
            reply = await self.ask(write_command(register.address, 2**register.bits % 2**32))
            assert reply.status == (Status.BAD_VALUE if is_setting else Status.BAD_REGISTER)
        assert (await self.ask(command(Opcode.READ, [0x40]))).status == Status.BAD_REGISTER
        for opcode in (Opcode.LOAD, Opcode.FEEDBACK, Opcode.CALIBRATE, Opcode.FRAME8):
            assert await self.ask(command(opcode)) == Reply(opcode, Status.BAD_OPCODE)
