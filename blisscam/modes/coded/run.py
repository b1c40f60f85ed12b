"""`--mode coded`: applies the user's masks, through whichever mask source suits them.

Built-in patterns use the pattern generator, programs use the RISC-V core, and pictures use the
Huffman decompressor. Each frame is saved as ``N-taps.npy``, ``N-counts.npy`` and a PNG for each
tap.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from blisscam.driver import Driver
from blisscam.errors import BlisscamError, plural
from blisscam.loop.recorder import Shot
from blisscam.loop.setup import Setup
from blisscam.modes.coded import two_tap
from blisscam.modes.coded.programs import CIRCLES, load_program
from blisscam.modes.coded.two_tap import PIXEL
from blisscam.modes.session import Panel, Session, linear
from blisscam.video.clip import Frame
from blisscam.video.fit import Fit
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.link.wire import Opcode
from golden.modes.coded.formats import MOST_SUBEXPOSURES, Pattern, Source
from golden.modes.coded.huffman import Dictionary
from golden.modes.coded.packet import pack_mask

_PATTERNS = {pattern.name.lower(): pattern for pattern in Pattern}
_DIAGONALS = 0x6969


def start(
    setup: Setup,
    stack: ExitStack,
    *,
    light: float | None,
    subexposures: int | None,
    codes: str | None,
) -> Session:
    codes, count = codes or "random", subexposures
    path, program, masks = CIRCLES if codes == "circles" else Path(codes), b"", []
    if is_program := path.suffix.lower() in (".s", ".asm", ".bin"):
        program = load_program(path)
    rig = two_tap.Rig(setup, stack, two_tap.eye(setup.input, 2.2), *["riscv"] * is_program)
    if not program and codes not in _PATTERNS:
        masks = read_masks(codes, rig.fit.config, count)
    camera, streams = rig.start(), []
    if program:
        source, count = Source.PROGRAM, count or 4
        camera.driver.command(Opcode.PROGRAM, program)
    elif masks:
        source, count, streams = Source.HUFFMAN, len(masks), _upload(camera.driver, masks)
    else:
        source, count = Source.PATTERN, count or 16
        step = -(-rig.fit.config.height // (count if codes == "lines" else round(count**0.5)))
        shape = {"pattern_size": -(-step * 3 // 4), "pattern_step": step}
        seed = setup.input.seed
        camera.driver.write(pattern=_PATTERNS[codes], seed=seed, **shape, pattern_tiles=_DIAGONALS)
    white = 0.8 * (light or 1) * PIXEL.full_well / count
    saving = f", compressed {sum(map(len, masks)) / sum(map(len, streams)):.1f}x" if masks else ""

    def shoot(frame: Frame) -> Shot:
        charge = linear(rig.fit, frame.image) * white
        taken = camera.expose(lambda _: charge, source, count, streams)
        both = [*two_tap.tap_panels(taken), two_tap.count_panel(taken, count)]
        panels: list[Panel] = [*both, *two_tap.mask_panels(taken)]
        pictures = {"-taps.npy": taken.taps, "-counts.npy": taken.counts}
        pictures |= {f"-tap{n}.png": picture for n, (_, picture, _) in enumerate(both[:2], 1)}
        return Shot(taken.coded, {"samples": charge.size}, lambda: panels, pictures)

    return rig.session(
        shoot,
        result=lambda _: f"{plural(count, 'mask')} from the {source.name.lower()} source{saving}",
        note="The pixels and the modulators are modelled.",
    )


def read_masks(name: str, config: Config, count: int | None) -> list[bytes]:
    """Several pictures are a mask each. One alone gives each pixel's share of the subexposures."""
    if not Path(name).exists():
        raise BlisscamError(
            f"--codes {name} is no file, and none of {', '.join(_PATTERNS)}, circles"
        )
    clip, levels, fit = open_clip(name, frames=MOST_SUBEXPOSURES + 1), [], None
    for frame in clip.frames:
        fit = fit or Fit.plan(frame.image, config, bits=1)  # The numbers as they are.
        levels.append(fit.to_light(frame.image))
    if clip.notes or not 0 < len(levels) <= MOST_SUBEXPOSURES:
        raise BlisscamError(
            "; ".join([*clip.notes, f"--codes takes 1 to {MOST_SUBEXPOSURES} whole pictures"])
        )
    if len(levels) == 1:
        counts, count = _exposure_counts(name, levels[0], frame.image.dtype, count)
        return [pack_mask(counts > index) for index in range(count)]
    if count not in (None, len(levels)):
        raise BlisscamError(f"{name} holds {len(levels)} masks; leave --subexposures out")
    middle = max(level.max() for level in levels) / 2  # So 0 and 1 serve as well as 0 and 255.
    return [pack_mask(level > middle) for level in levels]


def _exposure_counts(
    name: str, values: np.ndarray, kind: np.dtype, count: int | None
) -> tuple[np.ndarray, int]:
    """Each pixel's number of subexposures, and the frame's.

    In a grey picture, white means all the subexposures. Any other array holds the numbers.
    """
    top = round(float(values.max()), 3)
    if kind == np.uint8 or (kind == np.uint16 and top >= 1 << 14):
        white = np.iinfo(kind).max
    elif kind.kind == "f" and top <= 1:
        white = 1
    elif round(top) <= (most := count or MOST_SUBEXPOSURES):
        return np.rint(values), count or max(round(top), 1)
    else:
        raise BlisscamError(
            f"{name} holds counts up to {top:g}, and a frame has at most {most} subexposures; "
            "scale them, or give an 8-bit picture"
        )
    return np.rint(values / white * (count or 255)), count or 255


def _upload(driver: Driver, masks: Sequence[bytes]) -> list[bytes]:
    dictionary = Dictionary.for_data(b"".join(masks))
    driver.command(Opcode.DICTIONARY, dictionary.body)
    return list(map(dictionary.compress, masks))
