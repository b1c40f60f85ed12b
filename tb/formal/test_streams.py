import pytest
from amaranth import Mux, Signal

from hw.control.commands import CommandParser
from hw.lib.pipeline import SkidBuffer
from hw.lib.ram import StreamFifo
from hw.link.csi2 import Csi2Packetiser
from hw.link.receiver import Deframer
from hw.link.transmitter import Transmitter
from hw.modes.coded.huffman import HuffmanDecoder
from hw.modes.coded.patterns import PatternGenerator
from hw.modes.image.isp import Isp
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd
from hw.pixel_ctrl.output_buffer import OutputBuffer
from hw.rle.decoder import RleDecoder
from hw.rle.encoder import RleEncoder
from tb.formal.prover import Proof, moves
from tb.stimulus import small_config

BLOCKS = {
    "receiver": Deframer,
    "parser": lambda: CommandParser(small_config()),
    "front_end": lambda: FrameMemoryFrontEnd(small_config(4, 4)),
    "encoder": lambda: RleEncoder(pixel_bits=10),
    "delta encoder": lambda: RleEncoder(pixel_bits=8, delta=True),
    "decoder": lambda: RleDecoder(pixel_bits=10, max_length=256_000),
    "fifo": lambda: StreamFifo(8, depth=16),
    "transmitter": Transmitter,
    "isp": lambda: Isp(small_config(4, 6, isp=True)),
    "patterns": lambda: PatternGenerator(width=40, height=3),
    "huffman": lambda: HuffmanDecoder(length=4),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.signoff] * (name == "isp")) for name in BLOCKS]
)
def test_a_stalled_stream_holds_its_data(name):
    proof = Proof(block := BLOCKS[name]())
    proof.handshakes(block)
    proof.run(3, cover_depth=80)


def test_the_output_buffer_holds_its_data():
    proof = Proof(buffer := OutputBuffer(entries=5, bits=11))
    proof.m.d.comb += buffer.last.eq(proof.constant(range(5)))
    proof.handshakes(buffer)
    proof.run(3)


def test_the_skid_buffer_loses_and_doubles_nothing():
    """The source counts up, so the sink must see it count up."""
    proof = Proof(skid := SkidBuffer(4))
    sent, got = Signal(4), Signal(4)
    proof.m.d.comb += skid.i.payload.eq(sent)
    proof.m.d.sync += [sent.eq(sent + moves(skid.i)), got.eq(got + moves(skid.o))]
    proof.handshakes(skid)
    proof.check(skid.o.payload == got, when=skid.o.valid)
    proof.check((sent - got)[:4] == skid.o.valid + ~skid.i.ready)
    proof.check(skid.o.valid & (proof.inner(skid, "spare") == (got + 1)[:4]), when=~skid.i.ready)
    proof.cover(~skid.i.ready & (got == 3))
    proof.run(3)


def test_the_csi2_frame_number_wraps_past_zero():
    proof = Proof(packetiser := Csi2Packetiser(line_bytes=8))
    number = proof.inner(packetiser, "number")
    before = proof.past(number)
    proof.check(number == Mux(before == 0xFFFF, 1, before + 1), when=number != before)
    proof.check(number != 0)
    proof.cover(number == 2)
    proof.run(3)
