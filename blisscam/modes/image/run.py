"""`--mode image`: an ordinary camera. Only scenes, not raw frames, use the pixel model."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.loop.recorder import Shot
from blisscam.loop.results import Row
from blisscam.loop.setup import Setup
from blisscam.modes.image.auto_control import AutoControl
from blisscam.modes.session import Panel, Session, linear, made_clip, srgb
from blisscam.report.pictures import thumbnail
from blisscam.video.clip import Frame
from blisscam.video.fit import Fit
from blisscam.video.sources import Input
from blisscam.video.synthetic.chart import Chart
from golden.config import BLACK_ROWS, MAX_SIDE, Config
from golden.link.wire import Mode, Opcode
from golden.modes.image import formats
from golden.modes.image.camera import FILTERS, Camera, Pixel
from golden.modes.image.formats import GAIN_BITS, ORDERS, SHADING_BITS, Stage
from golden.modes.image.pipeline import process, radius_squared
from golden.modes.image.readout import exposure_starts
from golden.modes.image.timing import line_cycles

CLOCK_HZ = 75e6
WHITE_FLUX = 3e6
"""Photons a second on a pixel that sees white."""

Expose = Callable[[Frame], np.ndarray]

_CAPTIONS = {
    Stage.BLACK: "Black level",
    Stage.SHADING: "Lens shading",
    Stage.DENOISE: "Denoise",
    Stage.DEMOSAIC: "Demosaic",
    Stage.BALANCE: "White balance",
    Stage.MATRIX: "Colour matrix",
}


def tuning(config: Config, pixel: Pixel) -> dict[str, int]:
    """The registers that undo a camera's vignetting and the overlap of its filters."""
    bend = (1 - pixel.vignetting) ** -0.5 - 1
    shading = round(bend * 4**SHADING_BITS / radius_squared(config).max())
    matrix = np.linalg.inv(FILTERS / FILTERS.sum(axis=1, keepdims=True)) * 2**GAIN_BITS
    names = (f"matrix_{out}{source}" for out in "rgb" for source in "rgb")
    weights = {name: round(w) % 4096 for name, w in zip(names, matrix.flat, strict=True)}
    return weights | {"shading": min(shading, 2**SHADING_BITS - 1)}


