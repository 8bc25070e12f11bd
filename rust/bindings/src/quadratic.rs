//! The piecewise quadratic estimate on the line: fitting it and evaluating it.

use logconcave_core::{Curvature, PiecewiseQuadratic, QuadraticParts};
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{Query, Vector, map};
use crate::errors::exception;
use crate::run;

/// The knots and bends; the centre, unit and slope; then convergence, log-likelihood, iterations.
type Fitted<'py> = ([Vector<'py>; 2], [f64; 3], (bool, f64, usize));

/// A log-density that is quadratic between knots.
#[pyclass(frozen, module = "logconcave._core")]
pub struct QuadraticSpline(PiecewiseQuadratic);

#[pymethods]
impl QuadraticSpline {
    #[new]
    fn new(
        support: [f64; 2],
        centre: f64,
        unit: f64,
        slope: f64,
        knots: PyReadonlyArray1<f64>,
        bends: PyReadonlyArray1<f64>,
    ) -> PyResult<Self> {
        let parts = QuadraticParts {
            support,
            centre,
            unit,
            slope,
            knots: knots.to_vec()?,
            bends: bends.to_vec()?,
        };
        PiecewiseQuadratic::new(&parts).map(Self).map_err(exception)
    }

    fn log_densities<'py>(&self, x: Query<'py>) -> PyResult<Vector<'py>> {
        map(x, |x| self.0.logpdf(x))
    }

    fn mode(&self) -> f64 {
        self.0.mode()
    }
}

/// The estimate of `x` with the named curvature. Any other name stands for the likeliest.
#[pyfunction]
pub fn fit_quadratic<'py>(
    py: Python<'py>,
    x: PyReadonlyArray1<'py, f64>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    size: f64,
    curvature: &str,
    support: [f64; 2],
) -> PyResult<Fitted<'py>> {
    let x = x.as_slice()?;
    let weights = weights.as_ref().map(|w| w.as_slice()).transpose()?;
    let curvature = match curvature {
        "decreasing" => Some(Curvature::Decreasing),
        "increasing" => Some(Curvature::Increasing),
        "peak" => Some(Curvature::Peak),
        "valley" => Some(Curvature::Valley),
        _ => None,
    };
    let fit = run::in_place(py, None, |monitor| {
        logconcave_core::fit_quadratic(x, weights, size, curvature, support, monitor)
    })?;
    let parts = fit.parts;
    Ok((
        [parts.knots.into_pyarray(py), parts.bends.into_pyarray(py)],
        [parts.centre, parts.unit, parts.slope],
        (fit.converged, fit.log_likelihood, fit.iterations),
    ))
}
