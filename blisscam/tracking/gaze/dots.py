"""The live view's calibration: nine dots are shown in turn, and a map is fitted to them."""

from collections.abc import Mapping

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.tracking.gaze.calibration import Calibration, calibrated
from blisscam.tracking.gaze.calibration_file import Screen
from blisscam.tracking.gaze.fitting import LEAST_TARGETS
from blisscam.tracking.gaze.fixations import Observation
from blisscam.tracking.gaze.refracting_fit import Camera
from blisscam.tracking.gaze.targets import angles_to
from blisscam.tracking.gaze.track import observation

PLACES = [(0.0, 0.0)] + [(0.8 * x, 0.8 * y) for y in (1, 0, -1) for x in (-1, 0, 1) if x or y]
"""On the screen, from -1 to 1: right, and up."""
SETTLE_SECONDS, HOLD_SECONDS = 0.7, 0.8
LEAST_FRAMES = 3
STEADY = 0.12
"""At a steady dot, half the frames lie within this share of the pupil's diameter (3 degrees)."""
STEADY_MM = 0.6
LEAST_DOTS = LEAST_TARGETS + 1
"""With fewer, the fit cannot be checked at a dot that it has not seen."""
WORST_SHARE, WORST_SHARE_ON_FACE = 1 / 3, 1 / 2
"""The largest acceptable error at a left-out dot, as a share of the error of always guessing the
screen's middle. On a 24-inch screen at 60 cm, the limits are 5.6 and 8.4 degrees."""


class Dots:
    """Steps through the dots. Give `add` each frame's row while the dot at ``place`` is shown."""

    def __init__(self, screen: Screen) -> None:
        self.screen, self._left = screen, list(PLACES)
        self.number, self.count = 1, len(PLACES)
        """Of the present dot, and of all. A dot with no steady pupil comes once more at the end."""
        self.held: dict[tuple[float, float], Observation] = {}
        self._rows: list[Mapping[str, float]] = []
        self._since: float | None = None
        self._side: str | None = None

    @property
    def place(self) -> tuple[float, float] | None:
        """None after the last dot."""
        return next(iter(self._left), None)

    def add(self, row: Mapping[str, float], side: str | None) -> None:
        """``side`` names the eye of a face, and is None for a close-up."""
        if self.held and side != self._side:
            raise BlisscamError("the view changed from a close-up to a face; try again")
        self._side = side
        if self._since is None:  # The first dot has longer, as the whole screen has just changed.
            self._since = row["time_s"] + SETTLE_SECONDS * (self.number == 1)
        held_for = row["time_s"] - self._since - SETTLE_SECONDS
        self._rows += [row] * (held_for >= 0)
        if held_for < HOLD_SECONDS or len(self._rows) < LEAST_FRAMES:
            return
        place = self._left.pop(0)
        if fixation := self._fixation():
            self.held[place] = fixation
        elif self.number <= len(PLACES):
            self._left.append(place)
            self.count += 1
        self.number, self._rows, self._since = self.number + 1, [], None

    def _fixation(self) -> Observation | None:
        seen = [one for row in self._rows if (one := observation(row, bool(self._side)))]
        if 2 * len(seen) <= len(self._rows):
            return None
        held = Observation.median(seen)
        spread = np.median([abs(one.place - held.place) for one in seen])
        return held if spread < (STEADY_MM if self._side else STEADY * held.diameter) else None

    def fit(self, camera: Camera) -> Calibration:
        """Refuses a fit that does not tell where on the screen the eye looks."""
        remedy = "keep your head still, and look at each dot until it moves"
        if len(self.held) < LEAST_DOTS:
            raise BlisscamError(
                f"the eye was steady at {len(self.held)} of the {len(PLACES)} dots, and "
                f"{LEAST_DOTS} are needed; {remedy}"
            )
        targets = np.array([angles_to(place, self.screen) for place in self.held])
        try:
            made = calibrated(targets, list(self.held.values()), camera, self._side)
        except (BlisscamError, ValueError):  # The second is SciPy's, where no eye fits at all.
            raise BlisscamError(
                f"the eye did not move from dot to dot; check the screen's size, {remedy}"
            ) from None
        share = WORST_SHARE_ON_FACE if self._side else WORST_SHARE
        limit = share * np.hypot(*targets.T).mean()
        if not (error := made.unseen_error or made.errors.mean()) <= limit:
            raise BlisscamError(
                f"the fit is {error:.1f} degrees off at a dot that it has not seen, "
                f"and more than {limit:.1f} is of no use on this screen; {remedy}"
            )
        return made
