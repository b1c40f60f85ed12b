"""The imager top wired to the camera top. That is the BlissCam paper's S+NPU."""

import cv2
import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring

from blisscam.files import SHIPPED_PROGRAM
from blisscam.video.sources import open_clip
from golden.camera import safe_blanking
from golden.config import Config
from golden.image_sensor import imager_registers
from golden.modes.image.readout import Shutter, frame_starts, picture
from golden.modes.image.timing import line_cycles
from golden.systolic.program import Program
from hw.camera import Camera
from hw.image_sensor import ImageSensor
from tb.bench import Bench, bench_test
from tb.camera_rig import Rig
from tb.modes.image.pixels import Compared, Pixels, changing
from tb.runner import run_bench
from tb.spi_registers import Registers

CONFIG = Config(width=80, height=50, pixel_bits=8)
FRAMES = 6


class SensorWithNpu(wiring.Component):
    def __init__(self):
        self.config, self.parts = CONFIG, (Compared(ImageSensor(CONFIG)), Camera(CONFIG))
        outer = [
            (name, member, getattr(part, name))
            for part in self.parts
            for name, member in part.signature.members.items()
            if not name.startswith("video_")
        ]
        super().__init__({name: member for name, member, _ in outer})
        vars(self).update({name: port for name, _, port in outer})

    def elaborate(self, platform):
        m = Module()
        m.submodules.imager, m.submodules.camera = imager, camera = self.parts
        for line in ("video_tvalid", "video_tdata", "video_tuser", "video_tlast"):
            m.d.comb += getattr(camera, line).eq(getattr(imager, line))
        m.d.comb += imager.video_tready.eq(camera.video_tready)
        return m


make = SensorWithNpu


@pytest.mark.signoff
def test_sensor_with_npu():
    run_bench(__name__, optimised=True)


@bench_test(1_000_000)
async def gives_the_models_packets_for_a_moving_eye(dut):
    bench, program = await Bench.start(dut, make), Program.load(SHIPPED_PROGRAM)
    imager, camera = Registers(dut, imager_registers(CONFIG)), Rig(bench)
    blanking = safe_blanking(CONFIG, program) // line_cycles(CONFIG.pixel_bits) + 2
    starts = list(frame_starts([shutter := Shutter(2)] * FRAMES, CONFIG.height, blanking))

    clip = (frame.image for frame in open_clip("demo", frames=16 * FRAMES).frames)
    size, lines = (
        (CONFIG.width, CONFIG.height),
        starts[1] // 16 + 1,
    )  # The eye moves within a frame.
    scene = np.repeat(
        [cv2.resize(i, size, interpolation=cv2.INTER_AREA) // 2 for i in clip], lines, 0
    )
    Pixels(bench, changing(scene)).rolling = True

    await camera.load(program)
    await imager.write(exposure_lines=2, blanking_lines=blanking, pedestal=0, running=1)
    sent = []
    for start in starts:
        sent.append(await camera.check(expected := picture(scene[start:], shutter, 0, 8)))
        pupil = cv2.resize(expected, (CONFIG.grid_width, CONFIG.grid_height)) < 40
        await camera.feed_back((127 * pupil).astype(np.int8).tobytes())
    assert [packet.source.name for packet in sent] == ["WHOLE", *["NETWORK"] * (FRAMES - 1)]
    assert len({packet.roi for packet in sent}) > 2 and any(packet.events for packet in sent[1:])
    assert await camera.read("early") == await camera.read("malformed") == 0
