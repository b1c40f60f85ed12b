"""The analog half of an event pixel, which the events top leaves outside."""

import numpy as np

EVENT = np.dtype([("time_us", "<i8"), ("x", "<u2"), ("y", "<u2"), ("polarity", "?")])


def contrast_events(light: np.ndarray, times_us: np.ndarray, contrast: float) -> np.ndarray:
    """The events of a scene, in the order of time. ``light`` is positive, as ``[time, y, x]``.

    A pixel fires each time that the logarithm of its light has moved by ``contrast`` from where it
    last fired. Between two of ``times_us``, that logarithm is taken to move in a straight line.
    """
    levels = np.log(light / light[0]) / contrast
    reference = np.zeros(levels.shape[1:])
    events = []
    for before, after, start, end in zip(levels, levels[1:], times_us, times_us[1:], strict=False):
        while (firing := abs(after - reference) >= 1).any():
            for y, x in np.argwhere(firing):
                rose = after[y, x] > reference[y, x]
                reference[y, x] += 1 if rose else -1
                share = (reference[y, x] - before[y, x]) / (after[y, x] - before[y, x])
                events.append((int(start + share * (end - start)), x, y, rose))
    return np.sort(np.array(events, EVENT), order="time_us")
