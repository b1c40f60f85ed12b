"""Takes a coded frame. The host models the pixels, and the sensor runs the digital logic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from blisscam.driver import Driver
from blisscam.errors import BlisscamError, reporting
from golden.link.wire import Opcode
from golden.modes.coded.adc import modulate
from golden.modes.coded.formats import Source
from golden.modes.coded.model import row_body
from golden.modes.coded.packet import MaskPacket, pack_mask
from golden.modes.coded.pixel import PEDESTAL, TwoTap, TwoTapArray
from golden.modes.coded.riscv import Trap

SHOWN_MASKS = 3


@dataclass(frozen=True)
class CodedFrame:
    taps: np.ndarray
    """``[tap, row, column]`` in codes above an empty tap's."""
    counts: np.ndarray
    """Each pixel's subexposures on tap 1."""
    masks: list[MaskPacket]
    """The first, the last and one between."""
    coded: bytes
    """The row packets, which are all that stream.bin keeps of a frame."""


class CodedCamera:
    def __init__(self, driver: Driver, pixel: TwoTap, seed: int = 0) -> None:
        self.driver, self.pixel, self._rng = driver, pixel, np.random.default_rng([6, seed])

    def expose(
        self,
        light: Callable[[int], np.ndarray],
        source: Source,
        subexposures: int,
        streams: Sequence[bytes] = (),
    ) -> CodedFrame:
        """``light`` gives a subexposure's mean charge, in codes. Huffman masks need ``streams``."""
        driver, config, masks = self.driver, self.driver.config, []
        array = TwoTapArray(self.pixel, (config.height, config.width), self._rng)
        shown = np.linspace(0, subexposures - 1, SHOWN_MASKS).astype(int)
        driver.write(mask_source=source, subexposures=subexposures)
        driver.command(Opcode.OPEN)
        for index in range(subexposures):
            body = streams[index] if streams else b""
            packet = self._mask(
                pack_mask(array.above_reference()) if source is Source.ADC2 else body
            )
            array.subexpose(light(index), packet.mask)
            masks += [packet] * (index in shown)
        bits = modulate(array.levels())
        rows = [
            driver.request(Opcode.CONVERT, row_body(bits[:, :, y])) for y in range(config.height)
        ]
        values = np.stack([packet.values[:, : config.width] for packet, _ in rows], axis=1)
        taps = values[:2].astype(np.float32) - PEDESTAL
        return CodedFrame(taps, values[2], masks, b"".join(coded for _, coded in rows))

    def _mask(self, body: bytes) -> MaskPacket:
        with reporting(Trap, after="; a mask program must loop for ever"):
            packet: MaskPacket = self.driver.request(Opcode.SUBEXPOSE, body)[0]
        if packet.fault:
            raise BlisscamError(
                f"the sensor reports {packet.fault.name} for mask {packet.subexposure}; "
                "see docs/coded-exposure.md"
            )
        return packet
