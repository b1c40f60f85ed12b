"""The pattern generator wired straight to the sequencer, as on a chip."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, connect, flipped

from hw.modes.coded.patterns import SETTINGS, PatternGenerator
from hw.modes.coded.sequencer import CodeSequencer


class PatternedArray(wiring.Component):
    """A mask every ``mask_cycles``, with no gap. ``settings`` must hold still from reset on."""

    def __init__(self, *, width: int, height: int) -> None:
        self._generator = PatternGenerator(width=width, height=height)
        self._sequencer = sequencer = CodeSequencer(width=width, height=height)
        self.mask_cycles = (height + 1) * sequencer.slot
        ports = {k: v for k, v in sequencer.signature.members.items() if k != "words"}
        super().__init__(ports | {"settings": In(SETTINGS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.generator = generator = self._generator
        m.submodules.sequencer = sequencer = self._sequencer
        connect(m, generator.words, sequencer.words)
        connect(m, flipped(self.frame), sequencer.frame)
        m.d.comb += generator.settings.eq(self.settings)
        m.d.comb += [
            getattr(self, k).eq(getattr(sequencer, k)) for k in ("tg_glob", "row_load", "code")
        ]
        return m