def start(
    setup: Setup,
    stack: ExitStack,
    *,
    light: float | None,
    raw: str | None,
    black_level: int | None,
    shutter: str | None,
    exposure: int | None,
    bypass: list[str] | None,
) -> Session:
    source, demo = setup.input, setup.input.name == "demo"
    for flag, given, allowed, reason in (
        ("--raw", raw, not demo, "the demo is a scene"),
        ("--crop", source.crop, not demo, "the demo is drawn to fit"),
        ("--shutter", shutter, demo, "only the demo moves within a frame"),
        ("--black-level", black_level is not None, raw, "it is for --raw frames"),
        ("--size", setup.build.size, not raw, "raw frames keep their size"),
        ("--exposure", exposure, not raw, "raw frames are exposed already"),
        ("--light", light, not raw, "raw frames are exposed already"),
    ):
        if given and not allowed:
            raise BlisscamError(f"leave {flag} out: {reason}")
    width, height = setup.build.size or (Config.width, Config.height)
    if demo:
        clip = made_clip(source, 12, lambda time: np.zeros((height, width), np.float32))
    else:
        clip = source.open(colour=not raw)
    first = source.first(clip)
    if raw:
        width, height = _raw_size(source, first.image)
    config, connect = setup.sensor(stack, size=(width, height + BLACK_ROWS))
    fit = source.fit(first, replace(config, height=height, isp=False))
    control, codes = AutoControl(config, exposure), 1 << config.pixel_bits

    registers = {name: reset for name, _, reset, _ in formats.settings(config)}
    registers |= {"denoise": codes // 64, "frame": 0}
    registers["isp_bypass"] = sum({Stage[name.upper()] for name in bypass or ()})
    if raw:
        registers["bayer"] = ORDERS.index(raw) ^ fit.crop.x0 % 2 ^ fit.crop.y0 % 2 * 2
        expose = _raw_frames(fit, black_level or 0)
    else:
        registers |= tuning(config, Pixel())
        expose = _scene(source, config, fit, control, light or 1, shutter == "global")
    driver, curve = connect(), srgb(np.linspace(0, 1, codes)).tobytes()
    driver.write(mode=Mode.IMAGE, **registers)
    driver.command(Opcode.TONE, curve)

    def shoot(frame: Frame) -> Shot:
        driver.write(**(gains := control.registers))
        row: Row = {} if raw else {"exposure": control.lines, "gain": round(control.gain, 3)}
        packet, coded = driver.capture(mosaic := expose(frame))
        control.update(packet.statistics)
        row |= driver.cycles() | gains | packet.statistics
        row |= {"samples": config.pixels, "mean": round(control.mean, 4)}

        def panels() -> list[Panel]:
            stages = process(mosaic, registers | gains, curve, config)[1]
            shown = [("Raw", _shown(mosaic / codes), f"frame {packet.frame}")]
            for stage, title in _CAPTIONS.items():
                bypassed = bool(registers["isp_bypass"] & stage)
                shown.append((title, _shown(stages[stage] / codes), "bypassed" * bypassed))
            return [*shown, ("Tone curve", packet.rgb, "as sent")]

        return Shot(coded, row, panels, {".png": packet.rgb})

    return Session(
        clip=clip,
        fit=replace(fit, config=config),
        shoot=shoot,
        result=lambda _: f"{width}x{height} RGB, in pictures/",
        columns=("exposure", "gain", "mean", *control.registers, *(formats.STATISTICS.names or ())),
        charts=[
            ("Mean, of full scale", {"mean": "before white balance"}),
            ("Exposure, lines", {"exposure": "exposure"}),
            ("White balance, 256ths", {"gain_b": "blue", "gain_r": "red", "gain_g": "green"}),
            ("Sharpness, for focusing", {"sharpness": "steps of green"}),
        ],
        note="The stages between are worked out by the model, and shown through the sRGB curve.",
    )


def _shown(light: np.ndarray) -> np.ndarray:
    """A mosaic is shown at half size, where it gives no moiré."""
    return srgb(thumbnail(light, light.shape[1] // 2) if light.ndim == 2 else light)


def _raw_size(source: Input, first: np.ndarray) -> tuple[int, int]:
    width, height = source.crop[2:] if source.crop else first.shape[::-1]
    if width > MAX_SIDE or height + BLACK_ROWS > MAX_SIDE:
        raise BlisscamError(
            f"raw frames cannot be scaled, and {width}x{height} is more than the sensor's "
            f"{MAX_SIDE}x{MAX_SIDE - BLACK_ROWS}; choose a part with --crop X,Y,W,H"
        )
    return width, height


def _raw_frames(fit: Fit, black: int) -> Expose:
    """The shielded rows are made up, at the black level that the user gives."""
    bits = fit.config.pixel_bits
    if black >= fit.white:
        raise BlisscamError(f"--black-level must be below the input's white, {fit.white:g}")

    def expose(frame: Frame) -> np.ndarray:
        codes = fit.to_sensor(frame.image)
        codes = codes.astype(np.uint16) << bits - 8 if codes.dtype == np.uint8 else codes
        level = int(black * 2**bits / (fit.white + 1))
        return np.pad(codes, ((BLACK_ROWS, 0), (0, 0)), constant_values=level)

    return expose


def _scene(
    source: Input, config: Config, fit: Fit, control: AutoControl, factor: float, at_once: bool
) -> Expose:
    """``factor`` scales the light, and a global shutter exposes the rows ``at_once``."""
    width, height = fit.config.width, fit.config.height
    chart = Chart(width, height) if source.name == "demo" else None
    camera, line = Camera(config, Pixel(), source.seed), line_cycles(config.pixel_bits) / CLOCK_HZ
    starts = line * exposure_starts(height, global_shutter=at_once)

    def expose(frame: Frame) -> np.ndarray:
        seconds = control.lines * line
        light = chart.light(frame.time + starts, seconds) if chart else linear(fit, frame.image)
        flux = np.atleast_3d(light) * WHITE_FLUX * factor
        return camera.expose(flux, seconds, control.gain)

    return expose
