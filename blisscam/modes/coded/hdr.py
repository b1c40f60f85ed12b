"""`--mode hdr`: each pixel stops its own exposure before it fills up.

Each frame is saved as ``N.npy``, floats in the input's units, and as ``N.png``, tone-mapped.
"""

from contextlib import ExitStack

import numpy as np

from blisscam.errors import plural
from blisscam.loop.recorder import Shot
from blisscam.loop.setup import Setup
from blisscam.modes.coded import two_tap
from blisscam.modes.coded.radiance import is_full, radiance, tone_mapped
from blisscam.modes.coded.two_tap import PIXEL
from blisscam.modes.session import Panel, Session, linear, srgb
from blisscam.video.clip import Frame
from golden.modes.coded.formats import MOST_SUBEXPOSURES, Source
from golden.modes.coded.packet import MaskPacket

GLINT = 150.0
"""A glint's brightness over the skin's. Assumed: a cornea mirrors a few percent of a lamp."""

WHITE_WELLS = 1.5
"""Full wells that white would fill in a whole frame."""

TOO_BRIGHT = "over 1 % of the pixels filled up; lower --light, or give more --subexposures"


def start(
    setup: Setup, stack: ExitStack, *, light: float | None, subexposures: int | None
) -> Session:
    rig = two_tap.Rig(setup, stack, two_tap.eye(setup.input, GLINT))
    camera, count, notes = rig.start(), subexposures or MOST_SUBEXPOSURES, rig.clip.notes
    white = WHITE_WELLS * (light or 1) * PIXEL.full_well / count

    def shoot(frame: Frame) -> Shot:
        charge = linear(rig.fit, frame.image) * white
        taken = camera.expose(lambda _: charge, Source.ADC2, count)
        found = radiance(taken, PIXEL, count)
        mapped = tone_mapped(found)
        row = {
            "samples": found.size,
            "clipped": int(np.count_nonzero(is_full(taken, PIXEL))),
            "clipped_uncoded": int(np.count_nonzero(charge * count > PIXEL.full_well)),
            "shortest": int(taken.counts.min()),
        }

        if row["clipped"] > found.size / 100 and TOO_BRIGHT not in notes:
            notes.append(TOO_BRIGHT)

        def panels() -> list[Panel]:
            long = charge * count / PIXEL.full_well
            short, deviation = long / max(long.max(), 1), PIXEL.read_noise / PIXEL.full_well
            noise = np.random.default_rng(0).normal(0, deviation, long.shape)
            return [
                ("HDR", mapped, f"frame {taken.masks[0].frame}, tone-mapped"),
                ("Uncoded, long", srgb(long + noise), "the whole frame's time"),
                ("Uncoded, short", srgb(short + noise), "so that nothing clips"),
                two_tap.tap_panels(taken)[0],
                two_tap.count_panel(taken, count),
                *(_mask_panel(mask, mapped) for mask in taken.masks[1:]),
            ]

        return Shot(taken.coded, row, panels, {".npy": found / np.float32(white), ".png": mapped})

    return rig.session(
        shoot,
        result=lambda mean: (
            f"{mean['clipped']:,.0f} pixels clipped, against {mean['clipped_uncoded']:,.0f} uncoded"
        ),
        columns=("clipped", "clipped_uncoded", "shortest"),
        charts=[("Clipped pixels a frame", {"clipped": "coded", "clipped_uncoded": "uncoded"})],
        note="The pixels and the modulators are modelled, and so are both uncoded pictures.",
    )


def _mask_panel(packet: MaskPacket, picture: np.ndarray) -> Panel:
    """Drawn over the picture, since few pixels may have stopped, or none."""
    stopped = packet.mask == 0
    drawn = np.where(stopped[..., None], np.array((255, 176, 46), np.uint8), picture[..., None])
    caption = f"orange where exposure has stopped: {plural(int(stopped.sum()), 'pixel')}"
    return f"Mask {packet.subexposure}", drawn, caption
