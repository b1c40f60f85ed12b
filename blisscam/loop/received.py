"""Tracks packets whose pictures the host never had."""

from dataclasses import replace

import numpy as np

from blisscam.driver import Capture
from blisscam.loop import Step
from blisscam.loop.results import LOST, Row
from blisscam.loop.run import Pipeline, Tracked
from blisscam.video.clip import Frame
from blisscam.video.lens import Aim, View
from blisscam.video.mount import Mount
from golden.config import Config


def blank_frame(config: Config) -> Frame:
    """A placeholder input of the sensor's size, so that positions are in the sensor's pixels."""
    return Frame(np.zeros((config.height, config.width), np.uint8), 0)


def track_packet(pipeline: Pipeline, index: int, time: float, capture: Capture | None) -> Tracked:
    """``capture`` is None for a packet that was lost."""
    loop, aim = pipeline.loop, Aim(pipeline.lens.fit, None)
    frame = replace(blank_frame(aim.fit.config), time=time)
    row: Row = {"frame": index, "time_s": round(time, 6)}
    if not capture:
        return Tracked(frame, aim, None, row | LOST)
    step = Step(None, *capture, 0, {}, loop.track(capture[0]))
    gaze = pipeline.gazes[View.FACE if isinstance(aim.fit, Mount) else View.EYE]
    return Tracked(frame, aim, step, row | pipeline.columns(frame, aim.fit, step, gaze))
