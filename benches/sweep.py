"""Fits hard problems with every estimator. Each must give a valid density or a true cause."""

import argparse
import faulthandler
import sys
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import hard_data
import numpy as np
import validity
from hard_data import Array
from numpy.random import Generator
from validity import FaultError, require

import logconcave as lc

#: A problem that takes this many seconds has hung, and ends the sweep with a traceback.
PATIENCE = 300

#: One seed in this many draws a large problem, which costs as much as dozens of small ones.
LARGE_EVERY = 128

#: Dimensions, and the least distinct points of a large problem. From 30,000 on the planes merge
#: points.
LARGE = [(2, 400), (5, 80), (3, 1000), (4, 200), (2, 400), (2, 2500)] * 3 + [(2, 30_000)]


def mle(x: Array, weights: Array, rng: Generator) -> Any:
    return _checked_mle(x, weights, rng.choice(["fast", "exact"]))


def large_mle(x: Array, weights: Array, rng: Generator) -> Any:
    return _checked_mle(x, weights, "fast")


def _checked_mle(x: Array, weights: Array, method: Any) -> Any:
    f = lc.fit(x, weights, method=method, threads=1)
    present = weights > 0
    validity.check_likelihood(f, x[present], weights[present], beats_gaussian=True)
    _check_concave(f, x[present])
    require(np.isfinite([f.entropy(), f.hdr(0.9).threshold]), "a summary is not finite")
    return f


def smoothed(x: Array, weights: Array, rng: Generator) -> Any:
    f = lc.fit(x, weights, threads=1).smoothed()
    far = f.mean() + 1e3 * np.sqrt(np.diag(f.cov()))
    require(np.isfinite(f.logpdf(far)), "the log-density is not finite far away")
    if f.dim == 1:
        _check_concave(f, x)
    return f


def sliced(x: Array, weights: Array, rng: Generator) -> Any:
    f = lc.fit(x, weights, threads=1)
    kept = int(rng.integers(f.dim))
    marginal, centre = f.marginal(kept), f.mean()
    validity.check_line_mass(marginal, f.points[:, kept])
    _check_concave(f.conditional({kept: centre[kept]}), np.empty((0, 1)))
    return f


def quadratic(x: Array, weights: Array, rng: Generator) -> Any:
    curvature = rng.choice(["auto", "decreasing", "increasing", "peak", "valley"])
    f = lc.fit_piecewise_quadratic(x, weights, curvature=curvature, support=_support(x, rng))
    present = weights > 0
    validity.check_likelihood(f, x[present], weights[present], beats_gaussian=True)
    _check_concave(f, x[present])
    return f


def heavy_tailed(x: Array, weights: Array, rng: Generator) -> Any:
    f = lc.fit_heavy_tailed(x, weights, support=_support(x, rng))
    present = weights > 0
    validity.check_likelihood(f, x[present], weights[present], beats_gaussian=False)
    validity.check_line_mass(f, x[present])
    validity.check_line_shape(f, x[present], concave=False)
    return f


def mixture(x: Array, weights: Array, rng: Generator) -> Any:
    f = lc.fit_mixture(x, int(rng.integers(2, 4)), weights, rng=rng, threads=1)
    present = weights > 0
    validity.check_likelihood(f, x[present], weights[present], beats_gaussian=False)
    require(abs(f.proportions.sum() - 1) < 1e-12, "the proportions do not sum to 1")
    require(abs(f.predict_proba(x[present]).sum(axis=1) - 1) < 1e-9, "predict_proba is wrong")
    for component in f.components:
        _check_concave(component, component.points)
    return f


