"""On real infrared clips. Their reference positions are algorithm-labelled."""

import pytest

from blisscam.evaluation.reference import read_reference, score_track

CLIPS = {"wide_gaze": (), "blinks": (), "close_up": (), "binocular": ("--crop", "0,0,192,192")}


@pytest.mark.parametrize("name", CLIPS)
def test_the_geometric_tracker_hits_80_percent_at_20x(eyes, run, name):
    result = run(eyes / name / "eye.mp4", *CLIPS[name])
    score = score_track(result.folder / "track.csv", read_reference(eyes / name / "pupil.csv"))
    assert score.hit_rate >= 0.8 and result.summary["pixel_reduction"] >= 20


@pytest.mark.signoff
@pytest.mark.parametrize("name", CLIPS)
def test_the_rtl_gives_the_models_stream_for_100_frames(eyes, run, name):
    options = (eyes / name / "eye.mp4", *CLIPS[name], "--frames", 100)
    rtl = run(*options, "--engine", "rtl")
    assert rtl.stream == run(*options).stream
    assert sum(row["roi_source"] == "network" for row in rtl.rows) > 50
