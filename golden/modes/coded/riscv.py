"""A mask program as the RV32I specification runs it."""

import operator
from collections.abc import Callable

from golden.modes.coded.formats import PATIENCE, PORT, PROGRAM_BYTES, Fault

_ALL = 0xFFFF_FFFF


class Trap(ValueError):
    """The program did something whose result RV32I does not define, so the mask is unknown."""


def _signed(value: int, bits: int = 32) -> int:
    return (value ^ 1 << bits - 1) - (1 << bits - 1)


def _less(a: int, b: int) -> bool:
    return _signed(a) < _signed(b)


_OPERATIONS: dict[int, Callable[[int, int], int]] = {  # By funct3, with funct7 above it.
    0: operator.add,
    1: lambda a, b: a << (b & 31),
    2: _less,
    3: operator.lt,
    4: operator.xor,
    5: lambda a, b: a >> (b & 31),
    6: operator.or_,
    7: operator.and_,
    0x100: operator.sub,
    0x105: lambda a, b: _signed(a) >> (b & 31),
}
_CONDITIONS = {0: operator.eq, 2: _less, 3: operator.lt}


class Processor:
    """It runs only while a mask is wanted. Addresses below ``PORT`` wrap round its memory."""

    def __init__(self, image: bytes, width: int, height: int) -> None:
        self._memory, self._x = bytearray(image), [0] * 32
        self._size = width.to_bytes(4, "little") + height.to_bytes(4, "little")
        self._words: list[bytes] = []
        self.restart()

    def restart(self) -> None:
        self._pc = self._accesses = 0

    def mask(self, words: int) -> tuple[bytes, Fault]:
        self._words = []
        while len(self._words) < words and self._accesses < PATIENCE:
            self._step()
        fault = Fault.TIMEOUT if len(self._words) < words else Fault.NONE
        return b"".join(self._words).ljust(4 * words, b"\0"), fault

    def _access(self, address: int, size: int, stored: int | None = None) -> int:
        if address % size:
            raise Trap(f"at {self._pc:#x} the program uses the unaligned address {address:#x}")
        self._accesses += 1
        at = address % (8 if address & PORT else PROGRAM_BYTES)
        if stored is None:
            return int.from_bytes(
                (self._size if address & PORT else self._memory)[at : at + size], "little"
            )
        value = stored.to_bytes(4, "little")[:size]
        if not address & PORT:
            self._memory[at : at + size] = value
        elif size == 4 and self._accesses <= PATIENCE:
            self._words.append(value)
            self._accesses = 0
        return 0

    def _step(self) -> None:
        word, pc = self._access(self._pc, 4), self._pc
        opcode = word & 127
        funct = word >> 12 & 7
        a = self._x[word >> 15 & 31]
        b = self._x[word >> 20 & 31]
        immediate, following, result = _signed(word) >> 20, pc + 4, None
        full = funct | word >> 25 << 3 if opcode == 0x33 or funct in (1, 5) else funct
        if opcode in (0x13, 0x33) and full in _OPERATIONS:
            result = _OPERATIONS[full](a, b if opcode == 0x33 else immediate & _ALL)
        elif opcode == 0x63 and funct >> 1 in _CONDITIONS:
            if _CONDITIONS[funct >> 1](a, b) != funct & 1:
                low = word >> 20 & 0x7E0 | word >> 7 & 0x1E | word << 4 & 0x800
                following = pc + (immediate >> 11 << 12 | low)
        elif opcode == 0x23 and funct < 3:
            self._access(a + (immediate & ~31 | word >> 7 & 31) & _ALL, 1 << funct, b)
        elif opcode == 0x03 and funct in (0, 1, 2, 4, 5):
            result = self._access(a + immediate & _ALL, size := 1 << funct % 4)
            result = result if funct > 3 else _signed(result, 8 * size)
        elif opcode in (0x37, 0x17):
            result = (word & ~0xFFF) + pc * (opcode == 0x17)
        elif opcode == 0x6F:
            low = word & 0xFF000 | word >> 9 & 0x800 | word >> 20 & 0x7FE
            result, following = pc + 4, pc + (immediate >> 11 << 20 | low)
        elif opcode == 0x67 and not funct:
            result, following = pc + 4, a + immediate & ~1
        elif opcode != 0x0F or funct:  # A fence does nothing here.
            raise Trap(
                f"at {pc:#x} the program has {word:#010x}, which is no plain RV32I instruction"
            )
        if result is not None and word >> 7 & 31:
            self._x[word >> 7 & 31] = result & _ALL
        self._pc = following & _ALL
