"""The face view on real webcam clips, beside a baseline that has no sensor.

Its argument is a folder that has a subfolder for each clip, with face.mp4 and iris.csv in it. Any
further arguments go to `blisscam run`.

The baseline is the centre of the crop that follows the head, plus a fixed offset: the median place
of the reference iris in that clip's crop. It scores well whenever the eye looks ahead, so both are
also scored on the frames in which the reference is turned away from that place.
"""

import math
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from blisscam.tracking.iris import EYE_DISTANCE_MM

HIT = 0.05
"""Like every distance here, a share of that between the eyes."""
TURNED = 10.4 * math.sin(math.radians(10)) / EYE_DISTANCE_MM
"""How far the iris moves in a turn of 10 degrees, on an eyeball of 10.4 mm radius."""


def errors(clip: Path, options: list[str]) -> np.ndarray:
    """Over the labelled frames: ours, the baseline's, and our confidence. NaN is no answer."""
    with TemporaryDirectory() as out:
        run = ["run", str(clip / "face.mp4"), "--engine", "golden", "--out", out, *options]
        subprocess.run([sys.executable, "-m", "blisscam", *run], check=True, stdout=sys.stderr)
        track = np.genfromtxt(Path(out, "track.csv"), delimiter=",", names=True)
    labels = np.genfromtxt(clip / "iris.csv", delimiter=",", names=True)
    labels = labels[labels["frame"] < len(track)]
    track = track[labels["frame"].astype(int)]
    iris, span = labels["left_x"] + 1j * labels["left_y"], labels["eye_distance"]
    across = track["crop_width"] * np.exp(1j * np.radians(track["crop_angle_deg"]))
    with np.errstate(invalid="ignore"):
        in_crop = (iris - track["crop_x"] - 1j * track["crop_y"]) / across
    offset = complex(np.nanmedian(in_crop.real), np.nanmedian(in_crop.imag))
    ours = track["pupil_x"] + 1j * track["pupil_y"] - iris
    baseline = (in_crop - offset) * across
    return np.array([np.abs(ours) / span, np.abs(baseline) / span, track["confidence"]])


def score(error: np.ndarray) -> str:
    return f"{np.mean(error <= HIT):.1%} | {np.nanmedian(error):.1%}" if len(error) else " | "


def main() -> None:
    found = sorted(Path(sys.argv[1]).glob("*/face.mp4")) if sys.argv[1:] else []
    if not found:
        sys.exit("Give a folder that has a subfolder with a face.mp4 and an iris.csv")
    clips = {path.parent.name: errors(path.parent, sys.argv[2:]) for path in found}
    pooled = clips["all"] = np.hstack(list(clips.values()))
    print("| Clip | Frames | Ours: hits | Median error | No sensor: hits | Median error |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (ours, baseline, _) in clips.items():
        for label, chosen in ((name, np.s_[:]), (f"{name}, turned", baseline > TURNED)):
            cells = len(ours[chosen]), score(ours[chosen]), score(baseline[chosen])
            print("|", " | ".join(map(str, (label, *cells))), "|")
    sure = pooled[0][pooled[2] > 0.9]
    print(
        f"\n{len(sure)} frames have a confidence above 0.9, and {np.sum(sure > HIT)} of them miss."
    )


if __name__ == "__main__":
    main()
