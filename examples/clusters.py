"""Cluster the Wisconsin breast cancer data without the diagnoses, and then compare with them.

The log-concave mixtures published by Cule and by Rathke and Schnörr misassign 45 to 48 tumours.
The data are by Wolberg, Street and Mangasarian, and come with scikit-learn.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

import logconcave as lc

PICTURE = Path(__file__).resolve().parents[1] / "build" / "clusters.png"

#: The contours of each component hold these shares of its mass.
MASSES = (0.95, 0.75, 0.5, 0.25)
COLOURS = ("orangered", "steelblue")


def diagnoses(clusters, target):
    """The diagnosis that each of two clusters stands for."""
    return np.array([0, 1] if np.mean(clusters == target) > 0.5 else [1, 0])


def main() -> None:
    cancer = load_breast_cancer()
    x = PCA(n_components=2, svd_solver="full").fit_transform(scale(cancer.data))

    f = lc.fit_mixture(x, 2, rng=0, threads=1)
    print(f"{f}\n{f.report}")

    clusters = f.predict(x)
    meaning = diagnoses(clusters, cancer.target)
    wrong = meaning[clusters] != cancer.target
    gaussian = GaussianMixture(2, tol=1e-6, random_state=0).fit(x)
    for name, model in {"log-concave": f, "smoothed": f.smoothed(), "Gaussian": gaussian}.items():
        found = model.predict(x)
        errors = diagnoses(found, cancer.target)[found] != cancer.target
        print(f"The {name} mixture misassigns {errors.sum()} of {len(x)}.")

    u, v = np.meshgrid(*np.linspace(x.min(axis=0), x.max(axis=0), 300).T)
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    ax = figure.subplots()
    for target, component in zip(meaning, f.components, strict=True):
        levels = [component.hdr(mass).threshold for mass in MASSES]
        density = component.pdf(np.stack([u, v], axis=-1))
        ax.contour(u, v, density, levels, colors=COLOURS[target], linewidths=0.9)
    for target, colour in enumerate(COLOURS):
        ax.scatter(*x[cancer.target == target].T, s=5, c=colour, label=cancer.target_names[target])
    ax.scatter(*x[wrong].T, s=36, fc="none", ec="black", lw=0.7, label="misassigned")
    ax.use_sticky_edges = False
    ax.set(
        title=f"Two log-concave clusters misassign {wrong.sum()} of {len(x)} tumours",
        xlabel="first principal component",
        ylabel="second principal component",
    )
    ax.legend()

    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=150)
    print(f"Saved {PICTURE}")


if __name__ == "__main__":
    main()
