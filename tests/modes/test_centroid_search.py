"""The model of the search that a sensor makes when it stands alone."""

import numpy as np
import pytest

from benchmarks import centroid as benchmark
from blisscam.learning.training import cascade_data, cascade_fit
from golden.config import Config
from golden.modes.centroid.cascade import CASCADE
from golden.modes.centroid.formats import WHITE
from golden.modes.centroid.picture import coarsen, level
from golden.modes.centroid.search import search
from golden.roi import Roi

WHOLE = Roi(0, 0, 79, 49)


def test_a_level_is_32_steps_to_an_octave():
    codes = np.array([0, 4, 8, 24, 56, 120, 248, 255], np.uint16)
    assert level(codes, 8).tolist() == [0, 16, 32, 64, 96, 128, 160, WHITE]
    assert np.array_equal(level(4 * codes + 3, 10), level(codes, 8))


def test_a_tile_averages_its_samples_and_an_empty_one_is_as_the_tile_above():
    codes = np.zeros((4, 4), np.uint16)
    codes[0, 0], codes[1, 0], codes[0, 1], codes[3, 3] = 8, 56, 120, 24
    picture = coarsen(
        codes, codes > 0, Roi(0, 0, 3, 3), Config(width=160, height=100, pixel_bits=8)
    )
    assert picture.tolist() == [[96, WHITE], [96, 64]]


@pytest.mark.parametrize("radius", [2.5, 6, 14])
def test_it_takes_the_pupil_and_not_the_iris_a_darker_mole_or_a_black_corner(radius):
    y, x = np.indices((50, 80))
    distance, mole = np.hypot(x - 30, y - 25), np.hypot(x - 70, y - 10) < 3
    places = [distance < radius, distance < 8 + radius, mole, x + y > 110]
    picture = level(np.select(places, [40, 80, 30, 0], 170).astype(np.uint16), 8)
    picture += np.random.default_rng(0).integers(3, size=picture.shape, dtype=np.int16)
    pupil = search(picture, WHOLE, WHOLE, CASCADE, full_frame=True)
    gate = pupil.square(0, Config(width=80, height=50))
    assert distance[pupil.y, pupil.x] <= 0.35 * radius + 1
    assert 2 * radius < gate.width < 4 * radius


def test_the_rival_is_the_mean_of_the_pixels_up_to_each_threshold():
    places = benchmark.ungated(np.uint8([[9, 9, 5], [9, 7, 9]]))
    assert np.isnan(places[:, 4]).all() and places[:, [5, 7]].T.tolist() == [[2, 0], [1.5, 0.5]]


@pytest.mark.signoff
def test_a_short_fit_finds_most_pupils_that_it_has_not_seen():
    shown = list(cascade_data.examples(150))
    exec(cascade_fit.source(cascade_fit.fit(shown[:-150], (3, 6, 6))), made := {})
    right = [
        bool(pupil := search(example.picture, WHOLE, WHOLE, made["CASCADE"], full_frame=False))
        and example.right(np.array([pupil]))[0]
        for example in shown[-150:]
        if example.pupil
    ]
    assert np.mean(right) > 0.5
