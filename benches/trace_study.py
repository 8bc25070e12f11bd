"""The size and power of the trace test, beside Tables 1 and 2 of Chen and Samworth (2013)."""

import argparse
import math
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed, parallel_config
from numpy.typing import NDArray

import logconcave as lc

SIZE, LEVEL, PAPER_TESTS = 200, 0.05, 200

Column = Callable[[np.random.Generator], NDArray[np.float64]]


def mixture(variance: float, mean: float, other_variance: float) -> Column:
    """Half N(0, variance) and half N(mean, other_variance)."""

    def draw(rng: np.random.Generator) -> NDArray[np.float64]:
        first = rng.random(SIZE) < 0.5
        spread = np.sqrt(np.where(first, variance, other_variance))
        return rng.normal(np.where(first, 0, mean), spread)

    return draw


def student(rng: np.random.Generator) -> NDArray[np.float64]:
    return rng.standard_t(4, SIZE)


NORMAL = mixture(1, 0, 1)

#: The two independent columns of each case, and the share of rejections in the paper.
CASES: dict[str, tuple[Column, Column, float]] = {
    "normal": (NORMAL, NORMAL, 0.045),
    "two normals 2 apart": (mixture(1, 2, 1), NORMAL, 0.045),
    "two normals 4 apart": (mixture(1, 4, 1), NORMAL, 1.0),
    "(a) two scale mixtures": (mixture(0.25, 0, 4), mixture(0.25, 2, 4), 1.0),
    "(b) two t4": (student, student, 0.96),
    "(c) mixture and t4": (mixture(0.25, 2, 4), student, 1.0),
    "(d) mixture and gamma": (mixture(0.25, 2, 5), lambda rng: rng.gamma(2, size=SIZE), 1.0),
}


def rejects(case: str, seed: int, resamples: int) -> bool:
    rng = np.random.default_rng([list(CASES).index(case), seed])
    x = np.column_stack([column(rng) for column in CASES[case][:2]])
    return lc.stats.trace_test(x, n_resamples=resamples, rng=rng, progress=False).pvalue <= LEVEL


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, default=PAPER_TESTS, help="for each case")
    parser.add_argument("--resamples", type=int, default=99)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print("| Density | Rejected | Paper | Standard error of the difference |\n|---|---|---|---|")
    for case, (*_, paper) in CASES.items():
        calls = (delayed(rejects)(case, seed, options.resamples) for seed in range(options.tests))
        with parallel_config(n_jobs=options.jobs):
            count = sum(Parallel()(calls))
        pooled = (count + paper * PAPER_TESTS) / (options.tests + PAPER_TESTS)
        error = math.sqrt(pooled * (1 - pooled) * (1 / options.tests + 1 / PAPER_TESTS))
        print(f"| {case} | {count / options.tests:.3f} | {paper:.3f} | {error:.3f} |", flush=True)


if __name__ == "__main__":
    main()