#: Each estimator with the dimensions in which it is tried. Cheap ones come round twice.
ESTIMATORS: list[tuple[Callable[[Array, Array, Generator], Any], list[int]]] = [
    (mle, [1, 2, 3, 4, 5]),
    (mle, [2, 3, 4, 5]),
    (smoothed, [1, 2, 3, 4, 5]),
    (sliced, [2, 3, 4, 5]),
    (quadratic, [1]),
    (heavy_tailed, [1]),
    (mixture, [1, 1, 2, 2, 3, 4, 5]),
    (mle, [1]),
    (mle, [1, 2]),
    (mle, [2]),
    (smoothed, [1, 1, 2]),
    (sliced, [2]),
    (quadratic, [1]),
    (heavy_tailed, [1]),
    (mixture, [1]),
]


def _support(x: Array, rng: Generator) -> tuple[float, float]:
    """Each end is infinite, at the data's edge, or some way beyond."""
    margins = rng.choice([np.inf, np.inf, 0, rng.random() * np.ptp(x)], size=2)
    return x.min() - margins[0], x.max() + margins[1]


def _check_concave(f: Any, places: Array) -> None:
    if f.dim == 1:
        validity.check_line_mass(f, places)
        validity.check_line_shape(f, places, concave=True)
    elif hasattr(f, "simplices"):
        validity.check_tent(f)


def attempt(seed: int, entry: int | None = None) -> tuple[str, str, str]:
    """The estimator that this seed picks, the outcome, and what there is to say about it.

    `entry` picks from `ESTIMATORS` instead, so that a problem outlasts additions to that list.
    """
    rng = np.random.default_rng(seed)
    estimator, dims = ESTIMATORS[seed % len(ESTIMATORS) if entry is None else entry]
    if (seed + 1) % LARGE_EVERY:
        problem = hard_data.draw(rng.choice(dims), rng)
    else:
        estimator = large_mle
        problem = hard_data.draw_large(*LARGE[seed // LARGE_EVERY % len(LARGE)], seed)
    x = problem.x
    weights = np.ones(len(x)) if problem.weights is None else problem.weights
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", UserWarning)
        try:
            validity.check_members(estimator(x, weights, rng), x[weights > 0])
            outcome, note = ("warned", str(caught[0].message)) if caught else ("valid", "")
        except Exception as error:
            note = str(error) if isinstance(error, FaultError) else repr(error)
            true = type(error) is ValueError and validity.is_true_cause(
                str(error), x, weights, concave=estimator not in (heavy_tailed, mixture)
            )
            outcome = "refused" if true else "fault"
    return estimator.__name__, outcome, f"{x.shape}, {', '.join(problem.traits)}: {note}"


def _timed_attempt(seed: int) -> tuple[str, str, str, float]:
    faulthandler.dump_traceback_later(PATIENCE, exit=True)
    start = time.process_time()
    result = attempt(seed)
    faulthandler.cancel_dump_traceback_later()
    return *result, time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--verbose", action="store_true", help="list warnings and refusals too")
    options = parser.parse_args()
    tally: Counter[tuple[str, str]] = Counter()
    seconds: defaultdict[str, float] = defaultdict(float)
    slowest = (0.0, 0)
    seeds = range(options.first, options.first + options.count)
    with ProcessPoolExecutor(options.jobs) as pool:
        results = zip(seeds, pool.map(_timed_attempt, seeds), strict=True)
        for seed, (name, outcome, note, spent) in results:
            slowest = max(slowest, (spent, seed))
            tally[name, outcome] += 1
            seconds[name] += spent
            if outcome == "fault" or (options.verbose and outcome != "valid"):
                print(f"seed {seed}, {name}, {outcome}, {note}", flush=True)

    outcomes = ["valid", "warned", "refused", "fault"]
    print(f"| Estimator | {' | '.join(outcomes)} | CPU seconds |\n|---|---|---|---|---|---|")
    for name, spent in seconds.items():
        counts = " | ".join(str(tally[name, outcome]) for outcome in outcomes)
        print(f"| {name} | {counts} | {spent:.0f} |")
    print(f"\nThe slowest was seed {slowest[1]}, at {slowest[0]:.1f} s.")
    sys.exit(any(outcome == "fault" for _, outcome in tally))


if __name__ == "__main__":
    main()
