"""Chooses the number of components of a mixture."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._distributions.base import Distribution
from .._validation.arrays import Floats
from .._validation.input import Data
from . import elliptical
from .candidates import wide_tails

#: The likelihood of a mixture that was not fitted to a row is taken over this many folds.
_FOLDS = 3

#: The choice is made on at most this many distinct rows.
_MOST_ROWS = 6000

#: One more component must gain this many standard errors. The search ends at the second failure.
_STANDARD_ERRORS = 1.0
_PATIENCE = 2


def choose_count(
    data: Data, fit: Callable[[Data, int], Distribution], rng: np.random.Generator
) -> int:
    """The fewest components that more do not clearly beat on unseen rows of distinct `data`.

    A normal density is log-concave, so no more are tried than a Gaussian mixture needs.
    """
    data = data.independent()
    order = rng.permutation(len(data.x))[:_MOST_ROWS]
    x, weights = data.x[order], data.masses[order] * (data.size / data.masses.sum())
    most = _gaussian_count(x, weights, rng)
    if most == 1:
        return 1
    folds = np.arange(len(x)) % _FOLDS
    # Tied rows are thinned, so that a value which is common is not held out whole.
    counts = np.rint(weights).clip(1, 2**53).astype(np.int64)
    held = rng.multinomial(counts - 1, np.full(_FOLDS, 1 / _FOLDS)).T + (
        folds == np.arange(_FOLDS)[:, None]
    )
    held = held * (weights / counts)
    floor = Floor.of(Data(x, weights, None, float(weights.sum()))).log_density(x)

    def scores(count: int) -> Floats:
        rows = []
        for part in held:
            rest = np.where(part < weights * (1 - 1e-9), weights - part, 0)
            fitted = fit(Data(x, rest, None, float(rest.sum())).sorted(), count)
            rows.append(np.maximum(fitted._log_density(x[part > 0]), floor[part > 0]))
        return np.concatenate(rows)

    masses, best, best_scores = held[held > 0], 1, scores(1)
    for count in range(2, most + 1):
        if count > best + _PATIENCE:
            break
        trial = scores(count)
        gain = np.average(trial - best_scores, weights=masses)
        variance = np.average((trial - best_scores - gain) ** 2, weights=masses)
        if gain > _STANDARD_ERRORS * math.sqrt(variance / masses.sum()):
            best, best_scores = count, trial
    return best


class Floor(NamedTuple):
    """A density below which a fit is not marked down at a new row.

    A smoothed estimate has a narrow kernel, so a few rows beyond its hull would otherwise decide
    every comparison. About 3 d / n of new rows are out there, and they get wide tails.
    """

    tails: Distribution
    log_share: float

    @classmethod
    def of(cls, data: Data) -> "Floor":
        return cls(wide_tails(data), math.log(min(3 * data.x.shape[1] / data.size, 0.5)))

    def log_density(self, points: Floats) -> Floats:
        return self.tails._log_density(points) + self.log_share


def _gaussian_count(x: Floats, weights: Floats, rng: np.random.Generator) -> int:
    """The number of normal components with the best BIC, but with AIC's charge for correlations.

    A wide table has so many that BIC would deny clusters which are far apart.
    """
    size, dim = float(weights.sum()), x.shape[1]
    charge = (2 * dim + 1) * math.log(size) / 2 + dim * (dim - 1) / 2
    best, best_score = 1, -math.inf
    # Every fold must leave each cluster twice the rows that it needs.
    for count in range(1, max(1, len(x) * (_FOLDS - 1) // (2 * _FOLDS * (dim + 1))) + 1):
        if count > best + _PATIENCE:
            break
        likelihood = elliptical.gaussian_runs(x, weights, size, count, rng)[1][0].likelihood
        score = size * likelihood - count * charge
        if score > best_score:
            best, best_score = count, score
    return best
