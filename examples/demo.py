"""Fit two principal components of the Wisconsin breast cancer data, and plot the density.

The data are by Wolberg, Street and Mangasarian, and come with scikit-learn.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

import logconcave as lc

PICTURE = Path(__file__).resolve().parents[1] / "build" / "demo.png"

#: The log-density is drawn down to this far below its peak, where the data thin out.
DEPTH = 10


def main() -> None:
    cancer = load_breast_cancer()
    x = PCA(n_components=2, svd_solver="full").fit_transform(scale(cancer.data))

    f = lc.fit(x)
    print(f)
    print(f.report)

    u, v = np.meshgrid(*np.linspace(x.min(axis=0), x.max(axis=0), 600).T)
    density = f.pdf(np.stack([u, v], axis=-1))

    figure = Figure(figsize=(8, 6), layout="constrained")
    ax = figure.subplots()
    log_density = np.ma.log(density)
    levels = np.ceil(log_density.max()) + np.arange(-DEPTH, 0.5, 0.5)
    # The darkest blues would hide the points.
    filled = ax.contourf(u, v, log_density, levels, cmap="Blues", vmax=levels[-1] + 5, extend="min")
    ax.contour(filled, colors="steelblue", linewidths=0.4, linestyles="solid")
    ax.fill(*x[ConvexHull(x).vertices].T, fill=False, color="grey", label="convex hull")
    for target, colour in enumerate(["orangered", "black"]):
        ax.scatter(*x[cancer.target == target].T, s=4, c=colour, label=cancer.target_names[target])
    ax.use_sticky_edges = False
    ax.set(
        title=f"Log-concave density of {len(x)} breast tumours",
        xlabel="first principal component",
        ylabel="second principal component",
    )
    ax.legend(markerscale=2)
    figure.colorbar(filled, label="log-density", ticks=levels[::2])

    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=150)
    print(f"Saved {PICTURE}")


if __name__ == "__main__":
    main()
