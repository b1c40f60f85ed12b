import numpy as np
import pytest

from golden.config import Config
from golden.pixel_ctrl import sampling
from golden.pixel_ctrl.events import eventify, pool
from golden.pixel_ctrl.power_up import BiasedCells, hashed
from golden.registers import fair_rates
from golden.roi import Roi

CONFIG = Config()
WHOLE = Roi.whole(CONFIG)


def test_an_event_is_a_change_of_strictly_more_than_sigma():
    before, after = np.array(
        [[100, 100, 100, 100, 0, 1023], [160, 161, 40, 39, 1023, 0]], np.uint16
    )
    assert eventify(before, after, 60).tolist() == [False, True, False, True, True, True]


def test_pooling_gives_shares_in_128ths():
    events = np.zeros((400, 640), bool)
    events[:16, :16], events[16:24, 16:32], events[399, 637:] = True, True, True
    cells = pool(events, CONFIG)
    assert (cells[0, 0], cells[1, 1], cells[24, 39], np.count_nonzero(cells)) == (127, 64, 1, 3)


def test_the_hash_samples_at_the_binomial_rates():
    fair = np.array(fair_rates(CONFIG))
    assert np.round(100 * fair[4:8] / CONFIG.pixels, 1).tolist() == [62.3, 37.7, 17.2, 5.5]
    assert (abs(sampling.calibrate(hashed, 0, 0, CONFIG) - fair) <= 4 * np.sqrt(fair)).all()


def normalised(seed, frame):
    return (np.bitwise_count(hashed(seed, frame, WHOLE)) - 5.0) / np.sqrt(2.5)


@pytest.mark.parametrize(("seed", "frame"), [(0, 0), (12345, 1000)])
def test_the_hash_is_uncorrelated_across_pixels_frames_and_seeds(seed, frame):
    """In standard errors. Chance alone reaches about 4.8 among 256,000 shifts, and 2.7 among 64."""
    ones = normalised(seed, frame)
    spectrum, following = np.fft.rfft2(ones), np.fft.rfft2(normalised(seed, frame + 1))
    for other, skip in ((spectrum, 1), (following, 0)):
        assert (
            abs(np.fft.irfft2(spectrum * other.conj()).ravel()[skip:]).max() / ones.size**0.5 < 5.6
        )
    for bit in range(32):
        for other in (normalised(seed ^ 1 << bit, frame), normalised(seed, frame ^ 1 << bit)):
            assert abs((ones * other).sum()) / ones.size**0.5 < 4.2


def test_the_budget_takes_the_densest_theta_that_fits():
    rates = fair_rates(CONFIG)
    chosen = [
        sampling.choose_theta(rates, area, 14080, CONFIG)
        for area in (1, 37000, 38000, 81920, 81921, 256000)
    ]
    assert chosen == [0, 5, 6, 6, 7, 7]
    assert sampling.choose_theta(rates, 256000, 0, CONFIG) == 10
    assert sampling.choose_theta([1] * 16, 256000, 0, CONFIG) == 15


def test_biased_cells_repeat_themselves_and_calibration_sees_their_skew():
    config = Config(width=160, height=100)
    whole = Roi.whole(config)

    def repeats(bias):
        cells = BiasedCells(config, bias=bias)
        first, second = (sampling.is_sampled(cells(0, frame, whole), 6) for frame in (0, 1))
        return (first & second).sum() / first.sum()

    assert repeats(0) == pytest.approx(0.172, abs=0.03) and repeats(10) > 0.75
    skewed = BiasedCells(config, bias=3, skew=1)
    rates, budget = sampling.calibrate(skewed, 0, 1, config), 3000

    def samples(table):
        theta = sampling.choose_theta(table, config.pixels, budget, config)
        return sampling.is_sampled(skewed(0, 0, whole), theta).sum()

    assert samples(rates) <= budget < samples(fair_rates(config))
