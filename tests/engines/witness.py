"""Holds a virtual board with a camera to the model, from the bytes on its link alone."""

from collections import deque

from golden import link, packets
from golden.dvp.registers import own_registers
from golden.link.wire import PACE, Opcode
from golden.registers import register_table
from golden.sensor import Sensor

OWN = {register.address for register in own_registers().values()}


def overhear(transport):
    """Gives the bytes to the board and those from it, which grow."""
    down, up, read, write = bytearray(), bytearray(), transport.read, transport.write
    transport.read = lambda: up.extend(data := read()) or data
    transport.write = lambda data: down.extend(data) or write(data)
    return down, up


def _commands(down):
    """Without the grants that lie between them."""
    for coded in bytes(down).split(b"\0"):
        while coded[:1] == bytes([PACE]):
            coded = coded[2:]
        if coded:
            yield b"\0" + coded + b"\0"


def replay(down, up, config, pictures):
    """Gives the model each command where its reply came, and a frame for each packet.

    ``pictures`` are the sensor's share of all that the camera has played. Each packet must be the
    model's for one of them. Gives the packets, each with the index of its picture.
    """
    model, commands, found = Sensor(config), deque(_commands(down)), []
    number = register_table(config)["frame"].address
    for coded in link.Splitter().feed(bytes(up[: up.rindex(0) + 1])):
        if isinstance(packet := packets.parse(coded := b"\0" + coded + b"\0"), packets.Reply):
            command = commands.popleft()
            opcode, address = link.unframe(command).ljust(2)[:2]
            answer = model.feed(command)
            if opcode != Opcode.READ and not (opcode == Opcode.WRITE and address in OWN):
                assert answer == coded
            continue
        x, y = packet.positions()
        later = range(found[-1][1] + 1 if found else 0, len(pictures))
        index = next(i for i in later if (pictures[i][y, x] == packet.values).all())
        model.feed(link.write_command(number, packet.frame))
        assert model.feed(link.frame(bytes([Opcode.FRAME8]) + pictures[index].tobytes())) == coded
        found.append((packet, index))
    return found
