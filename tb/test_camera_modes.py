"""The camera top with modes and stamps, and in a compact build, against the model."""

import cocotb
import pytest

from golden.link.stamp import Stamp
from golden.link.wire import Mode, RoiSource
from golden.modes.centroid.formats import Verdict
from hw.camera import Camera
from hw.link.video import LATENCY
from tb import stimulus
from tb.bench import Bench, bench_test, now
from tb.camera_rig import Rig
from tb.modes.centroid.eyes import drawn_eye
from tb.runner import run_bench


def make(**options):
    sizes = {"array_size": 2, "channels": 32, "weight_bytes": 512, "activation_bytes": 64}
    options |= {"stamps": True, "pixel_bits": 8, "grid_height": 5}
    return Camera(stimulus.small_config(18, 12, **sizes, **options))


@pytest.mark.parametrize(
    "options",
    [
        {"centroid": True, "compact": True},
        pytest.param({"centroid": True, "events": True, "isp": True}, marks=pytest.mark.signoff),
    ],
    ids=["compact centroid", "three modes"],
)
def test_camera_modes(options):
    run_bench(__name__, **options)


def test_it_refuses_the_coded_exposure():
    with pytest.raises(ValueError, match="coded exposure"):
        make(coded=True)


async def eye_frame(rig):
    """A mode keeps working after it has sent its packet."""
    image = drawn_eye(rig.bench.rng, rig.config)
    rig.show(image)
    packet = await rig.check(image)
    await rig.bench.cycles(2 * rig.config.cells)
    return packet


@bench_test()
@cocotb.parametrize(standalone=[0, 1])
async def finds_the_centroid(dut, standalone):
    rig = Rig(await Bench.start(dut, make), 0.1 * standalone, 0.2)
    config = rig.config
    await rig.load(stimulus.box_program(rig.bench.rng, config))
    await rig.write(mode=Mode.CENTROID, standalone=standalone, budget=config.pixels)
    packets = []
    for frame in range(6):
        if frame == 4:
            await rig.feed_back(rig.bench.rng.bytes(config.cells))
        packets.append(await eye_frame(rig))
    assert packets[0].verdict is Verdict.FOUND and packets[4].source is RoiSource.NETWORK
    assert (packets[1].source is RoiSource.NETWORK) == standalone  # On the mode's own feedback.
    assert await rig.read("early") == await rig.read("malformed") == 0


@bench_test()
async def changes_its_mode_between_frames(dut):
    rig = Rig(await Bench.start(dut, make), 0.0, 0.2)
    built = [Mode.SPARSE, Mode.CENTROID, *[Mode.EVENTS, Mode.IMAGE] * rig.config.isp]
    kinds = set()
    for mode in built * 2:
        await rig.write(mode=mode)
        kinds.add(type(await eye_frame(rig)))
    assert len(kinds) == len(built)


@bench_test()
@cocotb.parametrize(mode=[Mode.SPARSE, Mode.CENTROID])
async def stamps_count_every_frame_of_the_source_and_give_its_first_pixels_time(dut, mode):
    rig = Rig(await Bench.start(dut, make), 0.1, 0.2)
    starts, reset = [], now() - 1

    async def watch():
        while True:
            await dut.clk.rising_edge
            if dut.video_tvalid.value and dut.video_tready.value and dut.video_tuser.value:
                starts.append(now() - reset)

    async def frame(*others):
        """The others follow it too soon."""
        number = len(starts)
        for image in (first := rig.image(), *others):
            rig.show(image)
        packet = await rig.check(first)
        await rig.video.wait()
        await rig.bench.cycles(2 * rig.config.cells)
        return packet.stamp, Stamp(number, starts[number] + LATENCY, 0x0100_0000)

    cocotb.start_soon(watch())
    await rig.write(mode=mode, timeout_cycles=100)
    assert (await frame())[0] is None
    await rig.write(stamp_hz=0x0100_0000)
    stamps = [await frame(), await frame(rig.image()), await frame()]
    rig.show(rig.image()[:3])
    rig.spoil()
    await rig.bench.cycles(400)
    stamps.append(await frame())
    assert all(got == expected for got, expected in stamps), stamps
    assert [got.source_frame for got, _ in stamps] == [1, 2, 4, 6] and await rig.read("frame") == 5
