"""The commands of a coded exposure: OPEN, a SUBEXPOSE for each mask, a CONVERT for each row."""

from collections.abc import Iterator

import numpy as np

from golden.config import Config
from golden.link.packet import Packet
from golden.link.wire import Opcode, Status
from golden.modes.base import ModeModel
from golden.modes.coded import formats
from golden.modes.coded.adc import decimate
from golden.modes.coded.formats import OVERSAMPLING, Fault, Source
from golden.modes.coded.huffman import BadDictionary, Dictionary
from golden.modes.coded.packet import MaskPacket, RowPacket, unpack_mask
from golden.modes.coded.patterns import patterns
from golden.modes.coded.riscv import Processor


class Model(ModeModel):
    PACKETS = MaskPacket, RowPacket

    def __init__(self, config: Config, registers: dict[str, int]) -> None:
        super().__init__(config, registers)
        self._size = formats.mask_bytes(config)
        self._dictionary: Dictionary | None = None
        self._processor: Processor | None = None
        self._patterns: Iterator[bytes] = iter(())
        self._source = self._subexposure = self._subexposures = 0
        self._row = config.height

    def refuse(self, opcode: int) -> None:
        if opcode == Opcode.DICTIONARY:
            self._dictionary = None
        elif opcode == Opcode.PROGRAM:
            self._processor = None

    def command(self, opcode: int, body: bytes) -> Packet | Status:
        config, registers = self.config, self.registers
        exposing = self._subexposure < self._subexposures
        place = registers["frame"], config.width, config.height
        self.refuse(opcode)
        match opcode:
            case Opcode.DICTIONARY:
                try:
                    self._dictionary = Dictionary(body)
                except BadDictionary:
                    return Status.BAD_VALUE
            case Opcode.PROGRAM:
                self._processor = Processor(body, config.width, config.height)
            case Opcode.OPEN:
                self._open(registers)
            case Opcode.SUBEXPOSE if exposing:
                if self._source == Source.ADC2 and len(body) != self._size:
                    return Status.BAD_LENGTH
                packet = MaskPacket(*place, self._subexposure, *self._mask(body))
                self._counts += unpack_mask(packet.words, config.height)
                self._subexposure += 1
                return packet
            case Opcode.CONVERT if not exposing and self._row < config.height:
                row, self._row = self._row, self._row + 1
                registers["frame"] = (registers["frame"] + (self._row == config.height)) % 2**32
                return RowPacket(*place, row, np.vstack([_convert(body), self._counts[row]]))
            case _:
                return Status.OUT_OF_ORDER
        return Status.OK

    def _open(self, registers: dict[str, int]) -> None:
        config = self.config
        self._source = registers["mask_source"]
        self._subexposures = max(registers["subexposures"], 1)
        self._subexposure = self._row = 0
        self._patterns = patterns(dict(registers), config.width, config.height)
        self._counts = unpack_mask(bytes(self._size), config.height).astype(np.uint16)
        if self._processor:
            self._processor.restart()

    def _mask(self, body: bytes) -> tuple[bytes, Fault]:
        match self._source:
            case Source.PATTERN:
                return next(self._patterns), Fault.NONE
            case Source.HUFFMAN if self._dictionary:
                return self._dictionary.decompress(body, self._size)
            case Source.PROGRAM if self._processor:
                return self._processor.mask(self._size // 4)
            case Source.ADC2:  # The taps are empty at first, whatever the comparators say.
                above = np.frombuffer(body, np.uint8) * bool(self._subexposure)
                return (~above).tobytes(), Fault.NONE
        return bytes(self._size), Fault.NOT_LOADED


def row_body(bits: np.ndarray) -> bytes:
    """A CONVERT command's body from a row's modulator bits, as ``[time, tap, column]``."""
    whole_words = np.pad(bits, ((0, 0), (0, 0), (0, -bits.shape[2] % formats.WORD_BITS)))
    return np.packbits(whole_words, axis=2, bitorder="little").T.tobytes()


def _convert(body: bytes) -> np.ndarray:
    by_lanes = np.frombuffer(body, np.uint8).reshape(-1, 2, OVERSAMPLING).T
    return decimate(np.unpackbits(by_lanes, axis=2, bitorder="little").view(bool))
