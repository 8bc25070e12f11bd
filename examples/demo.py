"""Draw the log-concave estimate of two measurements of tumours, beside a kernel estimate.

The Wisconsin breast cancer data are by Wolberg, Street and Mangasarian, and come with scikit-learn.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde
from sklearn.datasets import load_breast_cancer

import logconcave as lc

PICTURE = Path(__file__).resolve().parents[1] / "build" / "demo.png"

#: Each shade is the smallest region that holds this share of an estimate's mass.
MASSES = (0.95, 0.75, 0.5)
COLOURS = ("#dbe9f6", "#9ecae1", "#4a98c9")


def main() -> None:
    cancer = load_breast_cancer(as_frame=True)
    tumours = cancer.data.loc[cancer.target == 0, ["mean area", "mean concavity"]]

    f = lc.fit(tumours)
    print(f"{f}\n{f.report}")

    figure = Figure(figsize=(9, 3.3), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)

    kde = gaussian_kde(tumours.T)
    u, v = np.meshgrid(np.linspace(0, 2750, 150), np.linspace(-0.05, 0.47, 150))
    density = kde([u.ravel(), v.ravel()]).reshape(u.shape)
    levels = np.quantile(kde(kde.resample(10_000, seed=0)), 1 - np.array(MASSES))
    left.contourf(u, v, density, [*levels, density.max()], colors=COLOURS)
    left.set(title="scipy.stats.gaussian_kde", xlabel="mean area", ylabel="mean concavity")

    f.plot(right, kind="hdr", masses=MASSES, colors=COLOURS, data=False)
    right.set(title="logconcave.fit", ylabel="", xlim=(0, 2750), ylim=(-0.05, 0.47))
    for ax in left, right:
        ax.scatter(*tumours.to_numpy().T, s=4, c="black", linewidths=0)

    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=150)
    print(f"Saved {PICTURE}")


if __name__ == "__main__":
    main()
