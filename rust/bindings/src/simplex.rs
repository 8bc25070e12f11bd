//! G_d, exposed so that tests can compare it with arbitrary precision.

use logconcave_core::objective::{self, MAX_ARGUMENTS};
use numpy::ndarray::{Array1, Array2};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

type ValuesAndGradients<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray2<f64>>);

/// G and its gradient for each row of `heights`.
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
