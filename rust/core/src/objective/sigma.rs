//! Sigma and a subgradient at given heights.

use super::lifted::Lifted;
use crate::data::order::gather;
use crate::data::sample::Sample;
use crate::error::{Error, Result};
use crate::geometry::hull::ConvexHull;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::{largest, long_dot};

/// The objective at one set of heights.
#[derive(Debug, Clone)]
pub struct Sigma {
    /// Its value, which is infinite if the integral overflows.
    pub value: f64,
    /// One of its subgradients: for each row, its share of the integral less its weight.
    pub subgradient: Vec<f64>,
}

/// Sigma for the rows of `x`, each of `dim` values, with one of `heights` and of `weights` each.
///
/// The weights are scaled to sum to one, and are equal by default. Rows of zero weight still hold
/// up the tent, and tied rows hold it at their greatest height.
pub fn sigma(
    x: &[f64],
    dim: usize,
    heights: &[f64],
    weights: Option<&[f64]>,
    source: &dyn ConvexHull,
    monitor: &dyn Monitor,
) -> Result<Sigma> {
    Sample::check(x, dim, weights)?;
    let lifted = Lifted::new(x, dim, heights, monitor)?;
    let mut weights = weights.map_or_else(|| vec![1.0; heights.len()], <[f64]>::to_vec);
    let total: f64 = weights.iter().sum();
    if total == 0.0 {
        return Err(Error::Input("pass some positive weight".into()));
    }
    weights.iter_mut().for_each(|w| *w /= total);

    let (rows, masses, log_unit) = if dim == 1 {
        let (segments, log_length) = lifted.segments()?;
        (
            lifted.rows,
            segments.point_masses(&lifted.heights),
            log_length,
        )
    } else {
        let (frame, data, _, tent) = lifted.whitened(source, monitor)?;
        let log_mass = -largest(tent.heights.iter().copied());
        (
            gather(&lifted.rows, 1, &data.sources),
            tent.triangulation.point_masses(&tent.heights),
            log_mass - frame.log_determinant(),
        )
    };
    // In logarithms, since the factor can overflow where the product does not.
    let scaled = |mass: f64| (lifted.top + log_unit + mass.ln()).exp();
    let mut subgradient: Vec<f64> = weights.iter().map(|w| -w).collect();
    for (row, &mass) in rows.into_iter().zip(&masses) {
        subgradient[row as usize] += scaled(mass);
    }
    Ok(Sigma {
        value: scaled(masses.iter().sum()) - long_dot(&weights, heights).min(f64::MAX),
        subgradient,
    })
}
