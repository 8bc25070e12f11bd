//! The heavy-tailed estimate on the line: fitting it and evaluating it.

use logconcave_core::TailedDensity;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{Query, Vector, map};
use crate::errors::exception;
use crate::run;

/// The places and slopes, then convergence, log-likelihood and iterations.
type Fitted<'py> = ([Vector<'py>; 2], (bool, f64, usize));

/// A unimodal log-density whose slope is linear between places.
#[pyclass(frozen, module = "logconcave._core")]
pub struct TailedSpline(TailedDensity);

#[pymethods]
impl TailedSpline {
    #[new]
    fn new(support: [f64; 2], places: Query, slopes: Query) -> PyResult<Self> {
        let density = TailedDensity::new(support, places.to_vec()?, slopes.to_vec()?);
        density.map(Self).map_err(exception)
    }

    fn log_densities<'py>(&self, x: Query<'py>) -> PyResult<Vector<'py>> {
        map(x, |x| self.0.logpdf(x))
    }

    fn mode(&self) -> f64 {
        self.0.mode()
    }
}

/// The LCCC estimate of `x`, which stands for `size` observations.
#[pyfunction]
pub fn fit_tailed<'py>(
    x: Query<'py>,
    weights: Option<Query<'py>>,
    size: f64,
    support: [f64; 2],
) -> PyResult<Fitted<'py>> {
    let (py, x) = (x.py(), x.as_slice()?);
    let weights = weights.as_ref().map(|w| w.as_slice()).transpose()?;
    let fit = run::in_place(py, None, |monitor| {
        logconcave_core::fit_tailed(x, weights, size, support, monitor)
    })?;
    let arrays = [fit.density.places(), fit.density.slopes()].map(|v| PyArray1::from_slice(py, v));
    Ok((arrays, (fit.converged, fit.log_likelihood, fit.iterations)))
}
