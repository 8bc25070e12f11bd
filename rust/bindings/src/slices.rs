//! Marginal and conditional densities of a tent.

use std::sync::OnceLock;

use logconcave_core::slices::{self, Tail};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::arrays::{Query, Vector, map_rows};
use crate::multivariate::Tent;
use crate::run;

/// Fewer pairs of a point and a simplex than this are done sooner than threads could start.
const SERIAL_PAIRS: usize = 50_000;

/// The density of some of the variables of a tent.
#[pyclass(frozen, module = "logconcave._core")]
pub struct Marginal {
    density: slices::Marginal,
    /// The lower tail and the upper.
    tails: [OnceLock<Tail>; 2],
}

#[pymethods]
impl Marginal {
    #[new]
    fn new(py: Python<'_>, tent: &Tent, axes: Vec<usize>) -> PyResult<Self> {
        Ok(Self {
            density: run::in_pool(py, None, None, |monitor| {
                slices::Marginal::new(&tent.0, &axes, monitor)
            })?,
            tails: Default::default(),
        })
    }

    /// The log-density at each row of `x`.
    fn log_densities<'py>(&self, x: PyReadonlyArray2<'py, f64>) -> PyResult<Vector<'py>> {
        self.map(x.py(), x.as_slice()?, |x| self.density.log_density(x))
    }

    /// The log-density of one variable at ascending places. With many, it is far quicker.
    fn sweep<'py>(&self, x: Query<'py>) -> PyResult<Vector<'py>> {
        let (py, x) = (x.py(), x.as_slice()?);
        let values = run::in_pool(py, None, None, |monitor| self.density.sweep(x, monitor))?;
        Ok(values.into_pyarray(py))
    }

    /// The logarithm of the mass above each of `x` if `upper`, and else below, for one variable.
    fn log_tails<'py>(&self, x: Query<'py>, upper: bool) -> PyResult<Vector<'py>> {
        let slot = &self.tails[usize::from(upper)];
        let tail = match slot.get() {
            Some(tail) => tail,
            None => {
                let tail = run::in_place(x.py(), None, |monitor| {
                    Tail::new(&self.density, upper, monitor)
                })?;
                slot.get_or_init(|| tail)
            }
        };
        self.map(x.py(), x.as_slice()?, |x| {
            tail.log_mass(&self.density, x[0])
        })
    }
}

impl Marginal {
    fn map<'py>(
        &self,
        py: Python<'py>,
        x: &[f64],
        function: impl Fn(&[f64]) -> f64 + Sync,
    ) -> PyResult<Vector<'py>> {
        let serial_rows = SERIAL_PAIRS.div_ceil(self.density.simplex_count());
        map_rows(py, x, self.density.axis_count(), serial_rows, function)
    }
}

/// The knots and heights of the density of the `free` axis, given `values` of the `fixed` ones.
#[pyfunction]
pub fn conditional_line<'py>(
    py: Python<'py>,
    tent: &Tent,
    fixed: Vec<usize>,
    values: Vec<f64>,
    free: usize,
) -> PyResult<(Vector<'py>, Vector<'py>)> {
    let (knots, heights) = run::in_pool(py, None, None, |monitor| {
        slices::conditional_line(&tent.0, &fixed, &values, free, monitor)
    })?;
    Ok((knots.into_pyarray(py), heights.into_pyarray(py)))
}

/// The density of two or more `free` axes, in that order, given `values` of the `fixed` ones.
#[pyfunction]
pub fn conditional_tent(
    py: Python<'_>,
    tent: &Tent,
    fixed: Vec<usize>,
    values: Vec<f64>,
    free: Vec<usize>,
    memory: f64,
) -> PyResult<Tent> {
    run::in_pool(py, None, None, |monitor| {
        slices::conditional_tent(&tent.0, &fixed, &values, &free, memory, monitor).map(Tent)
    })
}
