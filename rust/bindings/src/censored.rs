//! Censored observations on the line, and histograms in the plane.

use logconcave_core::objective::Histogram;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::arrays::{Query, Vector};
use crate::{memory, run};

/// The knots and heights, the tails' slopes, the cure and the sample's deviation, then convergence,
/// log-likelihood and iterations.
type Fitted<'py> = (
    [Vector<'py>; 2],
    [Option<f64>; 2],
    [f64; 2],
    (bool, f64, usize),
);

/// The mean log-likelihood, each node's plane, and its coordinates and its two shares.
type Integrals<'py> = (f64, Bound<'py, PyArray1<usize>>, [Vector<'py>; 4]);

/// The log-concave maximum likelihood estimate of values between `low` and `high`.
#[pyfunction]
pub fn fit_censored<'py>(
    low: Query<'py>,
    high: Query<'py>,
    weights: Option<Query<'py>>,
    cure: bool,
    max_iter: Option<usize>,
    callback: Option<Py<PyAny>>,
) -> PyResult<Fitted<'py>> {
    let (py, low, high) = (low.py(), low.as_slice()?, high.as_slice()?);
    let weights = weights.as_ref().map(|w| w.as_slice()).transpose()?;
    let fit = run::in_place(py, callback, |monitor| {
        logconcave_core::fit_censored(low, high, weights, cure, max_iter, monitor)
    })?;
    let arrays = [
        memory::copy(py, fit.density.knots())?,
        memory::copy(py, fit.density.heights())?,
    ];
    let report = (fit.converged, fit.log_likelihood, fit.iterations);
    Ok((arrays, fit.tail_slopes, [fit.cure, fit.deviation], report))
}

/// Integrates the exponential of the least of `planes` over the bins. All arrays are flat.
#[pyfunction]
pub fn integrate_bins<'py>(
    planes: Query<'py>,
    edges: [Query<'py>; 2],
    shares: Query<'py>,
    support: Query<'py>,
) -> PyResult<Integrals<'py>> {
    let (py, planes) = (planes.py(), planes.as_slice()?.as_chunks().0);
    let histogram = Histogram {
        edges: [edges[0].as_slice()?, edges[1].as_slice()?],
        shares: shares.as_slice()?,
        support: support.as_slice()?.as_chunks().0,
    };
    let (value, nodes) = run::in_place(py, None, |monitor| histogram.integrate(planes, monitor))?;
    let owners: Vec<usize> = nodes.iter().map(|node| node.plane).collect();
    let columns = [0, 1, 2, 3].map(|k| {
        let rows = nodes.iter();
        PyArray1::from_iter(
            py,
            rows.map(|n| [n.point[0], n.point[1], n.fitted, n.spread][k]),
        )
    });
    Ok((value, owners.into_pyarray(py), columns))
}
