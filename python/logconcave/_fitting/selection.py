"""Chooses a few candidates to average, by their density at rows that they were not fitted to.

Cross-validation gives out equal shares, each to the candidate that adds most to the likelihood of
the unseen rows, less a charge for its clusters. Rows are reweighted at random for each share, so
that close rivals are averaged.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._distributions.maps import Map
from .._runtime.parallel import distribute
from .._runtime.progress import Callback
from .._validation.arrays import Floats
from .._validation.input import Data
from .candidates import Candidate, Kind, wide_tails

FOLDS = 5

#: Folds are held out until they hold this many rows, which tell candidates apart to about 0.005.
_ENOUGH_HELD_OUT = 2000

#: The search uses no more rows than this, so that only the last fits grow with the table.
_MOST_ROWS = 20_000

#: The numbers of clusters that are tried, until two in a row are no better than an earlier one.
_CLUSTERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
_PATIENCE = 2

#: Beyond this many clusters, log-concave margins cost much and add little to normal ones.
_MOST_COPULAS = 4

#: Beyond this many columns, the joint estimate costs minutes and needs more rows than that allows.
_MOST_JOINT_COLUMNS = 4

#: The average has this many equal shares. A candidate may take several.
SHARES = 8


@dataclass
class Search:
    """Cross-validation on rows in random order, whose weights sum to their sample size."""

    data: Data
    #: Of the columns towards normality. There are none if no column needs one.
    maps: tuple[Map, ...]
    seed: int
    n_jobs: int | None
    callback: Callback | None
    #: For each candidate that was tried, its log-density at the rows of each fold so far.
    _scores: dict[Candidate | None, list[Floats]] = field(default_factory=dict)

    def choose(self) -> Counter[Candidate]:
        """The number of shares of each candidate that gets any."""
        count, dim = min(len(self.data.x), _MOST_ROWS), self.data.x.shape[1]
        self._folds = min(FOLDS, count, math.ceil(_ENOUGH_HELD_OUT * FOLDS / count))
        self._validate([None], self._folds)
        views = [False, True] if self.maps else [False]

        kinds: tuple[Kind, ...] = ("normal", "student")
        paths: dict[tuple[Kind, bool], list[float]] = {(k, v): [] for k in kinds for v in views}
        for clusters in _CLUSTERS:
            # A cluster needs about twice the rows that its scatter matrix does.
            if clusters > 1 and clusters * 2 * (dim + 3) > min(count, self.data.size):
                break
            lead = max(max(path, default=-math.inf) for path in paths.values())
            live = [key for key, path in paths.items() if _may_lead(path, lead)]
            tried = [Candidate(kind, clusters, view) for kind, view in live]
            self._validate(tried, self._folds)
            for key, candidate in zip(live, tried, strict=True):
                paths[key].append(self._mean(self._with_tails(self._held_out(candidate))))

        chosen, rival = self._average()
        most = min(_MOST_COPULAS, max(candidate.clusters for candidate in chosen))
        costly = [Candidate("copula", k, view) for view in views for k in range(1, most + 1)]
        if 1 < dim <= _MOST_JOINT_COLUMNS:
            costly.append(Candidate("joint", 1, False))
        self._validate(costly, 1)
        self._validate([each for each in costly if self._is_promising(each, rival)], self._folds)
        return self._average()[0]

    def _validate(self, candidates: Iterable[Candidate | None], folds: int) -> None:
        """Score each on the first so many `folds`. None stands for the wide tails."""
        done = {each: self._scores.setdefault(each, []) for each in candidates}
        jobs = [(each, fold) for each, scores in done.items() for fold in range(len(scores), folds)]
        work = partial(_score, self.data.x[:_MOST_ROWS], self._weights, self.maps, self.seed)
        for (each, _), scores in zip(jobs, distribute(work, jobs, self.n_jobs), strict=True):
            done[each].append(scores)
            if self.callback:
                self.callback("candidates", sum(map(len, self._scores.values())), None)

    def _average(self) -> tuple[Counter[Candidate], Floats]:
        """Gives out the shares one by one (Caruana et al., 2004), and scores the result.

        Each goes to the candidate that adds most to the likelihood of a Bayesian bootstrap of the
        rows, less its complexity. So candidates that differ only by chance share the average.
        """
        whole = [each for each, s in self._scores.items() if each and len(s) == self._folds]
        scores = np.array([self._with_tails(self._held_out(each)) for each in whole])
        chosen: Counter[Candidate] = Counter()
        total = np.full(scores.shape[1], -np.inf)
        complexities = np.array([each.complexity(self.data.x.shape[1]) for each in whole])
        rng, weights = np.random.default_rng(self.seed), self._held_out_weights[: len(total)]
        for taken in range(1, SHARES + 1):
            trials = np.logaddexp(total, scores)
            # The factor makes up for the ever smaller part of the average that one share is.
            totals = taken * trials @ (weights * rng.exponential(size=len(weights)))
            best = int(np.argmax(totals - complexities))
            chosen[whole[best]] += 1
            total = trials[best]
        return chosen, total - math.log(SHARES)

    def _is_promising(self, candidate: Candidate, rival: Floats) -> bool:
        """Whether, to within a standard error, mixing it in improves `rival` on the first fold."""
        scores = self._held_out(candidate)
        gains = np.logaddexp(scores - rival[: len(scores)], 0) - math.log(2)
        error = math.sqrt(self._mean((gains - self._mean(gains)) ** 2) / len(gains))
        return self._mean(gains) + error > 0

    def _held_out(self, candidate: Candidate | None) -> Floats:
        return np.concatenate(self._scores[candidate])

    def _with_tails(self, scores: Floats) -> Floats:
        return np.logaddexp(scores, self._held_out(None) + math.log(tail_share(self.data)))

    def _mean(self, values: Floats) -> float:
        """Over the rows of as many folds as there are values for."""
        return float(np.average(values, weights=self._held_out_weights[: len(values)]))

    @property
    def _held_out_weights(self) -> Floats:
        return np.concatenate([self._weights[fold::FOLDS] for fold in range(FOLDS)])

    @property
    def _weights(self) -> Floats:
        return self.data.masses[:_MOST_ROWS]


def tail_share(data: Data) -> float:
    """The chance that a new row is the most extreme so far, which the wide tails are given."""
    return 1 / (data.size + 1)


def _may_lead(path: list[float], lead: float) -> bool:
    """Whether the scores still rise, and fast enough to reach `lead` in a few more steps."""
    if len(path) <= _PATIENCE:
        return True
    gain = max(path[-_PATIENCE:]) - max(path[:-_PATIENCE])
    return max(path) + _PATIENCE * gain > lead


def _score(
    x: Floats, weights: Floats, maps: tuple[Map, ...], seed: int, job: tuple[Candidate | None, int]
) -> Floats:
    candidate, fold = job
    held = np.arange(len(x)) % FOLDS == fold
    data = Data(x[~held], weights[~held], None, float(weights[~held].sum()))
    try:
        with np.errstate(under="ignore"):
            if candidate is None:
                # The tails of all rows, since those of a fold may be singular in a small table.
                return wide_tails(Data(x, weights, None))._log_density(x[held])
            return candidate.fit(data, maps, np.random.default_rng([seed, fold]))._log_density(
                x[held]
            )
    except MemoryError:
        raise
    except ValueError:
        return np.full(held.sum(), -np.inf)
