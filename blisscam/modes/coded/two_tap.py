"""What the three modes of the coded exposure have in common."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import numpy as np

from blisscam.loop.setup import Setup
from blisscam.modes.coded.camera import CodedCamera, CodedFrame
from blisscam.modes.session import Panel, Session, made_clip, srgb
from blisscam.video.sources import Input
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer
from golden.modes.coded.pixel import TwoTap

SIZE = (320, 320)
PIXEL = TwoTap()

Demo = Callable[[int, int], Callable[[float], np.ndarray]]
"""Given a width and a height, gives the light at each time."""


class Rig:
    """The input clip and the coded camera that sees it. ``session`` makes its `Session`."""

    def __init__(self, setup: Setup, stack: ExitStack, demo: Demo, *options: str) -> None:
        source, self._seed = setup.input, setup.input.seed
        config, self._connect = setup.sensor(stack, *options, size=setup.build.size or SIZE)
        if source.name == "demo":
            self.clip = made_clip(source, 1, demo(config.width, config.height))
        else:
            self.clip = source.open()
        self.fit = source.fit(source.first(self.clip), config)
        self.session = partial(Session, self.clip, self.fit)

    def start(self) -> CodedCamera:
        return CodedCamera(self._connect(), PIXEL, self._seed)


def eye(source: Input, glint: float) -> Demo:
    def demo(width: int, height: int) -> Callable[[float], np.ndarray]:
        renderer = Renderer(source.seed, width, height)
        movement = poses(source.seed, source.fps or 30)
        return lambda _: renderer.radiance(next(movement), glint)[0]

    return demo


def tap_panels(frame: CodedFrame) -> list[Panel]:
    return [
        (f"Tap {n}", srgb(tap / PIXEL.full_well), "ADC1") for n, tap in enumerate(frame.taps, 1)
    ]


def mask_panels(frame: CodedFrame) -> list[Panel]:
    return [
        (f"Mask {m.subexposure}", m.mask * np.uint8(255), "white goes to tap 1")
        for m in frame.masks
    ]


def count_panel(frame: CodedFrame, subexposures: int) -> Panel:
    least, most = frame.counts.min(), frame.counts.max()
    caption = f"{least} to {most} of {subexposures} subexposures; white is all"
    return "Exposure", (frame.counts * (255 / subexposures)).astype(np.uint8), caption
