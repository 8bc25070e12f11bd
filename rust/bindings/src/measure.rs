//! Draws from a tent, and its summaries.

use numpy::{IntoPyArray, PyReadwriteArray2};
use pyo3::prelude::*;

use crate::arrays::Vector;
use crate::multivariate::Tent;
use crate::run;

type Vectors<'py> = (Vector<'py>, Vector<'py>);

/// A tent as a mixture of its simplices. Tables are flat, row by row.
#[pyclass(frozen, module = "logconcave._core")]
pub struct Measure(logconcave_core::Measure);

#[pymethods]
impl Measure {
    #[new]
    fn new(py: Python<'_>, tent: &Tent) -> PyResult<Self> {
        run::in_place(py, None, |monitor| {
            logconcave_core::Measure::new(&tent.0, monitor)
        })
        .map(Self)
    }

    /// The greatest log-density.
    #[getter]
    fn peak(&self) -> f64 {
        self.0.peak()
    }

    /// Fills the rows of `out` with draws.
    fn draw(&self, mut out: PyReadwriteArray2<f64>, seed: u64, stratified: bool) -> PyResult<()> {
        let (py, out) = (out.py(), out.as_slice_mut()?);
        run::in_place(py, None, |monitor| {
            self.0.draw(seed, stratified, out, monitor)
        })
    }

    /// The mean and the covariance.
    fn moments<'py>(&self, py: Python<'py>) -> PyResult<Vectors<'py>> {
        let (mean, cov) = run::in_place(py, None, |monitor| self.0.moments(monitor))?;
        Ok((mean.into_pyarray(py), cov.into_pyarray(py)))
    }

    fn entropy(&self, py: Python<'_>) -> PyResult<f64> {
        run::in_place(py, None, |monitor| self.0.entropy(monitor))
    }

    /// The mass where the log-density is within `depth` of the peak, and the mass elsewhere.
    fn split(&self, py: Python<'_>, depth: f64) -> PyResult<(f64, f64)> {
        run::in_place(py, None, |monitor| self.0.split(depth, monitor))
    }

    /// Nodes and weights, unless too many would be needed.
    fn cubature<'py>(&self, py: Python<'py>) -> PyResult<Option<Vectors<'py>>> {
        let rule = run::in_place(py, None, |monitor| self.0.cubature(monitor))?;
        Ok(rule.map(|(nodes, weights)| (nodes.into_pyarray(py), weights.into_pyarray(py))))
    }
}
