"""The 640x400 camera top in the closed loop, on a real clip where there is one."""

import pytest

from blisscam.files import SHIPPED_PROGRAM
from blisscam.tracking.feedback import feedback_map
from blisscam.tracking.learned import LearnedTracker
from blisscam.tracking.samples import Samples
from blisscam.video.fit import Fit
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.link.wire import RoiSource
from golden.systolic.program import Program
from hw.camera import Camera
from tb.bench import Bench, bench_test
from tb.camera_rig import Rig
from tb.runner import run_bench
from tests.clips import EYES

FRAMES = 20


def make():
    return Camera(Config(pixel_bits=8), gate_clock=True)


@pytest.mark.signoff
@pytest.mark.full_size
def test_camera_full_size():
    run_bench(__name__, optimised=True)


@bench_test(10_000_000)
async def tracks_20_frames(dut):
    rig, tracker, sources = Rig(await Bench.start(dut, make)), LearnedTracker(), []
    await rig.load(Program.load(SHIPPED_PROGRAM))
    clip = EYES / "close_up" / "eye.mp4"
    for frame in open_clip(str(clip) if clip.exists() else "demo", frames=FRAMES).frames:
        fit = Fit.plan(frame.image, rig.config)
        rig.show(image := fit.to_sensor(frame.image))
        packet = await rig.check(image)
        found = tracker(Samples.of(packet, fit.picture)).feedback
        await rig.feed_back(feedback_map(found, rig.config).tobytes() if found else b"")
        sources.append(packet.source)
    assert sources.count(RoiSource.NETWORK) >= FRAMES - 2
