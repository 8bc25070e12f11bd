//! Convex hulls for the core, computed by a Python callable.

use logconcave_core::{ConvexHull, Error, Facets, Result};
use numpy::{PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::memory;

/// Calls `hull(points, attempt)`, which gives the vertices and equations of the facets, or `None`.
pub struct PythonHull(pub Py<PyAny>);

impl PythonHull {
    fn call(
        &self,
        py: Python<'_>,
        points: &[f64],
        dim: usize,
        attempt: usize,
    ) -> PyResult<Option<Facets>> {
        let points = memory::copy(py, points)?.reshape([points.len() / dim, dim])?;
        let answer = self.0.bind(py).call1((points, attempt))?;
        let tables: Option<(PyReadonlyArray2<u32>, PyReadonlyArray2<f64>)> = answer.extract()?;
        let Some((vertices, equations)) = tables else {
            return Ok(None);
        };
        // These tables, and the walls or simplices made of them.
        memory::check(4 * size_of_val(equations.as_slice()?))?;
        Ok(Some(Facets {
            vertices: vertices.to_vec()?,
            equations: equations.to_vec()?,
        }))
    }
}

impl ConvexHull for PythonHull {
    fn facets(&self, points: &[f64], dim: usize, attempt: usize) -> Result<Option<Facets>> {
        // Attaching fails only while the interpreter shuts down.
        Python::try_attach(|py| {
            let refusal = |error: PyErr| Error::Input(error.value(py).to_string());
            self.call(py, points, dim, attempt).map_err(refusal)
        })
        .unwrap_or(Err(Error::Interrupted))
    }
}
