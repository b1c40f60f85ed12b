"""Fits the weights of the centroid's pupil search, on rendered eyes alone.

`python -m blisscam.learning.training.cascade_fit` writes golden/modes/centroid/cascade.py. It
renders 1,200 subjects, and takes about four minutes on one core.

A picture's candidates compete in a softmax with "no pupil", which has a score of 0. Terms are added
one by one, and all weights are fitted again by Newton's method after each. Between rounds, the
wrong candidates that score highest are added to the training set.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from blisscam.learning.training.cascade_data import Example, examples
from golden.modes.centroid import search
from golden.modes.centroid.formats import CENTRE, SIZES, STEPS, Cascade, Term
from golden.modes.centroid.search import Integers, Probes
from golden.roi import Roi

Floats = NDArray[np.float32]
Pair = tuple[int, int, int]

SUBJECTS = 1200
ROUNDS = (4, 12, 24, 24)
"""The number of terms after each round."""
HARDEST = 10
"""The wrong candidates that a round takes from each picture."""
SCALE = 24
"""A score is the logarithm of the odds, multiplied by this."""
FLOOR, SURE = -1.0, 0.25
"""The log-odds needed to keep a track, which become a score of 0, and to start one."""
GIVEN_UP = 0.002
"""The share of true pupils that each term may reject, to reject false candidates early."""

RINGS = (CENTRE, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6)
PAIRS: list[Pair] = [
    *((inner, outer, 0) for inner, outer in combinations(RINGS, 2)),
    *((ring, ring, turn) for ring in RINGS[1:] for turn in (1, 2, 4)),
    *((inner, outer, turn) for inner, outer in pairwise(RINGS[1:]) for turn in (1, 4)),
]
WHOLE, CLASSES = Roi(0, 0, 79, 49), len(STEPS) + 1


class Pool:
    """The training set: the chosen candidates of all pictures, in one list."""

    def __init__(self, shown: Sequence[Example], tried: Sequence[Integers]) -> None:
        rings = []
        for example, some in zip(shown, tried, strict=True):
            probes = Probes(example.picture, WHOLE)
            rings.append([probes.ring(some, ring) for ring in RINGS])
        self.rings = dict(zip(RINGS, np.concatenate(rings, axis=1), strict=True))
        self.size = np.concatenate(tried)[:, 2] - SIZES[0]
        self.owner = np.repeat(np.arange(len(tried)), [len(some) for some in tried])
        self.right = np.concatenate([e.right(t) for e, t in zip(shown, tried, strict=True)])
        self.no_pupil = np.bincount(self.owner, self.right, len(shown)) == 0

    def counts(self, pair: Pair, rows: NDArray[np.intp] | slice = slice(None)) -> Floats:
        """How many directions of each candidate take each of a term's weights."""
        taken = search.classes(self.rings[pair[0]][rows], self.rings[pair[1]][rows], pair[2])
        places = taken + CLASSES * np.arange(len(taken))[:, None]
        counts = np.bincount(places.ravel(), minlength=CLASSES * len(taken))
        return counts.reshape(-1, CLASSES).astype(np.float32)

    def features(self, pairs: Sequence[Pair]) -> Floats:
        return np.hstack([np.eye(len(SIZES), dtype="f")[self.size], *map(self.counts, pairs)])

    def chances(self, scores: Floats) -> tuple[Floats, Floats, float]:
        """Each candidate's probability, the same among only the right candidates, and the loss."""
        odds, pictures = np.exp(scores.clip(-60, 60), dtype=float), len(self.no_pupil)
        total = np.bincount(self.owner, odds, pictures) + 1
        right = np.bincount(self.owner, odds * self.right, pictures) + self.no_pupil
        given, wanted = odds / total[self.owner], odds * self.right / right[self.owner]
        return given.astype("f"), wanted.astype("f"), np.log(total / right).sum()

    def slopes(
        self, features: Floats, rows: NDArray[np.intp], given: Floats, wanted: Floats
    ) -> tuple[Floats, Floats]:
        """The loss's gradient, and a bound on its Hessian, from the ``rows`` that matter."""
        weighted = features * given[rows, None]
        means = np.add.reduceat(weighted, np.flatnonzero(np.diff(self.owner[rows], prepend=-1)))
        return (given - wanted)[rows] @ features, weighted.T @ features - means.T @ means


def _penalty(terms: int) -> Floats:
    """Keeps the weights small, and those of neighbouring classes and sizes alike."""
    bends = [np.diff(np.eye(n), axis=0) for n in (len(SIZES), CLASSES)]
    penalty = np.eye(len(SIZES) + CLASSES * terms)
    penalty[: len(SIZES), : len(SIZES)] += 10 * bends[0].T @ bends[0]
    penalty[len(SIZES) :, len(SIZES) :] += 300 * np.kron(np.eye(terms), bends[1].T @ bends[1])
    return penalty.astype("f")


