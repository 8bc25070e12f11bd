"""The number of threads that the core may use where a call has no option for it."""

from collections.abc import Iterator
from contextlib import contextmanager

from .. import _core


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Within this, the calling thread's work runs on at most `threads`. None changes nothing."""
    before = _core.swap_default_threads(threads)
    try:
        if threads is None:
            _core.swap_default_threads(before)
        yield
    finally:
        _core.swap_default_threads(before)
