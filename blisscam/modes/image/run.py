"""`--mode image`: an ordinary camera. A scene goes through the sensor's model, raw frames not."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.loop.run import Row
from blisscam.loop.setup import plan_fit, sensor_for
from blisscam.modes.image.auto_control import AutoControl
from blisscam.modes.session import Panel, Session, Shot, clip_for, linear, made_clip, srgb
from blisscam.report.pictures import thumbnail
from blisscam.video.clip import Frame, first_frame
from blisscam.video.fit import Fit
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


def start(arguments: Namespace, stack: ExitStack) -> Session:
    _check(arguments)
    width, height = arguments.size or (Config.width, Config.height)
    if demo := arguments.input == "demo":
        clip = made_clip(arguments, 12, lambda time: np.zeros((height, width), np.float32))
        first = first_frame(clip, "demo").image
    else:
        clip, first = clip_for(arguments, colour=not arguments.raw)
    if arguments.raw:
        width, height = _raw_size(arguments, first)
    arguments.size = width, height + BLACK_ROWS
    config, connect = stack.enter_context(sensor_for(arguments))
    fit = plan_fit(arguments, first, replace(config, height=height, isp=False))
    control, codes = AutoControl(config, arguments.exposure), 1 << config.pixel_bits

    registers = {name: reset for name, _, reset, _ in formats.settings(config)}
    registers |= {"denoise": codes // 64, "frame": 0}
    registers["isp_bypass"] = sum({Stage[name.upper()] for name in arguments.bypass or ()})
    if arguments.raw:
        registers["bayer"] = ORDERS.index(arguments.raw) ^ fit.crop.x0 % 2 ^ fit.crop.y0 % 2 * 2
        expose = _raw_frames(arguments, fit)
    else:
        registers |= tuning(config, Pixel())
        expose = _scene(arguments, config, fit, control, Chart(width, height) if demo else None)
    driver, curve = connect(), srgb(np.linspace(0, 1, codes)).tobytes()
    driver.write(mode=Mode.IMAGE, **registers)
    driver.command(Opcode.TONE, curve)

    def shoot(frame: Frame) -> Shot:
        driver.write(**(gains := control.registers))
        row: Row = (
            {} if arguments.raw else {"exposure": control.lines, "gain": round(control.gain, 3)}
        )
        packet, coded = driver.capture(raw := expose(frame))
        control.update(packet.statistics)
        row |= driver.cycles() | gains | packet.statistics
        row |= {"samples": config.pixels, "mean": round(control.mean, 4)}

        def panels() -> list[Panel]:
            stages = process(raw, registers | gains, curve, config)[1]
            shown = [
                (
                    _CAPTIONS[s],
                    _shown(stages[s] / codes),
                    "bypassed" * bool(registers["isp_bypass"] & s),
                )
                for s in _CAPTIONS
            ]
            return [
                ("Raw", _shown(raw / codes), f"frame {packet.frame}"),
                *shown,
                ("Tone curve", packet.rgb, "as sent"),
            ]

        return Shot(coded, row, panels, {".png": packet.rgb})

    return Session(
        driver=driver,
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


def _check(arguments: Namespace) -> None:
    demo, raw = arguments.input == "demo", arguments.raw
    for flag, given, allowed, reason in (
        ("--raw", raw, not demo, "the demo is a scene"),
        ("--crop", arguments.crop, not demo, "the demo is drawn to fit"),
        ("--shutter", arguments.shutter, demo, "only the demo moves within a frame"),
        ("--black-level", arguments.black_level is not None, raw, "it is for --raw frames"),
        ("--size", arguments.size, not raw, "raw frames keep their size"),
        ("--exposure", arguments.exposure, not raw, "raw frames are exposed already"),
        ("--light", arguments.light, not raw, "raw frames are exposed already"),
    ):
        if given and not allowed:
            raise BlisscamError(f"leave {flag} out: {reason}")


def _raw_size(arguments: Namespace, first: np.ndarray) -> tuple[int, int]:
    width, height = arguments.crop[2:] if arguments.crop else first.shape[::-1]
    if width > MAX_SIDE or height + BLACK_ROWS > MAX_SIDE:
        raise BlisscamError(
            f"raw frames cannot be scaled, and {width}x{height} is more than the sensor's "
            f"{MAX_SIDE}x{MAX_SIDE - BLACK_ROWS}; choose a part with --crop X,Y,W,H"
        )
    return width, height


def _raw_frames(arguments: Namespace, fit: Fit) -> Expose:
    """The shielded rows are made up, at the black level that the user gives."""
    bits, black = fit.config.pixel_bits, arguments.black_level or 0
    if black >= fit.white:
        raise BlisscamError(f"--black-level must be below the input's white, {fit.white:g}")

    def expose(frame: Frame) -> np.ndarray:
        codes = fit.to_sensor(frame.image)
        codes = codes.astype(np.uint16) << bits - 8 if codes.dtype == np.uint8 else codes
        level = int(black * 2**bits / (fit.white + 1))
        return np.pad(codes, ((BLACK_ROWS, 0), (0, 0)), constant_values=level)

    return expose


def _scene(
    arguments: Namespace, config: Config, fit: Fit, control: AutoControl, chart: Chart | None
) -> Expose:
    camera, line = (
        Camera(config, Pixel(), arguments.seed),
        line_cycles(config.pixel_bits) / CLOCK_HZ,
    )
    starts = line * exposure_starts(fit.config.height, global_shutter=arguments.shutter == "global")

    def expose(frame: Frame) -> np.ndarray:
        seconds = control.lines * line
        light = chart.light(frame.time + starts, seconds) if chart else linear(fit, frame.image)
        flux = np.atleast_3d(light) * WHITE_FLUX * (arguments.light or 1)
        return camera.expose(flux, seconds, control.gain)

    return expose
