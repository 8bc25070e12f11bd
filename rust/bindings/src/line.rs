//! Distributions on the line: their tables, and the smoothed estimate.

use logconcave_core::Error;
use logconcave_core::line::{self, Side};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{Query, Vector, map};
use crate::errors::{exception, guarded};
use crate::univariate::Polyline;

fn side(upper: bool) -> Side {
    if upper { Side::Upper } else { Side::Lower }
}

/// Probabilities, quantiles and summaries of a density on the line.
#[pyclass(frozen, module = "logconcave._core")]
pub struct LineTable {
    table: line::Table,
    /// The place that is 0 to `table`.
    origin: f64,
}

impl LineTable {
    fn new(table: line::Table) -> Self {
        Self { table, origin: 0.0 }
    }
}

#[pymethods]
impl LineTable {
    /// The exact table of `polyline`, continued to infinity on each side that is given a slope.
    #[staticmethod]
    fn linear(polyline: &Polyline, left: Option<f64>, right: Option<f64>) -> PyResult<Self> {
        line::Table::linear(&polyline.0, [left, right])
            .map(Self::new)
            .map_err(exception)
    }

    /// The table of the function `log_density`, which takes and returns a vector.
    #[staticmethod]
    fn approximate(breakpoints: Query, log_density: &Bound<PyAny>) -> PyResult<Self> {
        let (py, breakpoints) = (log_density.py(), breakpoints.to_vec()?);
        let call = |x: &[f64]| -> PyResult<Vec<f64>> {
            let heights = log_density.call1((PyArray1::from_slice(py, x),))?;
            Ok(heights.extract::<Query>()?.as_array().to_vec())
        };
        let mut failure = None;
        let table = guarded(|| {
            line::Table::approximate(&breakpoints, |x| {
                call(x).map_err(|error| {
                    failure = Some(error);
                    Error::Interrupted
                })
            })
        });
        failure.map_or(table.map(Self::new), Err)
    }

    /// The same table, moved up the line by `shift`.
    fn shifted(&self, shift: f64) -> Self {
        Self {
            table: self.table.clone(),
            origin: self.origin + shift,
        }
    }

    fn edges<'py>(&self, py: Python<'py>) -> Vector<'py> {
        PyArray1::from_iter(py, self.table.edges().iter().map(|x| x + self.origin))
    }

    fn log_total(&self) -> f64 {
        self.table.log_total()
    }

    fn log_densities<'py>(&self, x: Query<'py>) -> PyResult<Vector<'py>> {
        map(x, |x| self.table.log_density(x - self.origin))
    }

    fn log_tails<'py>(&self, x: Query<'py>, upper: bool) -> PyResult<Vector<'py>> {
        map(x, |x| self.table.log_tail(x - self.origin, side(upper)))
    }

    fn hazards<'py>(&self, x: Query<'py>) -> PyResult<Vector<'py>> {
        map(x, |x| self.table.hazard(x - self.origin))
    }

    fn quantiles<'py>(&self, q: Query<'py>, upper: bool) -> PyResult<Vector<'py>> {
        map(q, |q| self.table.quantile(q, side(upper)) + self.origin)
    }

    fn moment(&self, origin: f64, unit: f64, order: u8) -> f64 {
        self.table.moment(origin - self.origin, unit, order)
    }

    fn entropy(&self) -> f64 {
        self.table.entropy()
    }

    fn mode(&self) -> f64 {
        self.table.peak().0 + self.origin
    }

    fn log_threshold(&self, mass: f64) -> f64 {
        self.table.log_threshold(mass)
    }
}

/// A piecewise log-linear density convolved with a normal one.
#[pyclass(frozen, module = "logconcave._core")]
pub struct SmoothedLine(line::Smoothed);

#[pymethods]
impl SmoothedLine {
    #[new]
    fn new(polyline: &Polyline, bandwidth: f64) -> PyResult<Self> {
        line::Smoothed::new(&polyline.0, bandwidth)
            .map(Self)
            .map_err(exception)
    }

    fn log_densities<'py>(&self, x: Query<'py>) -> PyResult<Vector<'py>> {
        map(x, |x| self.0.log_density(x))
    }

    fn log_tails<'py>(&self, x: Query<'py>, upper: bool) -> PyResult<Vector<'py>> {
        map(x, |x| self.0.log_tail(x, side(upper)))
    }
}
