"""Tells a slip of the headset from a glance, which is a turn of the eye.

A glance moves the pupil and changes its shape. A slip only moves it. However, a real pupil's shape
differs from the eye model's by as much as several degrees of gaze would change it. So the filter
needs strong evidence:

- That difference repeats whenever the eye looks the same way. The filter learns it, from the
  calibration and then from the run, and counts only what remains as evidence.
- A second look at the same place counts for little, and no single fixation can decide.
- In a glance, a glint moves about half as far as the pupil. In a slip, it moves just as far, which
  is strong evidence. A glint that does neither may be another lamp's, so the pupil's shape must
  then confirm the slip.
- A slip is accepted at odds of 100 to 1, and its size is refined afterwards.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blisscam.tracking.gaze.correction import terms
from blisscam.tracking.gaze.fixations import UNSEEN, Fixation, Observation
from blisscam.tracking.gaze.refracting import RADIUS_MM, RefractingEye
from blisscam.tracking.gaze.refracting_fit import SHAPE_ERROR, shape_doubt

REACH_MM, STEP_MM = 5.5, 0.22
SLIP_MM, SLIPS_PER_SECOND = 1.5, 0.003
"""The spread of one slip along each axis, and how often there is one."""
LEAST_MM, ODDS = 0.5, 100
"""A slip is accepted at these odds that the shift has changed by more than this distance."""
MOST_EVIDENCE = 4.0
"""The most log-odds that one fixation can give, since an eyelid may have spoiled its shape."""
MISFIT = math.log(0.1 / 0.3**2)
"""The log-likelihood of an outlier: one shape in ten is assumed to be wrong by about 0.3."""

SPAN_MM = 3.0
STRAY = SHAPE_ERROR * np.array([1.5, 1, 1, 0.4, 0.4, 0.4, 3])
"""The usual size of each term of the shape's error: the `terms` of the pupil's place over
``SPAN_MM``, and the logarithm of its diameter."""
ROUGH = 4
"""The factor by which ``STRAY`` grows when there is no calibration to start from."""
FORGET_SECONDS = 1000
"""The time in which those terms may drift by their usual size."""
SCATTER, LEAST_SCATTER = 0.025, 0.008
"""The noise of a shape round those terms: its initial value, and its lower limit."""

GLINT_SHARE, GLINT_SHARE_SPREAD, GLINT_MM = 0.5, 0.12, 0.1
"""A glint's movement in a glance as a share of the pupil's, that share's spread, and its noise."""
GLINT_ODDS = {True: 30.0, False: 0.01}
"""The odds of a slip that a glint suggests, by whether the glint moved exactly as the pupil did."""

_SIDE = np.arange(-round(REACH_MM / STEP_MM), round(REACH_MM / STEP_MM) + 1) * STEP_MM
_SQUARE = (_SIDE + 1j * _SIDE[:, None]).ravel()
_GRID = np.array(sorted(_SQUARE[abs(_SQUARE) <= REACH_MM], key=abs), np.complex64)
"""In millimetres. The first is no shift."""


class Slip(NamedTuple):
    time_s: float
    mm: float
    """How far the eyeball then is from where it began."""


class _Shapes:
    """For each shift of the grid, a Kalman filter of the terms of the shape's error."""

    def __init__(self, sizes: np.ndarray) -> None:
        self._means = np.zeros((len(sizes), len(_GRID)), np.complex64)
        self._covariances = np.tile(np.diag(sizes**2)[..., None], len(_GRID)).astype(np.float32)
        self._scatters = np.full(len(_GRID), SCATTER**2, np.float32)
        self._count = 6.0

    def forget(self, seconds: float) -> None:
        for term, size in enumerate(STRAY.tolist()):
            self._covariances[term, term] += size**2 * min(seconds / FORGET_SECONDS, 1)

    def copy(self, source: int, to: np.ndarray) -> None:
        for state in (self._means, self._covariances, self._scatters):
            state[..., to] = state[..., [source]]

    def learn(self, at: np.ndarray, errors: np.ndarray, doubt: float, weight: float) -> np.ndarray:
        """``at`` has the terms. Gives the errors' log-likelihood, as Student's t of 6 degrees."""
        at, errors = at.astype(np.float32, "C"), errors.astype(np.complex64)
        leverage = np.einsum("ijn,jn->in", self._covariances, at)
        unknown, scatter = (leverage * at).sum(axis=0), self._scatters * doubt**2
        surprise = errors - (self._means * at).sum(axis=0)
        squares = np.abs(surprise) ** 2 / (unknown + scatter)
        likelihood = -np.log(unknown + scatter) - 4 * np.log1p(squares / 6)

        trust = np.minimum(8 / (6 + squares), 1)
        gain = leverage * (trust / (unknown + scatter / weight))
        self._means += gain * surprise
        self._covariances -= gain[:, None] * leverage
        self._count = min(self._count + weight, 40)
        rate = weight / self._count * scatter / (unknown + scatter)
        self._scatters *= 1 + rate * (4 * squares / (6 + squares) - 1)
        np.maximum(self._scatters, LEAST_SCATTER**2, out=self._scatters)
        return likelihood


