"""Runs independent jobs through joblib."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from .threads import thread_limit

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


def distribute(
    work: Callable[[_Job], _Result], jobs: Iterable[_Job], n_jobs: int | None
) -> Iterable[_Result]:
    """The result of each of `jobs`, in their order, as they arrive."""
    # joblib takes longer to import than the rest of the package.
    import joblib

    backend, _ = joblib.parallel.get_active_backend()
    delivery = "generator" if backend.supports_return_generator else "list"
    parallel = joblib.Parallel(n_jobs, return_as=delivery)
    # The workers already fill the cores.
    threads = None if joblib.effective_n_jobs(parallel.n_jobs) == 1 else 1
    results: Iterable[_Result] = parallel(joblib.delayed(_run)(work, job, threads) for job in jobs)
    return results


def _run(work: Callable[[_Job], _Result], job: _Job, threads: int | None) -> _Result:
    with thread_limit(threads):
        return work(job)
