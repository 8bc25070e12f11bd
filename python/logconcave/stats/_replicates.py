"""Runs a random computation many times through joblib, with a random stream for each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .._distributions.base import Seed, generator
from .._runtime import memory
from .._runtime.parallel import distribute
from .._runtime.progress import progress_callback
from .._validation.arrays import Floats, read_only
from .._validation.options import check_n_jobs, check_progress

#: One replicate. Its result has the same shape every time.
Task = Callable[[np.random.Generator], ArrayLike]

#: A resample of few distinct values may have no estimate. It is drawn again, this often at most.
_ATTEMPTS = 200


@dataclass(frozen=True)
class Replicates:
    """The options that every resampling procedure shares. Making it checks them."""

    n_resamples: int
    rng: Seed
    n_jobs: int | None
    progress: bool | None

    def __post_init__(self) -> None:
        if not _is_integer(self.n_resamples) or self.n_resamples < 1:
            raise ValueError(f"n_resamples must be a positive integer, not {self.n_resamples!r}.")
        check_n_jobs(self.n_jobs)
        # A random stream and a result for each.
        memory.check_count(self.n_resamples, 1000, "n_resamples")
        check_progress(self.progress)

    def run(self, task: Task) -> Floats:
        """The results of `task`, one along the first axis for each replicate."""
        entropy = generator(self.rng).integers(2**63, size=2).tolist()
        streams = np.random.SeedSequence(entropy).spawn(self.n_resamples)
        results = []
        with progress_callback(self.progress, self.n_resamples) as callback:
            for result in distribute(partial(_replicate, task), streams, self.n_jobs):
                results.append(result)
                if callback is not None:
                    callback("replicates", len(results), None)
        return read_only(np.array(results, dtype=np.float64))


def _replicate(task: Task, stream: np.random.SeedSequence) -> ArrayLike:
    rng = np.random.default_rng(stream)
    for _ in range(_ATTEMPTS):
        try:
            return task(rng)
        except MemoryError:
            raise
        except ValueError as error:
            cause = error
    raise ValueError(
        f"{_ATTEMPTS} resamples in a row could not be fitted, so the data are too few or too "
        f"heavily tied to resample. The last failed with: {cause}"
    ) from cause


def _is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
