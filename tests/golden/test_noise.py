import numpy as np
import pytest

from golden.config import Config
from golden.noise import Noise, NoisyPixels

CONFIG = Config(width=200, height=200)


def two_frames(level, **figures):
    """In electrons."""
    noise = Noise(**figures)
    pixels, light = NoisyPixels(CONFIG, noise), np.full((200, 200), level)
    return [pixels.expose(light) * (noise.white / 1024) for _ in range(2)], noise


@pytest.mark.parametrize("fps", [120, 500])
@pytest.mark.parametrize("level", [0.04, 0.5])
def test_temporal_variance_is_shot_plus_read_plus_quantisation(fps, level):
    (a, b), noise = two_frames(level, exposure=1 / fps)
    electrons, step = level * 960_000 / fps, noise.white / 1024
    assert a.mean() == pytest.approx(electrons, rel=0.005)
    assert (a - b).var() / 2 == pytest.approx(
        electrons + noise.read_noise**2 + step**2 / 12, rel=0.03
    )


def test_the_fixed_pattern_stays_from_frame_to_frame():
    (a, b), _ = two_frames(0.5, gain_spread=0.02, offset_spread=60)
    assert np.cov(a.ravel(), b.ravel())[0, 1] == pytest.approx((0.02 * 4000) ** 2 + 60**2, rel=0.05)


def test_codes_stay_in_range_and_a_seed_repeats_them():
    light = np.linspace(-1, 3, 200) * np.ones((200, 1))
    a, b = (NoisyPixels(CONFIG, Noise(), 7).expose(light) for _ in range(2))
    assert np.array_equal(a, b) and (a.dtype, a.min(), a.max()) == (np.uint16, 0, 1023)


def test_a_bad_figure_is_refused():
    with pytest.raises(ValueError, match="exposure"):
        Noise(exposure=0)
