import numpy as np
import pytest

from blisscam.driver import Driver
from blisscam.engines.base import GoldenEngine
from blisscam.errors import BlisscamError
from golden.config import Config
from golden.pixel_ctrl.events import pool, strided
from golden.roi import Roi
from tb import stimulus

RANDOM = np.random.default_rng(0).integers(1024, size=(400, 640), dtype=np.uint16)


@pytest.fixture
def driver():
    return Driver(GoldenEngine(Config()))


def test_every_sample_is_its_pixel_and_lies_in_the_roi(driver):
    rng = np.random.default_rng(1)
    for theta in range(10):
        roi = stimulus.random_roi(rng, driver.config)
        driver.write(
            fixed_theta=1,
            theta=theta,
            fixed_roi=1,
            **{f"roi_{k}": v for k, v in roi._asdict().items()},
        )
        values, mask = driver.capture(RANDOM)[0].image()
        assert mask.sum() == mask[roi.slices].sum() > 0
        assert np.array_equal(values, RANDOM * mask)


@pytest.mark.parametrize(
    "image", [RANDOM, 0 * RANDOM, RANDOM | 1023], ids=["noise", "black", "white"]
)
def test_the_stream_is_within_three_percent_of_the_entropy(driver, image):
    driver.write(fixed_theta=1, theta=6)
    packet, coded = driver.capture(image)
    rate = packet.mask.mean()
    entropy = -packet.mask.size * (rate * np.log2(rate) + (1 - rate) * np.log2(1 - rate))
    assert rate == pytest.approx(0.172, abs=0.003)
    assert 8 * len(coded) <= 1.03 * (entropy + 10 * len(packet.values))


@pytest.mark.parametrize(("setting", "stride"), list(enumerate([1, 1, 2, 2, 4, 4, 4, 4])))
def test_a_stride_keeps_the_scale_and_begins_with_the_next_hold(setting, stride):
    config = Config(width=160, height=100, stride=True)
    driver, dark = Driver(GoldenEngine(config)), np.zeros((100, 160), np.uint8)
    driver.capture(dark)
    driver.write(event_stride=setting)
    counts = [driver.capture(image)[0].events for image in (~dark, dark)]
    assert counts == [config.pixels, config.pixels // stride**2]
    events = np.zeros((400, 640), bool)
    events[16:20, 32:48] = True
    cells = pool(strided(events, stride), Config(), stride)
    assert cells[1, 2] == cells.sum() == 32


def test_imaging_sends_every_pixel_and_an_8_bit_input_is_multiplied_by_four(driver):
    driver.write(imaging=1)
    packet, coded = driver.capture((RANDOM >> 2).astype(np.uint8))
    values, mask = packet.image()
    assert mask.all() and np.array_equal(values, RANDOM & ~np.uint16(3))
    assert len(coded) < 1.005 * RANDOM.size * 10 / 8


def test_the_default_budget_just_admits_theta_7_on_a_whole_frame(driver):
    packet, _ = driver.capture(RANDOM)
    assert (packet.theta, packet.roi, packet.events) == (7, Roi(0, 0, 639, 399), 0)


@pytest.mark.parametrize(
    "change",
    [
        {"width": 1},
        {"height": 2049},
        {"width": 64.0},
        {"pixel_bits": 12},
        {"array_size": 3},
        {"grid_width": 65},
    ]
    + [
        {"weight_bytes": 65535},
        {"activation_bytes": 8},
        {"channels": 100},
        {"watchdog_cycles": 0},
    ],
)
def test_a_bad_build_is_refused(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        Config(**change)


def test_the_driver_refuses_what_the_sensor_would_misread(driver):
    for message, attempt in {
        "cannot be written": lambda: driver.write(width=3),
        "0 to 15": lambda: driver.write(theta=16),
        "no register": lambda: driver.read("gain"),
        "shape": lambda: driver.capture(RANDOM.T),
        "below 1024": lambda: driver.capture(RANDOM + 1),
        "feedback must have": lambda: driver.feed_back(np.zeros(5, np.int8)),
    }.items():
        with pytest.raises(BlisscamError, match=message):
            attempt()
