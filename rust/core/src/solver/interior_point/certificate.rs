//! An upper bound on the maximum likelihood, from a mixture of triangulations.
//!
//! Take any heights `u` and shares that cover the hull at most once. Let `m` be the gradient of
//! the mixture's integral at `u`, and `M` its sum. If `m <= w + forces`, where the forces do no
//! negative work on concave heights, then the greatest mean log-likelihood is at most
//! `(m . u + (1 - M) (d + 1)) / M`. The manual gives the proof. Any `u` gives a bound, after
//! lowering the shares to meet the condition; solving `m = w + forces` makes it tight.

use super::bundle::Bundle;
use super::curvature::{Curvature, safe_fraction};
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::triangulation::Triangulation;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::{add_scaled, dot, long_dot, smallest};

/// Newton steps in search of the best `u`. Each gains about a digit.
const MOST_STEPS: usize = 30;

/// Conjugate gradient iterations in a step. The matrix is well conditioned and only an estimate.
const INNER_ITERATIONS: usize = 8;

/// The bound, within about `precision` of the best that this mixture and these `targets`, which are
/// `w + forces`, give.
pub(super) fn upper_bound(
    data: &PointSet,
    bundle: &Bundle,
    targets: &[f64],
    heights: &[f64],
    precision: f64,
    monitor: &dyn Monitor,
) -> Result<f64> {
    let mixture = bundle.mixture();

    let mut heights = heights.to_vec();
    let (mut best, mut fruitless) = (f64::INFINITY, 0);
    for _ in 0..MOST_STEPS {
        monitor.check()?;
        let mut masses = Vec::new();
        mixture.extend_masses(&heights, &mut masses);
        let totals = mixture.sum_by_point(&masses, data.len());
        let (bound, missing) = bound(&mixture, &masses, &totals, targets, &heights);
        fruitless = if bound < best - precision {
            0
        } else {
            fruitless + 1
        };
        best = best.min(bound);
        if missing * (mixture.width as f64) < precision || (fruitless > 1 && best.is_finite()) {
            break;
        }
        let residual = targets.iter().zip(&totals).map(|(t, m)| t - m).collect();
        let step = newton_step(&mixture, &masses, residual);
        let fraction = safe_fraction(&heights, &step);
        add_scaled(&mut heights, fraction, &step);
    }
    Ok(best)
}

/// The bound at `heights`, and the mass `1 - M` given up to meet its condition.
fn bound(
    mixture: &Triangulation,
    masses: &[f64],
    totals: &[f64],
    targets: &[f64],
    heights: &[f64],
) -> (f64, f64) {
    let (mut mass, mut work) = (0.0, 0.0);
    for (simplex, masses) in mixture.simplices().zip(masses.chunks_exact(mixture.width)) {
        let vertices = || simplex.iter().map(|&v| v as usize);
        let kept = smallest(vertices().map(|v| targets[v] / totals[v])).min(1.0);
        mass += kept * masses.iter().sum::<f64>();
        work += kept
            * vertices()
                .zip(masses)
                .map(|(v, m)| m * heights[v])
                .sum::<f64>();
    }
    let missing = (1.0 - mass).max(0.0);
    let bound = (work + missing * mixture.width as f64) / mass;
    (
        if bound.is_finite() {
            bound
        } else {
            f64::INFINITY
        },
        missing,
    )
}

/// Solves the estimated Hessian against `residual`, by diagonally scaled conjugate gradients.
fn newton_step(mixture: &Triangulation, masses: &[f64], mut residual: Vec<f64>) -> Vec<f64> {
    let (count, width) = (residual.len(), mixture.width);
    let (mut plain, mut diagonal) = (vec![0.0; count], vec![0.0; count]);
    let mut factors = Vec::with_capacity(2 * masses.len());
    for (simplex, masses) in mixture.simplices().zip(masses.chunks_exact(width)) {
        let curvature = Curvature::new(masses, 1.0);
        for (k, &vertex) in simplex.iter().enumerate() {
            plain[vertex as usize] += curvature.diagonal[k];
            diagonal[vertex as usize] += curvature.entry(k, k);
        }
        factors.extend_from_slice(&curvature.raised[..width]);
        factors.extend_from_slice(&curvature.lowered[..width]);
    }
    let multiply = |vector: &[f64]| {
        let mut product: Vec<f64> = vector.iter().zip(&plain).map(|(v, d)| v * d).collect();
        for (simplex, factors) in mixture.simplices().zip(factors.chunks_exact(2 * width)) {
            let (raised, lowered) = factors.split_at(width);
            let along = |factor: &[f64]| -> f64 {
                simplex
                    .iter()
                    .zip(factor)
                    .map(|(&v, f)| vector[v as usize] * f)
                    .sum()
            };
            let (up, down) = (along(raised), along(lowered));
            for (k, &vertex) in simplex.iter().enumerate() {
                product[vertex as usize] += up * raised[k] - down * lowered[k];
            }
        }
        product
    };
    let scaled = |residual: &[f64]| -> Vec<f64> {
        let ratios = residual.iter().zip(&diagonal);
        ratios
            .map(|(r, &d)| if d > 1e-100 { r / d } else { 0.0 })
            .collect()
    };

    let mut step = vec![0.0; count];
    let mut direction = scaled(&residual);
    let mut size = dot(&direction, &residual);
    for _ in 0..INNER_ITERATIONS {
        let product = multiply(&direction);
        let length = size / long_dot(&direction, &product);
        if !length.is_finite() {
            break;
        }
        add_scaled(&mut step, length, &direction);
        add_scaled(&mut residual, -length, &product);
        let mut next = scaled(&residual);
        let next_size = long_dot(&next, &residual);
        add_scaled(&mut next, next_size / size, &direction);
        (direction, size) = (next, next_size);
    }
    step
}
