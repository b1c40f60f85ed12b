"""On real infrared clips. Their reference positions are algorithm-labelled."""

import numpy as np
import pytest

from blisscam.learning.studies.reference import read_places, read_reference, score
from blisscam.video.sources import open_clip

CLIPS = {"wide_gaze": (), "blinks": (), "close_up": (), "binocular": ("--crop", "0,0,192,192")}
BORDER = 60

CHANGES = {
    "as it is": (lambda image: image, lambda x, y, w, h: (x, y)),
    "mirrored": (lambda image: image[:, ::-1], lambda x, y, w, h: (w - 1 - x, y)),
    "upside down": (lambda image: image[::-1, ::-1], lambda x, y, w, h: (w - 1 - x, h - 1 - y)),
    "darkened": (lambda image: image // 4, lambda x, y, w, h: (x, y)),
    "black border": (
        lambda image: np.pad(image, BORDER),
        lambda x, y, w, h: (x - BORDER, y - BORDER),
    ),
}
"""What is done to each picture, and how a position in it goes back to the original."""


@pytest.mark.signoff
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", CLIPS)
def test_the_default_tracker_hits_95_percent_at_20x(eyes, run, tmp_path, name, change):
    forward, back = CHANGES[change]
    frames = open_clip(str(eyes / name / "eye.mp4"), frames=None).frames
    images = [frame.image[:, :192] if CLIPS[name] else frame.image for frame in frames]
    np.save(tmp_path / "clip.npy", [forward(image) for image in images])
    result = run(tmp_path / "clip.npy")
    (tmp_path / "clip.npy").unlink()
    places = read_places(result.folder / "track.csv")
    places = {i: p and back(*p, *images[0].shape[::-1]) for i, p in places.items()}
    reference = read_reference(eyes / name / "pupil.csv")
    found, reduction = score(places, reference), result.summary["pixel_reduction"]
    print(f"{name}, {change}: {found}, {reduction:.1f}x")
    assert found.hit_rate >= 0.95 and reduction >= 20
    if name == "binocular":
        # Its reference lies 0.6 px from where Pupil Labs' detector finds the pupil too (see
        # docs/results.md), so the half-pixel limit can be put only on the scatter round that.
        offsets = [np.subtract(places[i], known[:2]) for i, known in reference.items() if places[i]]
        assert np.median(np.hypot(*(offsets - np.median(offsets, axis=0)).T)) <= 0.5
        assert found.median_pixels <= 0.8
    else:
        assert found.median_share <= 0.02


def score_of(result, eyes, name):
    return score(
        read_places(result.folder / "track.csv"), read_reference(eyes / name / "pupil.csv")
    )


def at_its_own_size(eyes, name):
    clip = eyes / name / "eye.mp4"
    height, width = next(open_clip(str(clip), frames=1).frames).image.shape
    return clip, *CLIPS[name], "--size", "192x192" if CLIPS[name] else f"{width}x{height}"


@pytest.mark.signoff
@pytest.mark.parametrize("name", CLIPS)
def test_a_fifth_of_the_samples_is_enough_if_the_search_has_more(eyes, run, name):
    result = run(*at_its_own_size(eyes, name), "--budget", 0.01, "--search-budget", 0.055)
    found = score_of(result, eyes, name)
    print(f"Figure: {name}, budget 0.01: {found}, {result.summary['input_reduction']:.1f}x")
    assert found.hit_rate >= 0.95


@pytest.mark.signoff
@pytest.mark.parametrize("name", CLIPS)
def test_differences_save_a_fifth_of_the_link(eyes, run, name):
    options = (eyes / name / "eye.mp4", *CLIPS[name], "--pixel-bits", 8, "--frames", 300)
    share = len(run(*options, "--delta").stream) / len(run(*options).stream)
    print(f"Figure: {name}: {share:.2f} of the bytes with --delta")
    assert share <= 0.8


@pytest.mark.parametrize("tracker", ["vit", pytest.param("geometric", marks=pytest.mark.signoff)])
@pytest.mark.parametrize("name", CLIPS)
def test_a_sensor_of_the_clips_own_size_does_as_well(eyes, run, name, tracker):
    result = run(*(options := at_its_own_size(eyes, name)), "--tracker", tracker)
    found = score_of(result, eyes, name)
    reduction = result.summary["input_reduction"]
    print(f"Figure: {name} at {options[-1]}, {tracker}: {found}, {reduction:.1f}x")
    assert result.summary["view"] == "eye" and reduction >= 20
    assert found.hit_rate >= {"vit": 0.95, "geometric": 0.8}[tracker]


@pytest.mark.signoff
@pytest.mark.parametrize("name", CLIPS)
def test_the_geometric_tracker_hits_80_percent(eyes, run, name):
    result = run(eyes / name / "eye.mp4", *CLIPS[name], "--tracker", "geometric")
    found = score_of(result, eyes, name)
    print(f"{name}, geometric: {found}, {result.summary['pixel_reduction']:.1f}x")
    assert found.hit_rate >= 0.8 and result.summary["pixel_reduction"] >= 20


def test_three_real_blinks_are_three_blinks(eyes, run):
    blinks = [int(row["blink"]) for row in run(eyes / "blinks" / "eye.mp4").rows]
    assert (np.diff(blinks) == 1).sum() == 3


@pytest.mark.signoff
@pytest.mark.parametrize("name", CLIPS)
@pytest.mark.parametrize("engine", ["rtl", "chip"])
def test_the_rtl_gives_the_models_stream_for_100_frames(eyes, run, name, engine):
    options = (eyes / name / "eye.mp4", *CLIPS[name], "--frames", 100)
    rtl = run(*options, "--engine", engine)
    assert rtl.stream == run(*options).stream
    assert sum(row["roi_source"] == "network" for row in rtl.rows) > 50
