"""A multivariate fit among threads, signals, forks and progress bars."""

import multiprocessing
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracle import assert_identical

import logconcave as lc


def normal(count, dim):
    return np.random.default_rng(0).normal(size=(count, dim))


def test_other_threads_run_during_a_fit():
    ticks, done = [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(time.monotonic())

    x, ticker = normal(500, 2), threading.Thread(target=tick)
    ticker.start()
    try:
        start = time.monotonic()
        lc.fit(x, method="exact", threads=1)
        end = time.monotonic()
    finally:
        done.set()
        ticker.join()
    assert np.diff([start, *(t for t in ticks if start < t < end), end]).max() < (end - start) / 2


@pytest.mark.parametrize("dim", [2, 3])
def test_fits_in_several_threads_do_not_disturb_each_other(dim):
    x = normal(30, dim)
    with ThreadPoolExecutor(3) as pool:
        for f in pool.map(lc.fit, [x] * 3):
            assert_identical(f, lc.fit(x))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize(
    ("size", "method"), [((10_000, 2), "exact"), ((2000, 3), "exact"), ((300_000, 2), "fast")]
)
def test_ctrl_c_stops_a_fit_within_a_second(size, method):
    x, delay = normal(*size), 0.2
    # The timer and the clock count processor time, which a busy machine does not stretch.
    previous = signal.signal(signal.SIGPROF, signal.default_int_handler)
    start = time.process_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_PROF, delay)
            lc.fit(x, method=method, threads=1)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
    assert time.process_time() - start < delay + 1


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
# Python warns of any thread at a fork, and the BLAS under NumPy keeps some.
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("dim", [2, 3])
def test_a_process_forked_after_a_fit_can_fit_and_evaluate(dim):
    x, queries = normal(40, dim), normal(2000, dim)
    f = lc.fit(x, threads=2)
    expected = f.pdf(queries)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_identical(pool.apply_async(lc.fit, (x,), {"threads": 2}).get(timeout=60), f)
        assert (pool.apply_async(f.pdf, (queries,)).get(timeout=60) == expected).all()


@pytest.mark.parametrize("progress", [None, False])
def test_a_fit_prints_nothing_unasked(progress, capfd):
    lc.fit(normal(40, 3).round(), progress=progress)
    assert capfd.readouterr() == ("", "")


def test_the_bar_shows_the_gap(capfd):
    report = lc.fit(normal(100, 2), method="exact", progress=True).report
    out, err = capfd.readouterr()
    last = err.split("\r")[-1]
    assert out == ""
    assert f"iteration {report.iterations}," in last
    assert float(last.split("gap")[1]) == pytest.approx(report.gap, rel=0.1)


def test_every_estimator_and_a_shared_fit_serve_several_threads_at_once():
    x = normal(60, 2)

    def jobs(shared):
        return [
            lambda: lc.fit(x[:, 0]).ppf(0.3),
            lambda: lc.fit_piecewise_quadratic(x[:, 0]).ppf(0.3),
            lambda: lc.fit_heavy_tailed(x[:, 0]).ppf(0.3),
            lambda: lc.fit_mixture(x[:, 0], 2, rng=0).ppf(0.3),
            lambda: shared.smoothed().logpdf(x).sum(),
            lambda: shared.marginal(0).ppf(0.3),
            lambda: shared.rvs(100, random_state=0).sum() + shared.hdr(0.5).threshold,
        ]

    expected = [job() for job in jobs(lc.fit(x))]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda job: job(), 3 * jobs(lc.fit(x)))) == 3 * expected
