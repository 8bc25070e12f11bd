//! Finds the simplex that holds a point by stepping from neighbour to neighbour.
//!
//! In six dimensions the box of every third simplex holds a central point, whereas a walk takes
//! a few dozen steps.

use std::collections::HashMap;

use super::slivers::thickness;
use super::triangulation::SIMPLICES_PER_TASK;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::linalg::small::{MAX_DIM, Row, back_substitute, lu_factorise};

/// The neighbour across a facet on the hull, or one that rounding left unmatched.
const NONE: u32 = u32::MAX;

/// A walk this long is circling among slivers, or in a flat cell.
const MAX_STEPS: usize = 1000;

/// A point whose barycentric coordinates are no further below zero is on the simplex.
const ON_FACET: f64 = 1e-14;

/// Which simplices meet, and where walks among them begin.
#[derive(Debug, Clone)]
pub(crate) struct Walk {
    dim: usize,
    /// For each vertex of each simplex, the simplex across the opposite facet.
    neighbours: Vec<u32>,
    /// Some simplices, each with its centre.
    starts: Vec<(usize, Row)>,
}

impl Walk {
    /// Walks on the `simplices` of `points`, which start nearer if those are in k-d order.
    pub fn new(
        points: &[f64],
        dim: usize,
        simplices: &[u32],
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let width = dim + 1;
        let mut neighbours = vec![NONE; simplices.len()];
        // Facets are known by a sum of hashes. A clash can only send a walk the long way round.
        let mut unmatched = HashMap::new();
        for (s, simplex) in simplices.chunks_exact(width).enumerate() {
            if s % SIMPLICES_PER_TASK == 0 {
                monitor.check()?;
            }
            let sum = (simplex.iter()).fold(0, |sum, &v| scramble(v).wrapping_add(sum));
            for (slot, &vertex) in (s * width..).zip(simplex) {
                let facet = sum.wrapping_sub(scramble(vertex));
                if let Some(other) = unmatched.insert(facet, slot) {
                    unmatched.remove(&facet);
                    neighbours[slot] = (other / width) as u32;
                    neighbours[other] = s as u32;
                }
            }
        }

        // About as much work goes into choosing a start as into walking from it.
        let stride = ((simplices.len() / width) as f64).powf(2.0 / 3.0).ceil() as usize;
        let centre = |simplex: &[u32]| {
            let mut centre = Row::default();
            for &vertex in simplex {
                let point = &points[vertex as usize * dim..][..dim];
                (0..dim).for_each(|k| centre[k] += point[k] / width as f64);
            }
            centre
        };
        let chosen = simplices.chunks_exact(width).enumerate().step_by(stride);
        Ok(Self {
            dim,
            neighbours,
            starts: chosen.map(|(s, simplex)| (s, centre(simplex))).collect(),
        })
    }

    /// The `heights` interpolated at `z`, on the points and simplices that made this walk.
    ///
    /// `None` if `z` is outside the hull, and also if the walk loses its way or ends in a simplex
    /// no thicker than `flat`.
    pub fn height(
        &self,
        z: &[f64],
        points: &[f64],
        simplices: &[u32],
        heights: &[f64],
        flat: f64,
    ) -> Option<f64> {
        let width = self.dim + 1;
        let distance = |centre: &Row| z.iter().zip(centre).map(|(z, c)| (z - c) * (z - c)).sum();
        let distances = self.starts.iter().map(|(s, centre)| (distance(centre), *s));
        let (_, mut s) = distances.min_by(|a, b| f64::total_cmp(&a.0, &b.0))?;
        for _ in 0..MAX_STEPS {
            let simplex = &simplices[s * width..][..width];
            let (shares, size) = barycentric(z, points, simplex)?;
            let least = (0..width).min_by(|&j, &k| shares[j].total_cmp(&shares[k]))?;
            if shares[least] >= -ON_FACET {
                let terms = shares.iter().zip(simplex);
                let height = terms.map(|(t, &v)| t.max(0.0) * heights[v as usize]).sum();
                return (thickness(points, simplex, size) > flat).then_some(height);
            }
            s = Some(self.neighbours[s * width + least]).filter(|&next| next != NONE)? as usize;
        }
        None
    }
}

/// The share of each vertex of `simplex` in `z`, and the simplex's determinant, unless that is zero
/// or the shares overflow.
fn barycentric(z: &[f64], points: &[f64], simplex: &[u32]) -> Option<(Row, f64)> {
    let dim = z.len();
    let point = |j: usize| &points[simplex[j] as usize * dim..][..dim];
    let apex = point(dim);
    let mut rows = [Row::default(); MAX_DIM];
    for (j, tip) in (0..dim).map(point).chain([z]).enumerate() {
        (0..dim).for_each(|k| rows[k][j] = tip[k] - apex[k]);
    }
    let size = lu_factorise(&mut rows, dim, dim + 1).abs();
    if size == 0.0 {
        return None;
    }
    let mut shares = back_substitute(&rows, dim);
    shares[dim] = 1.0 - shares.iter().sum::<f64>();
    shares[dim].is_finite().then_some((shares, size))
}

/// A hash of `vertex` that is far from linear.
fn scramble(vertex: u32) -> u64 {
    let mix = |x: u64| (x ^ (x >> 31)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    mix(mix(mix(u64::from(vertex) + 1)))
}
