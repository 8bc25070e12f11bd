//! Quadrature nodes that follow a tent, simplex by simplex, so that they cover exactly the hull.

use rayon::prelude::*;

use super::options::OPTIONS;
use super::sites::{Role, Sites};
use crate::data::frame::Frame;
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::joggled::tent::JoggledTent;
use crate::monitor::Monitor;
use crate::numeric::linalg::small::{MAX_DIM, Row};
use crate::numeric::linalg::vector::{add_scaled, dot, largest};

/// About `count` nodes for integrals over the hull, placed in `frame` and weighted as in `data`.
///
/// Within a simplex they are a Kronecker sequence, folded on to it by sorting and then drawn
/// towards its top by a projective map, whose density `1 / (rates . shares)^(d + 1)` has heavier
/// tails than the tent.
pub(super) fn place(
    data: &PointSet,
    frame: &Frame,
    tent: &JoggledTent,
    count: usize,
    monitor: &dyn Monitor,
) -> Result<Sites> {
    let (dim, triangulation) = (data.dim, &tent.triangulation);
    // The nodes, their sorted copy and their lanes.
    monitor.reserve(24 * count * (dim + 1) + 8 * triangulation.len())?;
    let top = largest(tent.heights.iter().copied());
    // The rates of a simplex, the mass of its proposal, and the logarithm of that at its top.
    let proposal = |s: usize| {
        let heights = triangulation
            .simplex(s)
            .iter()
            .map(|&v| OPTIONS.tempering * (tent.heights[v as usize] - top));
        let peak = largest(heights.clone());
        let mut rates = [1.0; MAX_DIM + 1];
        (rates.iter_mut().zip(heights))
            .for_each(|(rate, y)| *rate += (peak - y) / (dim + 1) as f64 * OPTIONS.steepness);
        (
            rates,
            triangulation.sizes[s] * peak.exp() / rates.iter().product::<f64>(),
            peak,
        )
    };
    let mut ends: Vec<f64> = (0..triangulation.len())
        .into_par_iter()
        .map(|s| proposal(s).1)
        .collect();
    (1..ends.len()).for_each(|s| ends[s] += ends[s - 1]);
    let spacing = ends[ends.len() - 1] / count as f64;
    let log_unit = (spacing / (1..=dim).product::<usize>() as f64).ln();
    let strides = kronecker_strides(dim);

    let (mut points, mut volumes) = (vec![0.0; count * dim], vec![0.0; count]);
    let nodes = points
        .par_chunks_exact_mut(dim)
        .zip(&mut volumes)
        .enumerate();
    nodes.with_min_len(1024).for_each(|(j, (point, volume))| {
        let s = ends
            .partition_point(|&end| end < (j as f64 + 0.5) * spacing)
            .min(ends.len() - 1);
        let (rates, _, peak) = proposal(s);
        let mut cuts = strides.map(|stride| (0.5 + stride * j as f64).fract());
        cuts[..dim].sort_unstable_by(f64::total_cmp);
        cuts[dim] = 1.0;
        let mut shares = Row::default();
        (0..=dim)
            .for_each(|k| shares[k] = (cuts[k] - if k > 0 { cuts[k - 1] } else { 0.0 }) / rates[k]);
        let total: f64 = shares.iter().sum();
        let mut z = Row::default();
        for (&vertex, share) in triangulation.simplex(s).iter().zip(shares) {
            add_scaled(&mut z, share / total, data.point(vertex as usize));
        }
        point.copy_from_slice(&frame.apply(&z)[..dim]);
        let stretch = (dim + 1) as f64 * (dot(&rates, &shares) / total).ln();
        *volume = (log_unit - peak + stretch) * std::f64::consts::LOG2_E;
    });
    Sites::sorted(Role::Node, dim, &points, &volumes, monitor)
}

/// The inverse powers of the root of `x^(d + 1) = x + 1`, whose multiples fill the cube evenly.
fn kronecker_strides(dim: usize) -> Row {
    let root = (0..40).fold(1.0, |x: f64, _| (1.0 + x).powf(1.0 / (dim + 1) as f64));
    std::array::from_fn(|k| root.powi(-1 - k as i32))
}