def _refit(pool: Pool, features: Floats, weights: Floats, steps: int) -> Floats:
    penalty = _penalty((len(weights) - len(SIZES)) // CLASSES)

    def loss(weights: Floats) -> float:
        return pool.chances(features @ weights)[2] + float(weights @ penalty @ weights) / 2

    for _ in range(steps):
        given, wanted, _ = pool.chances(features @ weights)
        rows = np.flatnonzero(given + wanted > 1e-3)
        gradient, hessian = pool.slopes(features[rows], rows, given, wanted)
        step = np.linalg.solve(hessian + penalty, gradient + penalty @ weights).astype("f")
        weights = min((weights - share * step for share in (2, 1, 0.4, 0.1, 0.02)), key=loss)
    return weights


def _next_pair(pool: Pool, scores: Floats, taken: Sequence[Pair]) -> Pair:
    """The pair of rings whose term would lower the loss most, by itself."""
    given, wanted, _ = pool.chances(scores)
    rows, penalty = np.flatnonzero(given + wanted > 0.03), _penalty(1)[len(SIZES) :, len(SIZES) :]

    def gain(pair: Pair) -> float:
        gradient, hessian = pool.slopes(pool.counts(pair, rows), rows, given, wanted)
        return float(gradient @ np.linalg.solve(hessian + penalty, gradient))

    return max((pair for pair in PAIRS if pair not in taken), key=gain)


def _cascade(pool: Pool, pairs: Sequence[Pair], weights: Floats, floor: float) -> Cascade:
    """Rounds to integers, and subtracts each term's pass mark from its weights."""
    starts, tables = np.split(weights * SCALE, [len(SIZES)])
    tables = tables.reshape(-1, CLASSES)
    middles = tables[:, CLASSES // 2, None]
    starts, tables = np.rint(starts + 8 * middles.sum()), np.rint(tables - middles)
    gains = [pool.counts(pair) @ table for pair, table in zip(pairs, tables, strict=True)]
    running = starts[pool.size] + np.cumsum(gains, axis=0)
    order = np.lexsort((running[-1], pool.owner))
    best = order[np.flatnonzero(np.diff(pool.owner[order], append=-1))]
    pupils = best[pool.right[best] & (running[-1, best] >= floor * SCALE)]
    bars = np.r_[np.quantile(running[:-1, pupils], GIVEN_UP, axis=1), floor * SCALE]
    bars = bars[-1] + (bars - bars[-1]) // 8 * 8
    tables -= np.diff(bars, prepend=bars[0])[:, None] / 8
    terms = (Term(*p, tuple(map(int, t))) for p, t in zip(pairs, tables, strict=True))
    return Cascade(tuple(map(int, starts - bars[0])), (*terms,), round((SURE - floor) * SCALE))


def fit(shown: Sequence[Example], rounds: Sequence[int] = ROUNDS) -> Cascade:
    rng, every = np.random.default_rng(0), search.candidates(WHOLE, WHOLE)
    enclosed = [search.enclosed(Probes(e.picture, WHOLE), every) for e in shown]
    tried = [
        some[example.right(some) | (rng.random(len(some)) * len(some) < HARDEST)]
        for example, some in zip(shown, enclosed, strict=True)
    ]
    pairs, weights = [(CENTRE, 0, 0)], np.zeros(len(SIZES) + CLASSES, "f")
    for index, terms in enumerate(rounds, 1):
        pool = Pool(shown, tried)
        weights = _refit(pool, features := pool.features(pairs), weights, 6)
        while len(pairs) < terms:
            pairs.append(_next_pair(pool, features @ weights, pairs))
            features = np.hstack([features, pool.counts(pairs[-1])])
            weights = _refit(pool, features, np.pad(weights, (0, CLASSES)), 2)
        if index < len(rounds):
            lenient = _cascade(pool, pairs, weights, FLOOR - 3)
            for n, example in enumerate(shown):
                probes = Probes(example.picture, WHOLE)
                passed, scores = search.survivors(probes, enclosed[n], lenient)
                wrong = np.flatnonzero(~example.right(passed))
                hardest = passed[wrong[np.argsort(-scores[wrong], kind="stable")[:HARDEST]]]
                tried[n] = np.unique(np.r_[tried[n], hardest], axis=0)
    return _cascade(pool, pairs, weights, FLOOR)


def source(cascade: Cascade) -> str:
    """The text of the model's module."""
    terms = "".join(f"        Term{tuple(term)},\n" for term in cascade.terms)
    return (
        '"""The search\'s weights. `blisscam.learning.training.cascade_fit` writes this file."""'
        "\n\n"
        "from golden.modes.centroid.formats import Cascade, Term\n\n"
        f"CASCADE = Cascade(\n    starts={cascade.starts},\n    terms=(\n{terms}    ),\n"
        f"    sure={cascade.sure},\n)\n"
    )


if __name__ == "__main__":
    Path(search.__file__).with_name("cascade.py").write_text(source(fit([*examples(SUBJECTS)])))
