"""A user's script. It needs no extra, and passes mypy --strict against the installed package."""

import pickle
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import logconcave as lc


def mean_score(f: lc.Distribution, x: NDArray[np.float64]) -> float:
    return float(f.logpdf(x).mean())


def upper_quartile(f: lc.UnivariateDistribution) -> float:
    return float(f.ppf(0.75))


def main() -> None:
    x = np.random.default_rng(0).normal(size=(60, 2))
    line, plane = lc.fit(x[:, 0]), lc.fit(x, method="exact")
    densities: NDArray[np.float64] = plane.pdf(x)
    converged: bool = plane.report.converged
    assert converged and densities[0] > 0 and line.cdf(line.knots)[-1] > 0.99
    assert np.isfinite(mean_score(plane.smoothed(), x + 10))

    on_line: list[lc.UnivariateDistribution] = [
        line,
        line.smoothed(),
        plane.marginal(0),
        plane.conditional({1: 0.0}),
        lc.fit_piecewise_quadratic(x[:, 0]),
        lc.fit_heavy_tailed(x[:, 0]),
        lc.fit_mixture(x[:, 0], 2, rng=0),
    ]
    assert all(0 < upper_quartile(f) < 2 for f in on_line)

    pvalue: float = lc.stats.trace_test(x, n_resamples=4, rng=0).pvalue
    area: float = lc.stats.roc(x[:, 0], x[:, 1] + 1).auc
    assert pvalue >= 0.2 and area > 0.5

    with tempfile.TemporaryDirectory() as folder:
        line.save(Path(folder, "line.npz"))
        assert lc.load(Path(folder, "line.npz")).median() == line.median()
    assert mean_score(pickle.loads(pickle.dumps(plane)), x) == mean_score(plane, x)


if __name__ == "__main__":
    main()
