//! The extension module `logconcave._core`: converts arrays, releases the GIL and maps errors.

mod errors;
mod run;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