class SlipFilter:
    """A Bayesian filter over a grid of shifts, each with its own model of the shape's error.

    ``known`` are fixations with no slip, and ``doubt`` is the probability of a slip since then.
    ``rough`` says that the eye model is only a guess, so its shapes may be far off.
    """

    def __init__(
        self,
        eye: RefractingEye,
        known: Sequence[Observation] = (),
        *,
        doubt: float = 0.0,
        rough: bool = False,
    ) -> None:
        self._eye, self._pixels = eye, float(eye.radius / RADIUS_MM)
        self._shapes = _Shapes(STRAY * (ROUGH if rough else 1))
        self._usual = Observation.median(known) if known else None
        for seen in known:
            self._learn(seen, 1, 0 * _GRID)
        self._belief, self._began = (_GRID == 0).astype(float), np.zeros(len(_GRID))
        self._doubt, self._glinted = doubt, np.array([UNSEEN, UNSEEN])
        self._glint_odds = dict(GLINT_ODDS)
        self._last: Fixation | None = None
        self.history: list[tuple[float, complex]] = []
        """Each shift in pixels, with the time from which it holds."""
        self.slips: list[Slip] = []

    @property
    def shift(self) -> complex:
        return self.history[-1][1] if self.history else 0j

    def see(self, fixation: Fixation) -> None:
        if fixation.weight < 0.1 or np.isnan(fixation.seen.flatness):
            return
        self._may_slip(fixation)
        self._last = fixation
        likelihood = self._learn(fixation.seen, fixation.weight, _GRID)
        evidence = np.maximum(likelihood, max(likelihood.max() - MOST_EVIDENCE, MISFIT))
        self._belief *= np.exp(fixation.weight * evidence)
        self._belief /= self._belief.sum()
        self._decide(fixation.time)
        if np.isfinite(fixation.seen.glint):
            self._glinted = self._unslipped(fixation.seen)

    def _unslipped(self, seen: Observation) -> np.ndarray:
        """The pupil and the glint in millimetres, less the likeliest shift."""
        return np.array([seen.place, seen.glint]) / self._pixels - _GRID[self._belief.argmax()]

    def _learn(self, seen: Observation, weight: float, shifts_mm: np.ndarray) -> np.ndarray:
        self._usual = usual = self._usual or seen
        place = ((seen.place - usual.place) / self._pixels - shifts_mm) / SPAN_MM
        dilation = np.full(len(_GRID), math.log(seen.diameter / usual.diameter), np.float32)
        values = np.vstack([terms(np.c_[place.real, place.imag]).T, dilation])
        errors = seen.flatness - self._eye.expected_flatness(seen.place, shifts_mm * self._pixels)
        doubt = float(shape_doubt(seen.confidence))
        return self._shapes.learn(values, errors, doubt, weight)

    def _may_slip(self, fixation: Fixation) -> None:
        """The prediction step: moves probability from the likeliest shift to the other shifts."""
        best = int(self._belief.argmax())
        steps = _GRID - _GRID[best]
        if last := self._last:
            seconds = max(fixation.time - last.time, 0)
            odds = _bell(steps, SLIP_MM) * min(SLIPS_PER_SECOND * seconds, 1)
        else:
            seconds, odds = self._doubt * FORGET_SECONDS / 3, _bell(steps, SLIP_MM) * self._doubt
        pupil, glint = self._unslipped(fixation.seen) - self._glinted
        if (shown := _slip_shown(pupil, glint, steps)).any():
            together = bool(abs(pupil - glint) < 0.15 * abs(pupil))
            odds += self._glint_odds[together] * shown
            self._glint_odds[together] /= 10  # A sign that keeps coming is no sign of a slip.
        fresh = odds * self._belief[best]
        renewed = np.flatnonzero((fresh > self._belief) & (steps != 0))
        self._shapes.forget(seconds)
        self._shapes.copy(best, renewed)
        self._began[renewed] = fixation.time if last else 0
        self._belief += fresh

    def _decide(self, time: float) -> None:
        best = int(self._belief.argmax())
        near = np.abs(_GRID - self.shift / self._pixels) < LEAST_MM
        if slipped := self._belief[near].sum() < 1 / ODDS or (best == 0 and not near[0]):
            near, time = np.abs(_GRID - _GRID[best]) < LEAST_MM, float(self._began[best])
        elif not self.shift:
            return
        mean = complex(np.average(_GRID[near], weights=self._belief[near])) if best else 0j
        while self.history and self.history[-1][0] >= time:
            self.history.pop()
        if slipped:  # It takes the place of any that was accepted since it began.
            self._glint_odds = dict(GLINT_ODDS)
            self.slips = [slip for slip in self.slips if slip.time_s < time]
            self.slips += [Slip(time, round(abs(mean), 1))] * bool(mean or self.shift)
        self.history.append((time, mean * self._pixels))


def _slip_shown(pupil: complex, glint: complex, steps: np.ndarray) -> np.ndarray:
    """The chance of each step as the slip, if the glint has not moved as in a glance."""
    glance = (pupil - glint) / (1 - GLINT_SHARE)
    slip = pupil - glance
    spread = math.hypot(GLINT_MM, GLINT_SHARE_SPREAD * abs(glance)) / (1 - GLINT_SHARE)
    if not abs(slip) > 4 * spread:
        return np.zeros(len(steps))
    return _bell(steps - slip, 2 * spread)


def _bell(offsets: np.ndarray, spread: float) -> np.ndarray:
    """The chance of each cell of the grid."""
    return np.exp(-(np.abs(offsets / spread) ** 2) / 2) * (STEP_MM / spread) ** 2 / math.tau
