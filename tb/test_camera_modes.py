"""The camera top with modes, and in a compact build, against the model."""

import cocotb
import pytest

from golden.link.wire import Mode, RoiSource
from golden.modes.centroid.formats import Verdict
from golden.systolic.program import Program
from hw.camera import Camera
from tb import stimulus
from tb.bench import Bench, bench_test
from tb.camera_rig import Rig
from tb.runner import run_bench


def make(**options):
    sizes = {"array_size": 2, "channels": 32, "weight_bytes": 512, "activation_bytes": 64}
    return Camera(stimulus.small_config(18, 10, pixel_bits=8, grid_height=5, **sizes, **options))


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


async def eye_frame(rig, x):
    """A dark square on a bright ground. A mode works on after its packet."""
    image = 150 + rig.image() % 40
    image[2:8, x : x + 6] = 10
    rig.show(image)
    packet = await rig.check(image)
    await rig.bench.cycles(20 * rig.config.cells)
    return packet


@bench_test()
@cocotb.parametrize(standalone=[0, 1])
async def finds_the_centroid(dut, standalone):
    rig = Rig(await Bench.start(dut, make), 0.1 * standalone, 0.2)
    config = rig.config
    layer = stimulus.box_layer(rig.bench.rng, 2, (config.grid_height, config.grid_width), config)
    grid = {"grid_width": config.grid_width, "grid_height": config.grid_height}
    await rig.load(Program(**grid, layers=(layer,)))
    await rig.write(mode=Mode.CENTROID, standalone=standalone, budget=config.pixels)
    packets = []
    for x in range(2, 10):
        if x == 6:
            await rig.feed_back(rig.bench.rng.bytes(config.cells))
        packets.append(await eye_frame(rig, x))
    assert packets[0].verdict is Verdict.FOUND and packets[4].source is RoiSource.NETWORK
    assert (packets[1].source is RoiSource.NETWORK) == standalone  # On the mode's own feedback.
    assert await rig.read("early") == await rig.read("malformed") == 0


@bench_test()
async def changes_its_mode_between_frames(dut):
    rig = Rig(await Bench.start(dut, make), 0.0, 0.2)
    built = [Mode.SPARSE, Mode.CENTROID, *[Mode.EVENTS, Mode.IMAGE] * rig.config.isp]
    kinds = set()
    for x, mode in enumerate(built * 2):
        await rig.write(mode=mode)
        kinds.add(type(await eye_frame(rig, x)))
    assert len(kinds) == len(built)
