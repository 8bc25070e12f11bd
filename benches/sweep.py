"""Fits hard problems with every estimator. Each must give a valid density or a clear error."""

import argparse
import faulthandler
import re
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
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

#: What a message must not hold: text from Qhull, Rust or a linear algebra library.
LEAK = re.compile(r"qhull|QH\d|panic|internal error|singular matrix|positive definite", re.I)

#: The causes for which data may be refused.
CAUSE = re.compile(r"distinct|constant|dependent|all zero|transposed|components|too finely")


def mle(x: Array, weights: Array, rng: Generator) -> Any:
    f = lc.fit(x, weights, method=rng.choice(["fast", "exact"]), threads=1)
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


#: Each estimator with the dimensions in which it is tried.
ESTIMATORS: list[tuple[Callable[[Array, Array, Generator], Any], list[int]]] = [
    (mle, [1, 2, 3, 4, 5]),
    (mle, [2, 3, 4, 5]),
    (smoothed, [1, 2, 3, 4, 5]),
    (sliced, [2, 3, 4, 5]),
    (quadratic, [1]),
    (heavy_tailed, [1]),
    (mixture, [1, 1, 2, 2, 3, 4, 5]),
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


def attempt(seed: int) -> tuple[str, str, str]:
    """The estimator that this seed picks, the outcome, and what there is to say about it."""
    rng = np.random.default_rng(seed)
    estimator, dims = ESTIMATORS[seed % len(ESTIMATORS)]
    problem = hard_data.draw(rng.choice(dims), rng)
    x = problem.x
    weights = np.ones(len(x)) if problem.weights is None else problem.weights
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", lc.ConvergenceWarning)
        try:
            validity.check_members(estimator(x, weights, rng), x[weights > 0])
            outcome, note = ("warned", str(caught[0].message)) if caught else ("valid", "")
        except Exception as error:
            note = str(error) if isinstance(error, FaultError) else repr(error)
            clear = type(error) is ValueError and CAUSE.search(note) and not LEAK.search(note)
            outcome = "refused" if clear else "fault"
    return estimator.__name__, outcome, f"{x.shape}, {', '.join(problem.traits)}: {note}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=2100)
    parser.add_argument("--verbose", action="store_true", help="list warnings and refusals too")
    options = parser.parse_args()
    tally: Counter[tuple[str, str]] = Counter()
    slowest = (0.0, 0)
    for seed in range(options.first, options.first + options.count):
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        start = time.process_time()
        name, outcome, note = attempt(seed)
        slowest = max(slowest, (time.process_time() - start, seed))
        tally[name, outcome] += 1
        if outcome == "fault" or (options.verbose and outcome != "valid"):
            print(f"seed {seed}, {name}, {outcome}, {note}", flush=True)
    faulthandler.cancel_dump_traceback_later()

    outcomes = ["valid", "warned", "refused", "fault"]
    print(f"| Estimator | {' | '.join(outcomes)} |\n|---|---|---|---|---|")
    for name in dict.fromkeys(name for name, _ in tally):
        print(f"| {name} | {' | '.join(str(tally[name, outcome]) for outcome in outcomes)} |")
    print(f"\nThe slowest was seed {slowest[1]}, at {slowest[0]:.1f} s.")
    sys.exit(any(outcome == "fault" for _, outcome in tally))


if __name__ == "__main__":
    main()
