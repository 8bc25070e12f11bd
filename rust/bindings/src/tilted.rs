//! The estimates among densities `exp(concave + c |x|^2)`, for the multiscale test.

use numpy::{IntoPyArray, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::Vector;
use crate::hull::PythonHull;
use crate::run;

/// The log-density at each point, the deviation from concavity, and convergence.
type Fitted<'py> = (Vector<'py>, f64, bool);

/// The distinct rows of `x`, and their estimates at `c = 0` and at each of `scales`.
#[pyfunction]
pub fn fit_tilted<'py>(
    x: PyReadonlyArray2<'py, f64>,
    scales: Vec<f64>,
    hull: Py<PyAny>,
) -> PyResult<(Vector<'py>, Vec<Fitted<'py>>)> {
    let (py, dim, x, hull) = (x.py(), x.shape()[1], x.as_slice()?, PythonHull(hull));
    // A step is too short to share out; the replicates run side by side instead.
    let path = run::in_pool(py, Some(1), None, |monitor| {
        logconcave_core::fit_tilted(x, dim, &scales, &hull, monitor)
    })?;
    let fits = (path.fits.into_iter()).map(|fit| {
        (
            fit.log_densities.into_pyarray(py),
            fit.deviation,
            fit.converged,
        )
    });
    Ok((path.points.into_pyarray(py), fits.collect()))
}
