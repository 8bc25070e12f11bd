//! Asks whether memory can be had before it is needed, since a failed allocation aborts Python.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use logconcave_core::{Error, Result};
use numpy::{Element, PyArray1};
use pyo3::prelude::*;

use crate::errors::exception;

/// The address space of a thread: its stack, and the arena that only glibc's allocator sets aside.
/// Windows counts even untouched pages against its limit, so asking for more would cost threads.
const THREAD_BYTES: usize = if cfg!(all(target_os = "linux", target_env = "gnu")) {
    66 << 20
} else {
    STACK_BYTES
};

/// Its stack and guard pages alone. A thread that finds no room for an arena does without.
pub const STACK_BYTES: usize = 4 << 20;

/// A container's limit shows in no allocation: the process is killed once it touches the pages.
static CAPACITY: AtomicUsize = AtomicUsize::new(usize::MAX);

/// The sum of all claims, so that calls on several threads do not count on the same room.
static CLAIMED: AtomicUsize = AtomicUsize::new(0);

/// The most that one call has asked for.
#[derive(Default)]
pub struct Claim(AtomicUsize);

impl Claim {
    /// Fails unless there is room for `bytes`, beside what is in use and what others have claimed.
    pub fn reserve(&self, bytes: usize) -> Result<()> {
        if bytes > CAPACITY.load(Relaxed) {
            return Err(Error::Memory(bytes));
        }
        let before = self.0.fetch_max(bytes, Relaxed);
        let all = CLAIMED.fetch_add(bytes.saturating_sub(before), Relaxed);
        if is_free(bytes.saturating_add(all.saturating_sub(before))) {
            Ok(())
        } else {
            Err(Error::Memory(bytes))
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        CLAIMED.fetch_sub(*self.0.get_mut(), Relaxed);
    }
}

/// Raises unless there is room for `bytes`.
pub fn check(bytes: usize) -> PyResult<()> {
    Claim::default().reserve(bytes).map_err(exception)
}

/// A new array of `values`.
pub fn copy<'py, T: Element>(py: Python<'py>, values: &[T]) -> PyResult<Bound<'py, PyArray1<T>>> {
    check(size_of_val(values))?;
    Ok(PyArray1::from_slice(py, values))
}

/// As many of `threads` as leave three quarters of the free address space to the work, or one.
pub fn affordable(mut threads: usize) -> usize {
    while threads > 1 && !is_free(threads.saturating_mul(4 * THREAD_BYTES)) {
        threads /= 2;
    }
    threads
}

/// The allocator knows every limit and all that is in use. The pages are never touched.
fn is_free(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_free = trial.try_reserve_exact(bytes).is_ok();
    black_box(&mut trial);
    is_free
}

/// Notes the memory of the machine or its container.
pub fn note_capacity(py: Python<'_>) -> PyResult<()> {
    let capacity: u64 = py
        .import("logconcave._runtime.memory")?
        .call_method0("capacity")?
        .extract()?;
    CAPACITY.store(capacity.try_into().unwrap_or(usize::MAX), Relaxed);
    Ok(())
}
