"""`--mode centroid`: the pupil's position as the sensor itself gives it.

track.csv gains the columns ``verdict``, ``threshold`` and ``dark``. Its pupil is a circle with the
dark area, in the input's pixels. The ``window_`` registers are set to leave out any black bars
round the picture.
"""

import math
from contextlib import ExitStack
from dataclasses import replace

import cv2
import numpy as np

from blisscam.files import SHIPPED_PROGRAM
from blisscam.loop import corners
from blisscam.loop.recorder import Shot
from blisscam.loop.results import Row, pupil_columns
from blisscam.loop.setup import Setup, pipeline_for
from blisscam.modes.centroid.standalone import PROGRAM, budget
from blisscam.modes.session import Panel, Session, eight_bits
from blisscam.tracking.ellipse import Ellipse
from blisscam.video.clip import Frame
from blisscam.video.lens import View
from golden.link.wire import Mode, RoiSource
from golden.modes.centroid.packet import CentroidPacket
from golden.registers import DEFAULT_BUDGET

_ORANGE, _GREEN = (255, 176, 46), (53, 229, 143)
_SOURCES = {
    RoiSource.WHOLE: "the whole sensor",
    RoiSource.TIMEOUT: "the whole sensor, as the prediction took too long",
    RoiSource.IMAGING: "every pixel",
    RoiSource.FIXED: "the fixed ROI",
    RoiSource.NETWORK: "a predicted ROI",
    RoiSource.REUSED: "an earlier frame's ROI",
}
_VERDICTS = {
    "empty": "nothing is dark",
    "saturated": "too much is black or white",
    "shapeless": "nothing is like a pupil",
    "searching": "the host is still looking for the pupil",
}


def start(setup: Setup, stack: ExitStack, *, standalone: bool, threshold: int | None) -> Session:
    first = setup.input.first(clip := setup.input.open())
    if setup.program is SHIPPED_PROGRAM and not setup.build.fit:
        setup = replace(setup, program=PROGRAM)
    pipeline = stack.enter_context(pipeline_for(setup, first, faces=False))
    fit, driver = pipeline.lens.fit, pipeline.loop.driver
    bits = driver.config.pixel_bits
    driver.write(
        mode=Mode.CENTROID,
        standalone=standalone,
        fixed_threshold=threshold is not None,
        threshold=((threshold or 0) + 1 << bits - 8) - 1,
        **corners("window", fit.picture),
    )
    if standalone and setup.settings.budget is DEFAULT_BUDGET:  # So not one that the user gave.
        driver.write(budget=budget(driver.config))

    def shoot(frame: Frame) -> Shot | None:
        driver.submit(image := fit.to_sensor(frame.image))
        if (capture := driver.collect()) is None:
            return None
        packet, coded = capture
        row: Row = driver.cycles() | _row(packet)
        if (
            row["valid"]
            and not standalone
            and packet.source in (RoiSource.WHOLE, RoiSource.TIMEOUT)
        ):
            row |= {"valid": 0, "verdict": "searching"}  # A full frame gives only a first guess.
        if packet.sparse:  # The host's tracker only aims the next ROI.
            pipeline.loop.track(packet.sparse)
        if pupil := _disc(packet) if row["valid"] else None:
            pupil = fit.to_input(pupil)
            row |= pupil_columns(pupil)
        row |= pipeline.gazes[View.EYE].follow(frame.time, pupil, 0)
        return Shot(coded, row, lambda: _panels(eight_bits(image, bits), packet, row, bits))

    return Session(
        clip=clip,
        fit=fit,
        shoot=shoot,
        result=lambda mean: (
            f"a centroid in {mean['valid']:.1%} of the frames"
            + "; the verdicts in track.csv say why" * (not mean["valid"])
        ),
        columns=("verdict", "threshold", "dark"),
        charts=[
            ("Centroid, in the input's pixels", {"pupil_x": "x", "pupil_y": "y"}),
            ("Threshold, codes", {"threshold": "threshold"}),
            ("Samples a frame", {"samples": "in the gate", "dark": "dark"}),
        ],
        note="The pictures are the sensor's. Positions, in captions and charts, are in the input's "
        "pixels. The host draws the dark pixels, sampled or not; the sensor sends their count.",
    )


def _row(packet: CentroidPacket) -> Row:
    return {
        "valid": int(packet.position is not None),
        "verdict": packet.verdict.name.lower(),
        "roi_source": packet.source.name.lower(),
        "threshold": packet.threshold,
        "dark": packet.dark,
        "samples": packet.samples,
    } | corners("roi", packet.gate)


def _disc(packet: CentroidPacket) -> Ellipse | None:
    """A circle with the dark samples' share of the window's area."""
    if not packet.position:
        return None
    diameter = 2 * math.sqrt(packet.gate.area * packet.dark / packet.samples / math.pi)
    return Ellipse(*packet.position, diameter, diameter, 0)


def _panels(image: np.ndarray, packet: CentroidPacket, row: Row, bits: int) -> list[Panel]:
    gated, dark, found = (cv2.cvtColor(image, cv2.COLOR_GRAY2RGB) for _ in range(3))
    below = image <= packet.threshold >> bits - 8
    dark[below] = (70, 110, 200)
    dark[packet.gate.slices][below[packet.gate.slices]] = _ORANGE
    line = 1 + image.shape[1] // 400
    cv2.rectangle(gated, packet.gate[:2], packet.gate[2:], _ORANGE, line)
    if disc := _disc(packet) if row["valid"] else None:
        centre = round(disc.x), round(disc.y)
        cv2.drawMarker(found, centre, _GREEN, cv2.MARKER_CROSS, image.shape[1] // 32, line)
        cv2.circle(found, centre, round(disc.major / 2), _GREEN, line, cv2.LINE_AA)
        place = f"green: x {row['pupil_x']:.1f}, y {row['pupil_y']:.1f} in the input's pixels"
    else:
        place = f"none: {_VERDICTS[row['verdict']]} ({row['verdict']})"
    return [
        ("Gate", gated, f"frame {packet.frame}; orange: what counts of {_SOURCES[packet.source]}"),
        ("Dark", dark, f"up to code {packet.threshold}; orange in the gate, blue outside it"),
        ("Centroid", found, place),
    ]
