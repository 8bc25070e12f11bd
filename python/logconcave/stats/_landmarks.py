"""Places on the line between which several densities are all smooth and change little."""

import numpy as np

from .._distributions.line import UnivariateDistribution
from .._validation.arrays import Floats

#: Tail masses, which halve every other step in the tails and are even in the middle.
_TAILS = np.concatenate([2.0 ** -np.arange(48, 5, -0.5), np.arange(1, 17) / 32])


def landmarks(*distributions: UnivariateDistribution) -> Floats:
    """The kinks and many quantiles of each, in increasing order. A mass of 1e-14 lies beyond."""
    places = np.concatenate(
        [np.r_[f.ppf(_TAILS), f.isf(_TAILS), f._breakpoints()] for f in distributions]
    )
    return np.unique(places[np.isfinite(places)])
