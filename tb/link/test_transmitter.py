import cocotb

from golden import link
from hw.link.transmitter import Transmitter
from tb.bench import STALLS, Bench, bench_test
from tb.corners import note
from tb.link.messages import awkward_messages
from tb.runner import run_bench

make = Transmitter


def test_transmitter():
    run_bench(__name__)


def payloads(message):
    return [{"byte": byte, "last": i == len(message) - 1} for i, byte in enumerate(message)]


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
    bench.expect("tx", list(link.frame(message)))
    await source.send_all(payloads(message))
    await bench.finish()
    assert source.stalls == 1 + 4
