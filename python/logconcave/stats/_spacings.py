"""Joint bounds on the mass between order statistics, which hold for every continuous law.

The mass between the order statistics of ranks j and k is Beta(k - j, n + 1 - k + j). Ranks 0 and
n + 1 stand for the ends of the line.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._validation.arrays import Floats

Indices = NDArray[np.intp]

#: Ranks in each half of the sample, for each digit of its size. More cost time, and gain little.
_RANKS_A_DIGIT = 8

#: Samples that calibrate the level, and how many are held at once.
_SAMPLES = 20_000
_BATCH = 100

#: The chance that the simulation was so unlucky that the bounds fall short of their level.
_BAD_LUCK = 1e-6

#: Larger multiples of Bonferroni's levels are not tried, which spares most of the Beta integrals.
_MOST_GAIN = 100.0


class MassBounds(NamedTuple):
    """From `ranks[first]` to `ranks[last]`, the mass is between `least` and `most`."""

    ranks: Indices
    first: Indices
    last: Indices
    least: Floats
    most: Floats


@lru_cache(maxsize=32)
def mass_bounds(n: int, confidence_level: float) -> MassBounds:
    """Bounds for intervals of all scales, which hold together with at least that probability."""
    ranks = _ranks(n)
    first, last = np.triu_indices(len(ranks), 1)
    proper = ranks[last] - ranks[first] <= n
    first, last = first[proper], last[proper]
    inside = ranks[last] - ranks[first]
    # Short intervals are many and tell little, unless they are all that a tail has.
    shares = inside / np.minimum(ranks[last], n + 1 - ranks[first])
    tails = (1 - confidence_level) / 2 * shares / shares.sum()
    gain = _gain(ranks, first, last, tails, 1 - confidence_level)
    return MassBounds(ranks, first, last, *_beta_bounds(inside, n, gain * tails))


def _ranks(n: int) -> Indices:
    """Evenly spaced on the scale that steadies their variance, and doubling from each end."""
    angles = np.linspace(0, np.pi / 4, 1 + round(_RANKS_A_DIGIT * np.log10(n)))
    body = np.rint((n + 1) * np.sin(angles) ** 2)
    half = np.r_[body, 1, 2 ** np.arange(np.log2(max(body[2], 1)))].astype(np.intp)
    return np.union1d(half, n + 1 - half)


def _beta_bounds(inside: Indices, n: int, tails: Floats) -> tuple[Floats, Floats]:
    outside = n + 1 - inside
    least = special.betaincinv(inside, outside, tails)
    return least, 1 - special.betaincinv(outside, inside, tails)


def _gain(ranks: Indices, first: Indices, last: Indices, tails: Floats, alpha: float) -> float:
    """By how much Bonferroni's `tails` can be multiplied, as overlapping intervals fail together.

    It is a lower tolerance limit, from uniform samples. The seed is fixed, and so is the result.
    """
    n, inside = int(ranks[-1]) - 1, ranks[last] - ranks[first]
    least, most = _beta_bounds(inside, n, np.minimum(_MOST_GAIN * tails, 0.5))
    rng = np.random.default_rng(0)
    # For each sample, the gain at which it first breaks a bound.
    gains = np.full((_SAMPLES // _BATCH, _BATCH), min(_MOST_GAIN, 0.5 / tails.max()))
    for batch in gains:
        sums = rng.standard_gamma(np.diff(ranks, prepend=0)[:, None], (len(ranks), _BATCH))
        sums = sums.cumsum(axis=0)
        uniform = sums / sums[-1]
        masses = uniform[last] - uniform[first]
        broken = np.flatnonzero((masses < least[:, None]) | (masses > most[:, None]))
        interval, sample = np.divmod(broken, _BATCH)
        below = special.betainc(inside[interval], n + 1 - inside[interval], masses.flat[broken])
        np.minimum.at(batch, sample, np.minimum(below, 1 - below) / tails[interval])
    safe = special.bdtr(np.arange(_SAMPLES), _SAMPLES, alpha) <= _BAD_LUCK
    return float(np.sort(gains, axis=None)[safe].max(initial=1.0))
