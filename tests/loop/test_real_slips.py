"""The slip filter on real infrared clips, whose pictures are moved half way through."""

import numpy as np
import pytest

from blisscam.video.sources import open_clip

IRISES = {"wide_gaze": 230, "blinks": 193, "close_up": 350, "binocular": 57}
"""Their widths in pixels, read roughly from each first frame."""
MISSED = pytest.mark.xfail(reason="the eye is shut at the shift, and hardly moves after it")
SHIFTED = ["wide_gaze", "close_up", "binocular"]


@pytest.mark.signoff
@pytest.mark.parametrize(
    ("name", "irises"),
    [(name, 0) for name in IRISES]
    + [pytest.param(name, 0.25, marks=() if name in SHIFTED else MISSED) for name in IRISES],
)
def test_a_shift_is_the_only_slip(eyes, run, tmp_path, name, irises):
    frames = list(open_clip(str(eyes / name / "eye.mp4"), frames=None).frames)
    images = np.array([frame.image[:, : 192 if name == "binocular" else None] for frame in frames])
    half, shift = len(frames) // 2, round(irises * IRISES[name])
    moved = np.pad(images[half:], ((0, 0), (0, 0), (shift, 0)), "edge")
    images[half:] = moved[..., : images.shape[2]]
    np.save(tmp_path / "clip.npy", images)
    slips = run(tmp_path / "clip.npy", "--fps", half / frames[half].time).summary["slips"]
    (tmp_path / "clip.npy").unlink()
    print(f"Figure: {name}, moved by {shift} px at {frames[half].time:.1f} s: {slips}")
    expected = [frames[half].time] * bool(shift)
    assert [slip["time_s"] for slip in slips] == pytest.approx(expected, abs=3)
