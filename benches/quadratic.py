"""Repeats Table 4.4 of Liu's PhD thesis, and times the smooth fit beside the piecewise linear."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

import logconcave as lc

Floats = NDArray[np.float64]

LAWS = {
    "Exponential(2)": stats.expon(scale=0.5),
    "Gamma(2)": stats.gamma(2),
    "Beta(2, 2)": stats.beta(2, 2),
    "Logistic": stats.logistic(),
}
CURVATURES: dict[str, Any] = {"PL": None, "PQ3": "peak", "PQ4": "valley", "PQC": "auto"}
LOSSES = ("MISE", "MHD")

#: Table 4.4, in thousandths: a mean and its standard error for each law.
THESIS = {
    ("MISE", "PL"): [(4.16, 0.28), (1.13, 0.06), (5.58, 0.25), (0.73, 0.04)],
    ("MISE", "PQ3"): [(4.01, 0.26), (0.91, 0.05), (4.22, 0.21), (1.08, 0.05)],
    ("MISE", "PQ4"): [(4.52, 0.27), (0.91, 0.05), (20.62, 0.43), (0.53, 0.04)],
    ("MISE", "PQC"): [(4.06, 0.26), (0.91, 0.05), (4.22, 0.21), (0.53, 0.04)],
    ("MHD", "PL"): [(2.62, 0.13), (3.60, 0.15), (3.69, 0.15), (3.44, 0.15)],
    ("MHD", "PQ3"): [(1.16, 0.07), (1.75, 0.09), (1.74, 0.08), (4.47, 0.06)],
    ("MHD", "PQ4"): [(1.10, 0.07), (1.57, 0.08), (6.79, 0.11), (1.44, 0.07)],
    ("MHD", "PQC"): [(1.15, 0.07), (1.75, 0.09), (1.74, 0.08), (1.44, 0.07)],
}
SAMPLE_SIZE = 1000

#: The log-density of section 4.6.1: a slope, less one-sided squares (side, knot, mass).
RELIABILITY_SLOPE = 0.015
RELIABILITY = [
    (-1, 1510.68, 1.3e-4),
    (-1, 1513.73, 1.0e-4),
    (1, 1561.37, 3.5e-5),
    (1, 1678.38, 8.1e-5),
    (1, 1775.89, 2.5e-4),
    (1, 1835.63, 7.9e-4),
]

#: Entries further apart than this many standard errors of their difference are marked.
MARKED = 3

#: The losses are integrated between the true quantiles at these log-odds, and the fit's knots.
LOG_ODDS = np.linspace(-30, 30, 241)
NODES, NODE_WEIGHTS = special.roots_sh_legendre(8)

#: Each time is the least of this many, which leaves out interruptions.
TURNS = 7


def losses(law: Any, fit: Any) -> Floats:
    """The integrated squared difference of the densities, and that of their roots."""
    edges = np.union1d(law.ppf(special.expit(LOG_ODDS)), fit.knots)
    widths = np.diff(edges)[:, None]
    x, weights = (edges[:-1, None] + widths * NODES).ravel(), (widths * NODE_WEIGHTS).ravel()
    true, fitted = law.pdf(x), fit.pdf(x)
    return np.array([weights @ (true**power - fitted**power) ** 2 for power in (1, 0.5)])


def simulate(law: Any, samples: int, rng: np.random.Generator) -> Floats:
    """The losses in thousandths, by sample, estimator and kind of loss."""
    rows = []
    for _ in range(samples):
        x = law.rvs(SAMPLE_SIZE, random_state=rng)
        smooth = partial(lc.fit_piecewise_quadratic, x, support=law.support())
        fits = [smooth(curvature=c) if c else lc.fit(x) for c in CURVATURES.values()]
        rows.append([losses(law, fit) for fit in fits])
    return 1000 * np.array(rows)


def entry(values: Floats, thesis: tuple[float, float]) -> str:
    """Our mean and standard error, then the thesis's."""
    mean, error = values.mean(), stats.sem(values)
    excess = (mean - thesis[0]) / np.hypot(error, thesis[1])
    mark = "" if abs(excess) <= MARKED else " ↑" if excess > 0 else " ↓"
    return f"{mean:.2f} ({error:.2f}){mark} / {thesis[0]:.2f} ({thesis[1]:.2f})"


def cpu_milliseconds(work: Callable[[], object]) -> float:
    """The least processor time that `work` takes."""
    times = []
    for _ in range(TURNS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """Print Markdown."""
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |")
    print()


def compare_reliability(x: Floats) -> None:
    """Print how the fit compares with the printed formula, once that is renormalised."""

    def printed(x: Floats) -> Floats:
        terms = (mass * np.maximum(side * (x - knot), 0) ** 2 for side, knot, mass in RELIABILITY)
        return RELIABILITY_SLOPE * x - sum(terms)

    grid, step = np.linspace(x.min() - np.ptp(x), x.max() + np.ptp(x), 30_001, retstep=True)
    log_mass = special.logsumexp(printed(grid), b=step)
    density, fit = np.exp(printed(grid) - log_mass), lc.fit_piecewise_quadratic(x)
    print(fit, f"with knots at {fit.knots.round(1)}")
    print(f"The formula's log-likelihood is {(printed(x) - log_mass).sum():.2f}.")
    print(
        f"They differ by {np.abs(fit.pdf(grid) - density).max() / density.max():.1%} of the peak."
    )


def main() -> None:
    """Print the table of losses and the table of times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100, help="samples from each law")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--reliability", help="a CSV file of the data of section 4.6.1")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)

    results = [simulate(law, options.samples, rng) for law in LAWS.values()]
    rows = []
    for (loss, estimator), printed in THESIS.items():
        which = (slice(None), list(CURVATURES).index(estimator), LOSSES.index(loss))
        cells = [entry(ours[which], theirs) for ours, theirs in zip(results, printed, strict=True)]
        rows.append([f"{loss}, {estimator}", *cells])
    print_table(["Ours / thesis", *LAWS], rows)

    rows = []
    for n in (1000, 100_000):
        rows.append([f"n = {n:,}"])
        for law in LAWS.values():
            x = law.rvs(n, random_state=rng)
            linear = cpu_milliseconds(partial(lc.fit, x))
            smooth = cpu_milliseconds(partial(lc.fit_piecewise_quadratic, x, support=law.support()))
            rows[-1].append(f"{smooth:.1f} / {linear:.2f} = {smooth / linear:.1f}")
    print_table(["PQC / PL, in ms", *LAWS], rows)

    if options.reliability:
        compare_reliability(np.loadtxt(options.reliability, skiprows=1))


if __name__ == "__main__":
    main()
