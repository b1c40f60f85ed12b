"""Why `--delta` saves less on some cameras, and what a better code could save.

python -m benchmarks.codes VIDEO... samples the middle of some frames of each, at the video's own
scale. Each figure is the bytes of a code over those of plain values, as a range over the videos.
An entropy is that of one frame's residuals, so no one table of code words can do better.
"""

import sys
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from blisscam.report.terminal import format_table
from blisscam.video.sources import open_clip
from golden import rle
from golden.link.wire import RICE_FOR_THETA
from golden.pixel_ctrl.power_up import hashed
from golden.pixel_ctrl.sampling import is_sampled
from golden.rle import differences
from golden.roi import Roi

FRAMES, STEP = 6, 10
BAND = 4
"""Rows that share an entry of the line buffer. Of 1, 2, 4 and 8, this is the best at θ = 6."""


@dataclass(frozen=True)
class Camera:
    scale: float = 1
    noise: float = 0
    """Its standard deviation, in 8-bit levels."""
    gain: float = 1
    bits: int = 8
    theta: int = 6

    def codes(self, image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        image = cv2.resize(image, None, fx=self.scale, fy=self.scale)
        level = 1 << self.bits - 8
        light = self.gain * image.astype(float) + rng.normal(0, self.noise, image.shape)
        return np.clip(np.rint(level * light), 0, 256 * level - 1).astype(np.int64)


CAMERAS = {
    "as recorded": Camera(),
    "enlarged twice": Camera(scale=2),
    "θ = 4": Camera(theta=4),
    "θ = 7": Camera(theta=7),
    "half the gain": Camera(gain=0.5),
    "noise of 2 levels": Camera(noise=2),
    "noise of 5 levels": Camera(noise=5),
    "noise of 2 levels, 10 bits": Camera(noise=2, bits=10),
}


def entropy(residuals: np.ndarray) -> float:
    counts = np.unique(residuals, return_counts=True)[1]
    return float(-counts @ np.log2(counts / len(residuals)))


def adaptive_rice(values: np.ndarray, bits: int) -> int:
    """The shipped words, with a parameter that follows a running mean of the steps."""
    lengths = [differences.words(values, bits, j)[1] for j in differences.CHOICES[1:]]
    total, mean = 0, 0
    for index, step in enumerate(np.abs(np.diff(values, prepend=0)).tolist()):
        total += lengths[min((mean >> 2).bit_length(), len(lengths) - 1)][index]
        mean += step - (mean + 2 >> 2)
    return total


def from_the_left(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Steps from the last sample in the same band of rows, which takes a line buffer."""
    order, steps = np.argsort(rows // BAND, kind="stable"), np.empty_like(values)
    steps[order] = np.diff(values[order], prepend=0)
    return steps


def bits_of(codes: np.ndarray, camera: Camera, frame: int) -> np.ndarray:
    """Plain; then the runs alone, and with each code of the values."""
    height, width = codes.shape
    roi, bits = Roi(width // 4, height // 4, 3 * width // 4, 3 * height // 4), camera.bits
    mask = is_sampled(hashed(0, frame, roi), camera.theta)
    values = codes[roi.slices].T[mask]
    plain = 8 * len(rle.encode(mask.ravel(), values, RICE_FOR_THETA[camera.theta], bits))
    runs, left = plain - bits * len(values), from_the_left(values, np.nonzero(mask)[1])

    def best(line: np.ndarray) -> int:
        return min(differences.words(line, bits, j)[1].sum() for j in differences.CHOICES)

    coded = (
        best(values),
        adaptive_rice(values, bits),
        entropy(np.diff(values, prepend=0)),
        best(np.cumsum(left)),
        entropy(left),
    )
    return np.array([plain, runs, *(runs + size for size in coded)])


def main() -> None:
    videos = [
        [f.image for f in islice(open_clip(name, frames=FRAMES * STEP).frames, 0, None, STEP)]
        for name in sys.argv[1:] or ["demo"]
    ]
    rng, rows = np.random.default_rng(0), []
    for name, camera in CAMERAS.items():
        sizes = np.array(
            [
                sum(bits_of(camera.codes(image, rng), camera, n) for n, image in enumerate(video))
                for video in videos
            ]
        )
        shares = (sizes[:, 1:] / sizes[:, :1]).T
        rows.append((name, *(f"{min(share):.2f} to {max(share):.2f}" for share in shares)))
    codes = ("--delta", "Adaptive Rice", "Entropy", "Line buffer", "Its entropy")
    print(format_table(("Camera", "Runs alone", *codes), rows))


if __name__ == "__main__":
    main()
