"""The error of `fit_heavy_tailed` beside Table 6.3 of Liu's PhD thesis, and its cost."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from typing import Any

import machine
import numpy as np
from scipy import integrate, stats

import logconcave as lc

LAWS = {"log-normal": stats.lognorm(1), "t(5)": stats.t(5)}
#: The LCCC rows: MISE and MHD times 100, each with its standard error.
PUBLISHED = {
    ("log-normal", 100): [(1.368, 0.105), (1.512, 0.074)],
    ("log-normal", 1000): [(0.174, 0.010), (0.234, 0.009)],
    ("t(5)", 100): [(0.538, 0.033), (1.514, 0.114)],
    ("t(5)", 1000): [(0.096, 0.007), (0.205, 0.009)],
}
#: Dense near 0, and out to where both laws have no mass left to speak of.
GRID = np.sinh(np.linspace(-7, 7, 14_001))


def losses(law: Any, size: int, rng: np.random.Generator) -> list[float]:
    """The integrated squared error and the Hellinger distance of one fit, times 100."""
    f = lc.fit_heavy_tailed(law.rvs(size, random_state=rng), support=law.support())
    true, fitted = law.pdf(GRID), f.pdf(GRID)
    errors = true - fitted, np.sqrt(true) - np.sqrt(fitted)
    return [100 * integrate.trapezoid(error**2, GRID) for error in errors]


def seconds(fit: Callable[[Any], object], samples: list[Any]) -> float:
    """The mean CPU time of a fit, after an untimed one."""
    fit(samples[0])
    start = time.process_time()
    for x in samples:
        fit(x)
    return (time.process_time() - start) / len(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400, help="for each entry of the table")
    samples = parser.parse_args().samples
    rng = np.random.default_rng(0)

    print("| Law | n | Loss | Ours | Liu | Difference in standard errors |\n" + "|---" * 6 + "|")
    for (name, size), published in PUBLISHED.items():
        found = np.array([losses(LAWS[name], size, rng) for _ in range(samples)])
        for loss, values, (theirs, error) in zip(("MISE", "MHD"), found.T, published, strict=True):
            ours, own_error = values.mean(), stats.sem(values)
            print(
                f"| {name} | {size} | {loss} | {ours:.3f} ({own_error:.3f}) | {theirs:.3f} "
                f"({error:.3f}) | {(ours - theirs) / np.hypot(error, own_error):+.1f} |"
            )

    print(f"\n{machine.describe()}\n")
    print("| Law | n | `fit`, ms | `fit_heavy_tailed`, ms | Ratio |\n" + "|---" * 5 + "|")
    for name, law in LAWS.items():
        for size, count in (1000, 100), (100_000, 10):
            data = [law.rvs(size, random_state=rng) for _ in range(count)]
            linear, tailed = (1e3 * seconds(fit, data) for fit in (lc.fit, lc.fit_heavy_tailed))
            print(f"| {name} | {size:,} | {linear:.2f} | {tailed:.1f} | {tailed / linear:.1f} |")


if __name__ == "__main__":
    main()
