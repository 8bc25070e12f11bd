//! Turns the core's errors, and any panic, into Python exceptions.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, Once};

use logconcave_core::{Error, Result};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(logconcave._runtime.memory, TooLargeError);

/// The source location of the latest panic, which its payload does not carry.
static PANIC_SITE: Mutex<String> = Mutex::new(String::new());

/// The Python exception that stands for `error`.
pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Input(message) => PyValueError::new_err(message),
        Error::Memory(_) => TooLargeError::new_err(error.to_string()),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}

/// Runs `job`, turning its error into the matching exception and a panic into `RuntimeError`.
pub fn guarded<T>(job: impl FnOnce() -> Result<T>) -> PyResult<T> {
    silence_panics();
    match panic::catch_unwind(AssertUnwindSafe(job)) {
        Ok(result) => result.map_err(exception),
        Err(payload) => {
            let cause = payload
                .downcast_ref::<String>()
                .map(String::as_str)
                .or_else(|| payload.downcast_ref::<&str>().copied())
                .unwrap_or("unknown cause");
            let site = PANIC_SITE.lock().map(|s| s.clone()).unwrap_or_default();
            Err(PyRuntimeError::new_err(format!(
                "internal error in logconcave ({site}): {cause}. \
                 This is a bug; please report it with the data that caused it."
            )))
        }
    }
}

/// Keeps panic text off stderr. The extension links its own copy of `std`, so the hook does not
/// affect other Rust code in the process.
fn silence_panics() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        panic::set_hook(Box::new(|info| {
            if let (Some(location), Ok(mut site)) = (info.location(), PANIC_SITE.lock()) {
                *site = location.to_string();
            }
        }));
    });
}
