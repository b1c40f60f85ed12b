import pytest
from amaranth import Cat

from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.pixel_parallel import PixelParallelFrontEnd
from hw.pixel_ctrl.sampling import Popcount, SkipGate
from tb.formal.prover import Proof
from tb.stimulus import small_config


def test_popcount_and_skip_for_all_inputs():
    proof = Proof(popcount := Popcount(), skip := SkipGate())
    proof.m.d.comb += skip.ones.eq(popcount.ones)
    wanted = (sum(popcount.bits) > skip.theta) | skip.convert_all
    proof.check(popcount.ones == sum(popcount.bits))
    proof.check(skip.convert == (skip.row & skip.column & wanted))
    proof.cover(skip.convert & ~skip.convert_all & (skip.theta == 9))
    proof.run(1)


@pytest.mark.parametrize("lines", [400, pytest.param(640, marks=pytest.mark.signoff)])
def test_a_decoder_selects_exactly_its_range(lines):
    proof = Proof(decoder := RangeDecoder(lines=lines))
    wanted = Cat((decoder.first <= line) & (line <= decoder.last) for line in range(lines))
    proof.check(decoder.select == wanted)
    proof.cover(decoder.select.all())
    proof.run(1)


def test_no_pixel_outside_the_roi_is_converted():
    config = small_config(5, 4, pixel_bits=8)
    proof = Proof(tile := PixelParallelFrontEnd(config))
    scan, roi = tile.scan, tile.scan.payload.roi
    offer = Cat(scan.valid, scan.payload)
    proof.assume(offer == proof.past(offer), when=proof.past(scan.valid & ~scan.ready))
    inside = Cat(
        (roi.x0 <= x) & (x <= roi.x1) & (roi.y0 <= y) & (y <= roi.y1)
        for y in range(config.height)
        for x in range(config.width)
    )
    proof.check(tile.converting & ~inside == 0)
    proof.check(scan.valid, when=tile.phase.power_up | tile.phase.decide | tile.phase.ramp)
    proof.cover((tile.converting == inside) & inside.any() & ~inside.all())
    proof.run(3)
