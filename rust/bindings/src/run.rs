//! Runs core work without the GIL, while Ctrl-C and a progress callback stay live.
//!
//! The callback is called as `callback(stage, iterations, gap)`, always on the calling thread.
//! An exception from it or from a signal handler stops the work and is raised unchanged.

use std::cell::{Cell, OnceCell};
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{env, thread};

use logconcave_core::{Error, Monitor, Progress, Result};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

use crate::errors::{exception, guarded};
use crate::memory::{self, Claim};

/// How often an idle calling thread looks for signals: too short for a user to notice.
const IDLE_POLL: Duration = Duration::from_millis(30);

/// How often a working thread does. Taking the GIL from a busy Python thread costs it 5 ms.
const BUSY_POLL: Duration = Duration::from_millis(50);

/// Threads beyond the cores gain nothing, and thousands would exhaust the process's limits.
const MAX_SPARE_THREADS: usize = 64;

thread_local! {
    static DEFAULT_THREADS: Cell<Option<usize>> = const { Cell::new(None) };
    /// On a thread of a pool, whether its job is to stop.
    static IS_STOPPED: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Raises if the job that called into Python is to stop. Only the main thread sees signals.
#[pyfunction]
pub fn check_interrupt() -> PyResult<()> {
    if IS_STOPPED.with(|flag| flag.get().is_some_and(|flag| flag.load(Relaxed))) {
        return Err(exception(Error::Interrupted));
    }
    Ok(())
}

/// Sets the size of the pools that the calling thread starts unasked, and returns the last setting.
#[pyfunction]
pub fn swap_default_threads(threads: Option<usize>) -> Option<usize> {
    DEFAULT_THREADS.replace(threads)
}

/// The least limit that the environment sets. joblib sets OpenMP's in its workers.
fn thread_limit() -> Option<usize> {
    let read = |name: &str| {
        // OpenMP takes a list, with a number for each level of nesting.
        let value = env::var(name).ok()?;
        value.split(',').next()?.trim().parse().ok()
    };
    let limits = ["OMP_NUM_THREADS", "RAYON_NUM_THREADS"].into_iter();
    limits.filter_map(read).map(NonZero::<usize>::get).min()
}

/// Runs `job` in a rayon pool of its own, with `threads` threads: by default one for each core,
/// within the environment's limit, and fewer if address space is short.
///
/// No thread outlives the call and rayon's global pool is never started, so a process forked
/// afterwards can fit too. `job` may attach to Python.
pub fn in_pool<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    callback: Option<Py<PyAny>>,
    job: impl FnOnce(&dyn Monitor) -> Result<T> + Send,
) -> PyResult<T> {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let unasked = || thread_limit().map_or(cores, |limit| limit.min(cores));
    let threads = threads
        .or(DEFAULT_THREADS.get())
        .map_or_else(unasked, |asked| asked.clamp(1, cores + MAX_SPARE_THREADS));
    let threads = memory::affordable(threads);
    memory::check(memory::STACK_BYTES)?;
    let watch = Watch::new(callback);
    let work = |thread: ThreadBuilder| {
        IS_STOPPED.with(|flag| _ = flag.set(watch.is_stopped.clone()));
        thread.run();
    };
    let outcome = py.detach(|| {
        ThreadPoolBuilder::new()
            .num_threads(threads)
            .build_scoped(work, |pool| supervise(pool, &watch, job))
            .map_err(|error| {
                PyRuntimeError::new_err(format!(
                    "could not start {threads} threads ({error}); pass a smaller `threads`"
                ))
            })?
    });
    watch.finish(py, outcome)
}

/// Runs `job` on the calling thread, for work that may be shorter than starting a thread.
///
/// `job` must not use rayon, which would start the global pool.
pub fn in_place<T: Send>(
    py: Python<'_>,
    callback: Option<Py<PyAny>>,
    job: impl FnOnce(&dyn Monitor) -> Result<T> + Send,
) -> PyResult<T> {
    let monitor = SelfPolling {
        watch: Watch::new(callback),
        polled: Mutex::new(Instant::now()),
    };
    let outcome = py.detach(|| guarded(|| job(&monitor)));
    monitor.watch.finish(py, outcome)
}

/// Hands `job` to `pool` and polls Python until it ends.
fn supervise<T: Send>(
    pool: &ThreadPool,
    watch: &Watch,
    job: impl FnOnce(&dyn Monitor) -> Result<T> + Send,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| {
            // The receiver outlives the scope, so sending cannot fail.
            let _ = sender.send(guarded(|| job(watch)));
        });
        loop {
            match receiver.recv_timeout(IDLE_POLL) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => watch.poll(),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("a worker thread ended early"));
                }
            }
        }
    })
}

/// What the job and Python tell each other. As a [`Monitor`] it never touches the GIL.
struct Watch {
    callback: Option<Py<PyAny>>,
    latest: Mutex<Option<Progress>>,
    /// The exception that stops the job.
    raised: OnceLock<PyErr>,
    is_stopped: Arc<AtomicBool>,
    claim: Claim,
}

impl Watch {
    fn new(callback: Option<Py<PyAny>>) -> Self {
        Self {
            callback,
            latest: Mutex::new(None),
            raised: OnceLock::new(),
            is_stopped: Arc::default(),
            claim: Claim::default(),
        }
    }

    /// Runs pending signal handlers and the callback, and keeps the first exception.
    fn poll(&self) {
        if self.raised.get().is_some() {
            return;
        }
        // Attaching fails only in a daemon thread while the interpreter shuts down.
        Python::try_attach(|py| {
            if let Err(error) = py.check_signals().and_then(|()| self.notify(py)) {
                self.raised.get_or_init(|| error);
                self.is_stopped.store(true, Relaxed);
            }
        });
    }

    fn notify(&self, py: Python<'_>) -> PyResult<()> {
        let latest = *lock(&self.latest);
        if let (Some(callback), Some(progress)) = (&self.callback, latest) {
            callback.call1(py, (progress.stage, progress.iterations, progress.gap))?;
        }
        Ok(())
    }

    /// The job's outcome, unless Python raised meanwhile: a Ctrl-C must not be lost just
    /// because the job ended before it looked.
    fn finish<T>(mut self, py: Python<'_>, outcome: PyResult<T>) -> PyResult<T> {
        if let Some(error) = self.raised.take() {
            return Err(error);
        }
        let value = outcome?;
        self.notify(py)?;
        Ok(value)
    }
}

impl Monitor for Watch {
    fn check(&self) -> Result<()> {
        self.raised
            .get()
            .map_or(Ok(()), |_| Err(Error::Interrupted))
    }

    fn reserve(&self, bytes: usize) -> Result<()> {
        self.claim.reserve(bytes)
    }

    fn report(&self, progress: Progress) -> Result<()> {
        *lock(&self.latest) = Some(progress);
        self.check()
    }
}

/// A [`Watch`] that the job itself polls, there being no idle thread to do it.
struct SelfPolling {
    watch: Watch,
    polled: Mutex<Instant>,
}

impl Monitor for SelfPolling {
    fn check(&self) -> Result<()> {
        let due = lock(&self.polled).elapsed() >= BUSY_POLL;
        if due {
            self.watch.poll();
            *lock(&self.polled) = Instant::now();
        }
        self.watch.check()
    }

    fn reserve(&self, bytes: usize) -> Result<()> {
        self.watch.reserve(bytes)
    }

    fn report(&self, progress: Progress) -> Result<()> {
        self.watch.report(progress)?;
        self.check()
    }
}

/// The values locked here are only ever overwritten whole, so poisoning means nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
