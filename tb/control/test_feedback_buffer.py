import cocotb

from hw.control.holdoff import FeedbackBuffer
from tb import stimulus
from tb.bench import Bench, bench_test
from tb.runner import run_bench


class Masked(FeedbackBuffer):
    """Its RAM gives X until the first read, so the payload is shown only while it is valid."""

    def elaborate(self, platform):
        m = super().elaborate(platform)
        with m.If(~self.o.valid):
            m.d.comb += self.o.payload.eq(0)
        return m


def make():
    return Masked(stimulus.small_config())


def test_feedback_buffer():
    run_bench(__name__)


@bench_test()
@cocotb.parametrize(late=range(4))
async def copies_all_of_the_old_feedback_or_none_when_new_feedback_follows(dut, late):
    """The new feedback begins ``late`` cycles after the copy may."""
    bench = await Bench.start(dut, make)
    old, new = (
        [{"cell": cell, "value": int(value)} for cell, value in enumerate(values)]
        for values in bench.rng.integers(1, 128, (2, bench.block.config.cells))
    )
    bench.expect("o", old * bool(late) + new)
    bench.expect("o_done", [1] * (1 + bool(late)))
    cells, done = bench.driver("i"), bench.driver("i_done")
    await cells.send_all(old)
    await done.send(1)
    bench.set(may_copy=1)
    await bench.cycles(late)
    await cells.send_all(new)
    await done.send(1)
    await bench.finish()
