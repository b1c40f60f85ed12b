"""The file that holds an eye model."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from blisscam.errors import BlisscamError
from blisscam.files import check_version, read_json, replacing
from blisscam.tracking.gaze.correction import CorrectedEye
from blisscam.tracking.gaze.eye_model import EyeModel
from blisscam.tracking.gaze.fixations import Observation
from blisscam.tracking.gaze.refracting import RefractingEye

CLOSE_UP_VERSION, FACE_VERSION, REFRACTING_VERSION, CORRECTED_VERSION = VERSIONS = 1, 2, 3, 4
"""Each version holds a different kind of model, which an older reader must refuse."""

Model = EyeModel | RefractingEye | CorrectedEye
Screen = tuple[float, float]
"""Half the width and half the height of the screen that had the targets, over its distance."""


def save_calibration(
    path: Path, model: CorrectedEye, input_size: tuple[int, ...], screen: Screen | None = None
) -> None:
    stored = {
        "calibration_version": CORRECTED_VERSION,
        "input_size": input_size,
        "eye": asdict(model.eye),
        "across": model.across,
        "up": model.up,
        "fixations": [
            (place.real, place.imag, flatness.real, flatness.imag, diameter, confidence)
            for place, flatness, diameter, confidence, _ in model.fixations
        ],
    }
    with replacing(path) as draft:
        draft.write_text(
            json.dumps(stored | ({"screen": screen} if screen else {}), indent=2) + "\n"
        )


def _numbers(values: Any, count: int) -> Any:
    numbers = tuple(map(float, values))
    if len(numbers) != count or not math.isfinite(sum(numbers)):
        raise ValueError
    return numbers


def _sphere(eye: dict[str, Any], version: int) -> EyeModel:
    model = EyeModel(
        centre=_numbers(eye["centre"], 2),
        radius=_numbers(eye["radius"], 2),
        nearness=float(eye["nearness"]),
        turn=_numbers(eye["turn"], 3),
        on_face=eye["on_face"] if version == FACE_VERSION else None,
    )
    sides = ("left", "right") if version == FACE_VERSION else (None,)
    if not (all(model.radius) and 0 <= model.nearness < 1 and model.on_face in sides):
        raise ValueError
    return model


def _refracting(eye: dict[str, Any]) -> RefractingEye:
    pairs = {name: _numbers(eye[name], 2) for name in ("centre", "middle", "kappa", "own_flatness")}
    sizes = {name: _numbers([eye[name]], 1)[0] for name in ("radius", "focal", "flattening")}
    if min(sizes.values()) <= 0:
        raise ValueError
    return RefractingEye(
        **pairs, **sizes, turn=_numbers(eye["turn"], 3), mirrored=bool(eye["mirrored"])
    )


def _corrected(stored: dict[str, Any]) -> CorrectedEye:
    eye, rows = stored["eye"], [_numbers(row, 6) for row in stored["fixations"]]
    sphere = FACE_VERSION if dict(eye).get("on_face") else CLOSE_UP_VERSION
    if any(diameter <= 0 for *_, diameter, _ in rows):
        raise ValueError
    return CorrectedEye(
        _refracting(eye) if "focal" in eye else _sphere(eye, sphere),
        _numbers(stored["across"], 6),
        _numbers(stored["up"], 6),
        tuple(Observation(complex(x, y), complex(a, b), *rest) for x, y, a, b, *rest in rows),
    )


def read_calibration(path: Path, input_size: tuple[int, ...]) -> tuple[Model, Screen | None]:
    """A close-up's model is in the input's pixels, so it fits only clips of that size."""
    try:
        stored = read_json(Path(path))
        check_version(path, version := stored["calibration_version"], max(VERSIONS))
        eye, (width, height) = stored["eye"], stored["input_size"]
        model: Model
        if version == CORRECTED_VERSION:
            model = _corrected(stored)
        else:
            model = _refracting(eye) if version == REFRACTING_VERSION else _sphere(eye, version)
        screen = _numbers(stored["screen"], 2) if "screen" in stored else None
        if screen and min(screen) <= 0:
            raise ValueError
    except (ValueError, KeyError, TypeError, OverflowError):
        raise BlisscamError(
            f"{path} is not a calibration; `blisscam calibrate` writes one"
        ) from None
    if (width, height) != input_size and not model.on_face:
        raise BlisscamError(
            f"{path} is for {width}x{height} pictures and the input is "
            f"{input_size[0]}x{input_size[1]}; calibrate with a clip from the same camera"
        )
    return model, screen
