"""Stands in for SRAM power-up noise, which an FPGA or a simulator does not have."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.pixel_ctrl.power_up import HASH_ROTATIONS, HASH_ROUNDS
from golden.registers import POWER_UP_BITS
from hw.lib.pipeline import registered

ROUNDS_PER_STAGE = 2


class PowerUpHash(wiring.Component):
    """Ten fair bits for each (seed, frame, x, y), with no multiplier.

    It takes a pixel per clock and answers ``LATENCY`` cycles later. It never stalls.
    """

    LATENCY = HASH_ROUNDS // ROUNDS_PER_STAGE

    def __init__(self) -> None:
        super().__init__(
            {"seed": In(32), "frame": In(32), "x": In(16), "y": In(16), "bits": Out(POWER_UP_BITS)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        a, b = self.x, self.y
        for index in range(HASH_ROUNDS):
            a = (a.rotate_left(HASH_ROTATIONS[0]) + b)[:16]
            b = b.rotate_left(HASH_ROTATIONS[1]) ^ a
            if index < 2:
                a, b = a ^ self.frame.word_select(index, 16), b ^ self.seed.word_select(index, 16)
            if (index + 1) % ROUNDS_PER_STAGE == 0:
                a, b = registered(m, a, f"a{index}"), registered(m, b, f"b{index}")
        m.d.comb += self.bits.eq(b)
        return m
