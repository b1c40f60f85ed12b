"""What the three modes of the coded exposure have in common."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from blisscam.loop.setup import plan_fit, sensor_for
from blisscam.modes.coded.camera import CodedCamera, CodedFrame
from blisscam.modes.session import Panel, clip_for, made_clip, srgb
from blisscam.video.clip import Clip, first_frame
from blisscam.video.fit import Fit
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer
from golden.modes.coded.pixel import TwoTap

SIZE = (320, 320)
PIXEL = TwoTap()

Demo = Callable[[int, int], Callable[[float], np.ndarray]]
"""Given a width and a height, gives the light at each time."""


def set_up(
    arguments: Namespace, stack: ExitStack, demo: Demo
) -> tuple[Clip, Fit, Callable[[], CodedCamera]]:
    arguments.size = arguments.size or SIZE
    config, connect = stack.enter_context(sensor_for(arguments))
    if arguments.input == "demo":
        clip = made_clip(arguments, 1, demo(config.width, config.height))
        first = first_frame(clip, "demo").image
    else:
        clip, first = clip_for(arguments)
    fit = plan_fit(arguments, first, config)
    return clip, fit, lambda: CodedCamera(connect(), PIXEL, arguments.seed)


def eye(arguments: Namespace, glint: float) -> Demo:
    def demo(width: int, height: int) -> Callable[[float], np.ndarray]:
        renderer, movement = (
            Renderer(arguments.seed, width, height),
            poses(arguments.seed, arguments.fps or 30),
        )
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
    caption = f"{frame.counts.min()} to {frame.counts.max()} of {subexposures} subexposures"
    return "Exposure", (frame.counts * (255 / subexposures)).astype(np.uint8), caption
