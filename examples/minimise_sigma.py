"""Minimise sigma with a general optimiser from SciPy, and compare the result with `fit`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize

import logconcave as lc

PICTURE = Path(__file__).resolve().parents[1] / "build" / "minimise_sigma.png"


def main() -> None:
    x = np.random.default_rng(0).normal(size=(10, 2))
    values = []

    def objective(heights: np.ndarray) -> tuple[float, np.ndarray]:
        value, subgradient = lc.objective.sigma(x, heights)
        values.append(value)
        return value, subgradient

    # Sigma has kinks, which BFGS copes with until its line search fails. A restart carries on.
    heights = -0.5 * (x * x).sum(axis=1) - np.log(2 * np.pi)
    for _ in range(3):
        heights = minimize(objective, heights, jac=True, method="BFGS").x

    found, best = lc.from_heights(x, heights), lc.fit(x, method="exact", tol=1e-6)
    print(f"Log-likelihood by BFGS: {found.logpdf(x).sum():.4f}")
    print(f"Log-likelihood by fit:  {best.report.log_likelihood:.4f}")

    figure = Figure(figsize=(10, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    least = 1 - (best.report.log_likelihood + (best.report.gap or 0)) / len(x)
    left.semilogy(np.minimum.accumulate(values) - least)
    left.set(xlabel="evaluations", ylabel="sigma above its minimum, at most")
    found.plot(right).set_title("The density that BFGS found")

    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=150)
    print(f"Saved {PICTURE}")


if __name__ == "__main__":
    main()
