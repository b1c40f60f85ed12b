"""Eyes for sensors that are too small for the renderer."""

import numpy as np

from golden.modes.centroid.cascade import CASCADE
from golden.modes.centroid.formats import FIRST_CLEAR, tile_shift, tiles
from golden.modes.centroid.picture import coarsen
from golden.modes.centroid.search import search
from golden.roi import Roi


def drawn_eye(rng, config, *, clear=True):
    """The 8-bit levels of a pupil in an iris, drawn again until the search has no doubt of it.

    Unless it is to be ``clear``, it is so small that a full frame gives only a guess.
    """
    y, x = np.indices((config.height, config.width))
    whole, strict = Roi.whole(config), CASCADE._replace(sure=CASCADE.sure + 20)
    for _ in range(2000):
        across, down = rng.uniform(0.3, 0.7, 2) * (config.width, config.height)
        radii = rng.uniform((1, 3), (2.5, 5)) * 2 ** tile_shift(config)
        image = np.take([20, 90, 200], np.digitize(np.hypot(x - across, y - down), radii))
        picture = coarsen(image << config.pixel_bits - 8, image > 0, whole, config)
        pupil = search(picture, tiles(whole, config), tiles(whole, config), strict, full_frame=True)
        if pupil and (pupil.size >= FIRST_CLEAR) == clear:
            return image
    raise AssertionError("this sensor is too small to find a pupil on")
