//! G_d, sigma, and the density of given heights.

use logconcave_core::objective::{self, MAX_ARGUMENTS};
use numpy::ndarray::{Array1, Array2};
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Query, Vector};
use crate::hull::PythonHull;
use crate::multivariate::Tent;
use crate::{memory, run};

type ValuesAndGradients<'py> = (Vector<'py>, Bound<'py, PyArray2<f64>>);

/// G and its gradient for each row of `heights`, as the solvers compute them.
#[pyfunction]
pub fn divided_exp<'py>(
    py: Python<'py>,
    heights: PyReadonlyArray2<'py, f64>,
) -> PyResult<ValuesAndGradients<'py>> {
    let shape = heights.as_array().dim();
    if !(1..=MAX_ARGUMENTS).contains(&shape.1) {
        let message = format!("G takes from 1 to {MAX_ARGUMENTS} arguments");
        return Err(PyValueError::new_err(message));
    }
    let mut gradients = vec![0.0; shape.0 * shape.1];
    let values: Array1<f64> = (heights.as_slice()?.chunks(shape.1))
        .zip(gradients.chunks_mut(shape.1))
        .map(|(row, gradient)| objective::divided_exp_gradient(row, gradient))
        .collect();
    let gradients = Array2::from_shape_vec(shape, gradients).expect("one gradient for each row");
    Ok((values.into_pyarray(py), gradients.into_pyarray(py)))
}

/// G for each row of `values`, whatever their size.
#[pyfunction]
pub fn checked_divided_exp<'py>(values: PyReadonlyArray2<'py, f64>) -> PyResult<Vector<'py>> {
    let (py, count, values) = (values.py(), values.shape()[1], values.as_slice()?);
    let results: Vec<f64> = run::in_place(py, None, |monitor| {
        monitor.reserve(size_of_val(values))?;
        let one = |row| {
            monitor
                .check()
                .and_then(|()| objective::checked_divided_exp(row, monitor))
        };
        values.chunks(count.max(1)).map(one).collect()
    })?;
    Ok(results.into_pyarray(py))
}

/// Sigma and a subgradient.
#[pyfunction]
pub fn sigma<'py>(
    x: PyReadonlyArray2<'py, f64>,
    heights: Query<'py>,
    weights: Option<Query<'py>>,
    hull: Py<PyAny>,
) -> PyResult<(f64, Vector<'py>)> {
    let (py, dim, x, heights) = (x.py(), x.shape()[1], x.as_slice()?, heights.as_slice()?);
    let weights = weights.as_ref().map(|w| w.as_slice()).transpose()?;
    let hull = PythonHull(hull);
    let sigma = run::in_pool(py, None, None, |monitor| {
        objective::sigma(x, dim, heights, weights, &hull, monitor)
    })?;
    Ok((sigma.value, sigma.subgradient.into_pyarray(py)))
}

/// The tent of `heights`, shifted to unit mass.
#[pyfunction]
pub fn tent_from_heights(
    x: PyReadonlyArray2<f64>,
    heights: Query,
    hull: Py<PyAny>,
) -> PyResult<Tent> {
    let (py, dim, x, heights) = (x.py(), x.shape()[1], x.as_slice()?, heights.as_slice()?);
    let hull = PythonHull(hull);
    run::in_pool(py, None, None, |monitor| {
        logconcave_core::tent_from_heights(x, dim, heights, &hull, monitor).map(Tent)
    })
}

/// The knots and heights of the same on the line.
#[pyfunction]
pub fn line_from_heights<'py>(
    x: Query<'py>,
    heights: Query<'py>,
) -> PyResult<(Vector<'py>, Vector<'py>)> {
    let (py, x, heights) = (x.py(), x.as_slice()?, heights.as_slice()?);
    let line = run::in_pool(py, None, None, |monitor| {
        logconcave_core::line_from_heights(x, heights, monitor)
    })?;
    Ok((
        memory::copy(py, line.knots())?,
        memory::copy(py, line.heights())?,
    ))
}
