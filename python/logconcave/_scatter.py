"""The covariance of weighted observations, which a smoothed estimate is made to match."""

import numpy as np

from ._arrays import Floats

#: Weights this close to whole numbers are counts that have been through rounding.
_WHOLE = 1e-12


def sample_size(weights: Floats) -> float:
    """The sum of the weights if all are whole numbers, and otherwise their effective number."""
    counts = np.rint(weights)
    if (np.abs(weights - counts) <= _WHOLE * counts).all():
        return float(counts.sum())
    shares = weights / weights.sum()
    return float(1 / (shares @ shares))


def sample_covariance(points: Floats, weights: Floats) -> Floats:
    """The unbiased covariance of `points`, of shape (n, d), as a (d, d) matrix."""
    shares = weights / weights.sum()
    # Differences from one point keep the digits that a large offset would take.
    offsets = points - points[weights.argmax()]
    offsets -= shares @ offsets
    size = sample_size(weights)
    correction = size / (size - 1) if size > 1 else 1.0
    covariance: Floats = correction * (offsets.T * shares) @ offsets
    return covariance
