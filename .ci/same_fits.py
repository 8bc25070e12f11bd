"""Compares two machines: `write FILE` on one, then `check FILE` on the other.

Each fit runs one of the kernels that are compiled for several instruction sets.
"""

import platform
import sys

import numpy as np

import logconcave as lc

#: In the mean log-density. Each machine may stop at its own place, 0.01 short in total.
TOLERANCE = 1e-3


def scores() -> dict[str, float]:
    x = np.random.default_rng(0).normal(size=(300, 3))
    fits = {
        "line": lc.fit(x[:, 0]),
        "exact, 2 columns": lc.fit(x[:100, :2], method="exact"),
        "exact, 3 columns": lc.fit(x[:40], method="exact"),
        "fast, 2 columns": lc.fit(x[:, :2], method="fast"),
        "fast, 3 columns": lc.fit(x[:100], method="fast"),
    }
    fits |= {f"{name}, smoothed": f.smoothed() for name, f in fits.items() if "fast" not in name}
    return {name: f.logpdf(x[:40, : f.dim].squeeze()).mean() for name, f in fits.items()}


if __name__ == "__main__":
    action, path = sys.argv[1:]
    if action == "write":
        np.savez(path, **scores())
    else:
        with np.load(path) as expected:
            errors = {name: abs(score - expected[name]) for name, score in scores().items()}
        for name, error in errors.items():
            print(f"{platform.machine()} differs by {error:.0e}: {name}")
        sys.exit(not all(error < TOLERANCE for error in errors.values()))
