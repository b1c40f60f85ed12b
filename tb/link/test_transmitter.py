import cocotb

from golden import link
from golden.link.wire import CRC_BYTES
from hw.link.transmitter import RING_BYTES, Transmitter
from tb.bench import STALLS, Bench, bench_test
from tb.corners import note
from tb.link.messages import awkward_messages, payloads
from tb.runner import run_bench

make = Transmitter


def test_transmitter():
    run_bench(__name__)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def frames_as_the_model_does(dut, gaps, stalls):
    bench, expected = await Bench.start(dut, make), []
    source = bench.driver("message", gaps)
    bench.expect("tx", expected, stalls)
    for message in (*awkward_messages(bench.rng), *[b"\7"] * 150):  # The last fill the ring too.
        expected += link.frame(message)
        await source.send_all(payloads(message))
        note("COBS block", {"empty": message[0] == 0, "full": link.frame(message)[1] == 255})
    await bench.finish()


@bench_test()
async def takes_a_byte_per_clock_but_for_a_code_byte(dut):
    bench = await Bench.start(dut, make)
    source, message = bench.driver("message"), b"\x55" * (4 * 254 + 100)
    bench.expect("tx", list(link.frame(message) + link.frame(bytes(9))))
    await source.send_all(payloads(message))
    assert source.stalls == 1 + 4
    await source.send_all(payloads(bytes(9)))
    assert source.stalls == 1 + 4 + CRC_BYTES + 3
    await bench.finish()


@bench_test()
async def fills_its_ring_while_the_wire_is_stalled(dut):
    bench = await Bench.start(dut, make)
    source, message = bench.driver("message"), bench.rng.bytes(RING_BYTES + 20)
    await source.send_all(payloads(message)[: RING_BYTES - 8])
    cocotb.start_soon(source.send_all(payloads(message)[RING_BYTES - 8 :]))
    await bench.cycles(40)
    bench.expect("tx", list(link.frame(message)))
    await bench.finish()
