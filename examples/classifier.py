"""Classify the Wisconsin breast tumours, and draw the decision boundary under two losses.

The data are by Wolberg, Street and Mangasarian, and come with scikit-learn.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from logconcave.estimators import LogConcaveClassifier

PICTURE = Path(__file__).resolve().parents[1] / "build" / "classifier.png"

#: What a missed malignant tumour costs, against 1 for a false alarm.
LOSSES = (1, 100)
COLOURS = {"benign": "steelblue", "malignant": "orangered"}


def main() -> None:
    cancer = load_breast_cancer()
    y = cancer.target_names[cancer.target]
    model = make_pipeline(StandardScaler(), PCA(2, svd_solver="full"), LogConcaveClassifier())
    model.fit(cancer.data, y)
    print(f"Accuracy on the training rows: {model.score(cancer.data, y):.3f}")

    x, classifier = model[:-1].transform(cancer.data), model[-1]
    u, v = np.meshgrid(*np.linspace(x.min(axis=0) - 1, x.max(axis=0) + 1, 80).T)
    benign, malignant = classifier.predict_log_proba(np.column_stack([u.ravel(), v.ravel()])).T
    log_odds = (malignant - benign).reshape(u.shape)

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for ax, loss in zip(figure.subplots(1, 2, sharey=True), LOSSES, strict=True):
        # With losses={"malignant": loss}, predict changes its answer at these odds.
        boundary = -np.log(loss)
        levels = [log_odds.min(), boundary, log_odds.max()]
        ax.contourf(u, v, log_odds, levels, colors=list(COLOURS.values()), alpha=0.12)
        ax.contour(u, v, log_odds, [boundary], colors="black", linewidths=1, linestyles="solid")
        for name, colour in COLOURS.items():
            ax.scatter(*x[y == name].T, s=5, c=colour, label=name)
        ax.set(title=f"A missed malignancy costs {loss}", xlabel="first principal component")
    figure.axes[0].set_ylabel("second principal component")
    figure.axes[0].legend(markerscale=2)

    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=150)
    print(f"Saved {PICTURE}")


if __name__ == "__main__":
    main()
