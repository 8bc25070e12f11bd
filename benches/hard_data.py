"""Seeded data sets that mix the things which break density estimators."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]

#: By dimension, the most rows of a small problem.
MOST_ROWS = {1: 300, 2: 120, 3: 50, 4: 25, 5: 16}


@dataclass(frozen=True)
class Problem:
    x: Array
    weights: Array | None
    #: What was done to make it.
    traits: tuple[str, ...]


def _column(x: Array, values: Array, rng: Generator) -> Array:
    x[:, rng.integers(x.shape[1])] = values
    return x


def _outlier(x: Array, rng: Generator) -> Array:
    x[rng.integers(len(x))] += rng.normal(size=x.shape[1]) * 10 ** rng.uniform(2, 8)
    return x


def _dependent(x: Array, rng: Generator) -> Array:
    noise = 10 ** rng.uniform(-14, -3) * x[:, -1]
    x[:, -1] = x[:, :-1] @ rng.normal(size=x.shape[1] - 1) + noise
    return x


def _ties(x: Array, rng: Generator) -> Array:
    x[rng.random(len(x)) < rng.uniform(0.3, 0.9)] = x[0]
    return x[rng.integers(len(x), size=len(x))]


SHAPES: dict[str, Callable[[tuple[int, int], Generator], Array]] = {
    "normal": lambda shape, rng: rng.normal(size=shape),
    "uniform": lambda shape, rng: rng.random(shape),
    "exponential": lambda shape, rng: rng.exponential(size=shape),
    "cauchy": lambda shape, rng: rng.standard_cauchy(shape),
    "clusters": lambda shape, rng: (
        rng.normal(size=shape) + rng.integers(3, size=(shape[0], 1)) * 10 ** rng.uniform(0.7, 3)
    ),
}

#: Applied in this order, each to about a fifth of the problems.
DEFECTS: dict[str, Callable[[Array, Generator], Array]] = {
    "rounded": lambda x, rng: x.round(rng.integers(1, 3)),
    "integer": lambda x, rng: _column(x, rng.poisson(3, len(x)).astype(float), rng),
    "binary": lambda x, rng: _column(x, rng.integers(2, size=len(x)).astype(float), rng),
    "ties": _ties,
    "near ties": lambda x, rng: x + rng.normal(size=x.shape) * 10 ** rng.uniform(-15, -7),
    "dependent": _dependent,
    "outlier": _outlier,
    "offset": lambda x, rng: x + 10 ** rng.uniform(3, 9),
    "scaled": lambda x, rng: x * 10 ** rng.uniform(-12, 12, size=x.shape[1]),
}
DEFECT_RATE = 0.2

WEIGHTS: dict[str, Callable[[int, Generator], Array]] = {
    "counts": lambda n, rng: rng.integers(0, 10, size=n).astype(float),
    "wild weights": lambda n, rng: 10 ** rng.uniform(-12, 0, size=n),
    "scaled weights": lambda n, rng: rng.random(n) * 10 ** rng.uniform(-30, 6),
}
WEIGHTED_RATE = 0.3
FEW_ROWS_RATE = 0.25


def draw(dim: int, rng: Generator, rows: int | None = None) -> Problem:
    """One problem, by default a small one. It need not have an estimate."""
    most = dim + 3 if rng.random() < FEW_ROWS_RATE else MOST_ROWS[dim]
    rows = rows or int(rng.integers(dim + 1, most + 1))
    traits = [str(rng.choice(list(SHAPES)))]
    x = SHAPES[traits[0]]((rows, dim), rng)
    for name, spoil in DEFECTS.items():
        if rng.random() < DEFECT_RATE:
            x = spoil(x, rng)
            traits.append(name)
    weights = None
    if rng.random() < WEIGHTED_RATE:
        traits.append(str(rng.choice(list(WEIGHTS))))
        weights = WEIGHTS[traits[-1]](rows, rng)
    return Problem(x, weights, tuple(traits))


def draw_large(dim: int, distinct: int, seed: int) -> Problem:
    """A problem with over `distinct` distinct points of positive weight."""
    rng = np.random.default_rng(seed)
    while True:
        # Ties need more rows, and a coarse grid may never have enough points.
        problem = draw(dim, rng, int(distinct * rng.choice([1.05, 1.2, 4])))
        present = problem.x if problem.weights is None else problem.x[problem.weights > 0]
        if distinct < len(np.unique(present, axis=0)) < 1.5 * distinct:
            return problem
