"""Measures the time and the error of the smoothed density in each dimension."""

import argparse
import time

import numpy as np

import logconcave as lc

#: Sizes that fit in a second or so, by dimension.
SIZES = {3: 300, 4: 100, 5: 60, 6: 40, 7: 30, 8: 25}

#: The far points are this many times as far from the mean as draws are.
FAR = 5


def measure(x: np.ndarray, count: int) -> str:
    """A row of the table. Errors are differences from a sum along many more rays."""
    dim = x.shape[1]
    g = lc.fit(x, method="fast", threads=1).smoothed()
    near = g.rvs(count, random_state=0)
    far = g.mean() + FAR * (near - g.mean())
    reference = g._joint._along_rays([1024, 2 ** min(17, 7 + 2 * dim)])
    g.logpdf(near[0])
    cells = [str(dim), str(len(x))]
    for points in near, far:
        start = time.process_time()
        values = g.logpdf(points)
        seconds = time.process_time() - start
        errors = abs(values - reference.log_densities(points))
        cells += [f"{1e3 * seconds / count:.2g}", f"{np.median(errors):.1g}", f"{errors.max():.1g}"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dims", type=int, nargs="+", default=range(3, 9), choices=SIZES)
    parser.add_argument("--points", type=int, default=12)
    options = parser.parse_args()
    print("| d | n | ms | Median error | Largest | Far: ms | Median error | Largest |")
    print("|---" * 8 + "|")
    for dim in options.dims:
        for size in SIZES[dim], dim + 1:
            x = np.random.default_rng(dim).gamma(3, size=(size, dim))
            print(measure(x, options.points), flush=True)


if __name__ == "__main__":
    main()
