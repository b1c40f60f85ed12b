"""On real webcam clips. Their iris positions are model-labelled, by MediaPipe."""

import numpy as np
import pytest

from blisscam.files.sheets import read_sheet
from blisscam.learning.studies.reference import read_places
from blisscam.video.sources import open_clip

CHANGES = {
    "as it is": lambda image: image,
    "mirrored": lambda image: image[:, ::-1],
    "half as bright": lambda image: image // 2,
}
LEAST_HITS = {"640x400": 0.9, "160x100": 0.85}
CASES = [
    pytest.param(
        name, change, marks=[pytest.mark.signoff] * (name != "brief" or change != "as it is")
    )
    for name in ("brief", "small", "full_hd")
    for change in CHANGES
]


@pytest.mark.parametrize("size", LEAST_HITS)
@pytest.mark.parametrize(("name", "change"), CASES)
def test_the_iris_is_hit_with_no_flag(faces, run, tmp_path, name, change, size):
    frames = open_clip(str(faces / name / "face.mp4"), frames=None).frames
    np.save(tmp_path / "clip.npy", [CHANGES[change](frame.image) for frame in frames])
    result = run(tmp_path / "clip.npy", "--size", size)
    (tmp_path / "clip.npy").unlink()
    places, last = read_places(result.folder / "track.csv"), result.summary["input_size"][0] - 1
    columns = ("frame", "left_x", "left_y", "right_x", "right_y", "eye_distance")
    errors = []
    for row in read_sheet(faces / name / "iris.csv", columns):
        mirrored = last - row["right_x"], row["right_y"]
        iris = mirrored if change == "mirrored" else (row["left_x"], row["left_y"])
        place = places[int(row["frame"])] or (np.nan, np.nan)
        errors.append(np.hypot(*np.subtract(place, iris)) / row["eye_distance"])
    hits, wrong = np.mean(np.less_equal(errors, 0.05)), np.mean(np.greater(errors, 0.15))
    print(
        f"Figure: {name}, {size}, {change}: {hits:.1%} hits, {wrong:.1%} wrong, median error "
        f"{np.nanmedian(errors):.1%}, {result.summary['input_reduction']:.2f}x"
    )
    assert hits >= LEAST_HITS[size] and wrong <= 0.01


@pytest.mark.signoff
def test_the_rtl_gives_the_models_stream(faces, run):
    options = (faces / "small" / "face.mp4", "--frames", 30)
    assert run(*options, "--engine", "rtl").stream == run(*options).stream
