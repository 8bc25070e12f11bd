"""Estimate how well a tumour's mean texture tells malignant from benign.

The Wisconsin breast cancer data are by Wolberg, Street and Mangasarian, and come with scikit-learn.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.datasets import load_breast_cancer

import logconcave as lc

PICTURE = Path(__file__).resolve().parents[1] / "build" / "roc.png"


def main() -> None:
    cancer = load_breast_cancer()
    marker = np.log(cancer.data[:, list(cancer.feature_names).index("mean texture")])
    benign, malignant = marker[cancer.target == 1], marker[cancer.target == 0]

    result = lc.stats.roc(benign, malignant)
    print(f"AUC {result.auc:.3f}")

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.set_xlabel("log mean texture")
    result.controls.plot(left, label="benign")
    result.cases.plot(left, label="malignant").legend()
    fpr = np.linspace(0, 1, 101)
    band = result.confidence_interval(fpr=fpr, n_resamples=99, rng=0)
    right.fill_between(fpr, *band, alpha=0.2, label="pointwise 95%")
    result.plot(right)

    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=150)
    print(f"Saved {PICTURE}")


if __name__ == "__main__":
    main()
