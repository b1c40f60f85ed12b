"""The image mode in a small sensor."""

import cocotb

from golden.link.wire import Mode, Opcode, Status
from golden.modes.image.packet import ImagePacket
from hw.sensor import Sensor
from tb import stimulus
from tb.bench import STALLS, Bench, bench_test
from tb.host import Host
from tb.modes.image.scenes import random_frame, random_settings
from tb.runner import run_bench
from tb.stimulus import command


def make():
    return Sensor(stimulus.small_config(11, 9, array_size=2, isp=True))


def test_mode():
    run_bench(__name__)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS[::3]))
async def sends_the_models_picture_with_and_without_a_curve(dut, gaps, stalls):
    host = Host(await Bench.start(dut, make), gaps, stalls)
    curve, statuses = host.rng.bytes(1024), []
    for body in (curve[:-1], curve, curve + b"\1", curve[::-1]):
        await host.write(
            mode=Mode.IMAGE, **random_settings(host.rng, host.config) | {"isp_bypass": 0}
        )
        frame = stimulus.frame(random_frame(host.rng, host.config))
        reply, picture = await host.send(command(Opcode.TONE, body), frame)
        statuses.append(reply.status)
        assert isinstance(picture, ImagePacket)
        await host.write(mode=Mode.SPARSE)
        await host.capture()
    await host.bench.finish()
    assert statuses == [Status.BAD_LENGTH, Status.OK] * 2
