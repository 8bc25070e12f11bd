"""What tests and intervals return."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._validation.arrays import Floats, Values

#: A replicate this close to the statistic, relatively, ties with it but for rounding.
_TIE = 1e-12


class ConfidenceInterval(NamedTuple):
    """The two ends of an interval, or of one interval at each of several places."""

    low: Values
    high: Values


@dataclass(frozen=True, eq=False)
class ResamplingResult:
    """The outcome of a bootstrap or permutation test.

    Attributes
    ----------
    statistic : float
        The value for the data. Large values count against the null hypothesis.
    null_distribution : ndarray, shape (n_resamples,)
        The value for each replicate.
    pvalue : float
        One more than the replicates at or above `statistic`, over one more than their number.
    """

    statistic: float
    null_distribution: Floats = field(repr=False)
    pvalue: float = field(init=False)

    def __post_init__(self) -> None:
        floor = self.statistic - _TIE * abs(self.statistic)
        above = int(np.count_nonzero(self.null_distribution >= floor))
        object.__setattr__(self, "pvalue", (1 + above) / (1 + len(self.null_distribution)))


def percentile_interval(replicates: Floats, confidence_level: float) -> ConfidenceInterval:
    """The central interval of `replicates` along their first axis."""
    tail = (1 - confidence_level) / 2
    # At these plotting positions, a further replicate falls inside with the stated probability.
    low, high = np.quantile(replicates, [tail, 1 - tail], axis=0, method="weibull")
    return ConfidenceInterval(low, high)
