"""The size and power of the multiscale test, and the accuracy and speed of its estimates."""

import argparse
import math
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import logconcave as lc
from logconcave import _core
from logconcave._fitting.qhull import Qhull

Draw = Callable[[np.random.Generator, tuple[int, int]], NDArray[np.float64]]


def two_normals(distance: float) -> Draw:
    """An even mixture of standard normals, this far apart along the first axis."""
    return lambda rng, shape: (
        rng.normal(size=shape)
        + distance * rng.integers(2, size=(shape[0], 1)) * np.eye(1, shape[1])
    )


CASES: dict[str, Draw] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "uniform": lambda rng, shape: rng.random(shape),
    "two normals 5 apart": two_normals(5),
    "t3": lambda rng, shape: rng.standard_t(3, shape),
    "two normals 8 apart": two_normals(8),
}
NULLS = ("normal", "uniform")

#: The dimension, the sample size, the scales, and the tests of a null and of an alternative.
PLANS = [(1, 100, None, 200, 40), (2, 100, [1, 3], 60, 10), (2, 300, [1, 3], 0, 10)]
RESAMPLES = 19


def print_rejections(effort: float) -> None:
    print("| d | n | Density | Tests | p ≤ 0.05 | p ≤ 0.2 |\n|---|---|---|---|---|---|")
    for dim, size, scales, *counts in PLANS:
        for number, (case, draw) in enumerate(CASES.items()):
            rng, pvalues = np.random.default_rng([dim, number]), []
            for _ in range(math.ceil(effort * counts[case not in NULLS])):
                result = lc.stats.multiscale_test(
                    draw(rng, (size, dim)),
                    scales=scales,
                    n_resamples=RESAMPLES,
                    rng=rng,
                    progress=False,
                )
                pvalues.append(result.pvalue)
            if not pvalues:
                continue
            shares = (f"{np.mean(np.array(pvalues) <= level):.3f}" for level in (0.05, 0.2))
            print(
                f"| {dim} | {size} | {case} | {len(pvalues)} | {' | '.join(shares)} |", flush=True
            )


def print_estimates() -> None:
    print("| d | n | CPU ms for one estimate | Shortfall at c = 0 |\n|---|---|---|---|")
    for dim, size in [(1, 200), (1, 10_000), (2, 200), (2, 1000), (3, 200), (4, 50)]:
        x = np.random.default_rng(0).normal(size=(size, dim))
        x = (x - x.mean(axis=0)) / x.std(axis=0, ddof=1)
        exact = lc.fit(x, method="exact", threads=1, progress=False).report.log_likelihood
        start = time.process_time()
        _, fits = _core.fit_tilted(x, np.linspace(0, 3, 12)[1:].tolist(), Qhull())
        cost = 1000 * (time.process_time() - start) / len(fits)
        print(f"| {dim} | {size} | {cost:.3g} | {exact - fits[0][0].sum():.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["rejections", "estimates"])
    parser.add_argument("--effort", type=float, default=1, help="multiplies the number of tests")
    options = parser.parse_args()
    if options.table == "rejections":
        print_rejections(options.effort)
    else:
        print_estimates()


if __name__ == "__main__":
    main()
