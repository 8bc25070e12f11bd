//! The sizes of simplices and barycentric coordinates in them, a batch at a time.

use rayon::prelude::*;

use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::triangulation::SIMPLICES_PER_TASK;
use crate::monitor::Monitor;
use crate::numeric::batch::{BATCH, Batch, vectorised};
use crate::numeric::linalg::small::MAX_DIM;

/// For each simplex of a batch, the vectors from its last vertex to the others, and then to up to
/// `d + 1` further points.
pub(super) struct Edges {
    dim: usize,
    vectors: [[Batch; MAX_DIM]; 2 * MAX_DIM + 1],
    /// For each further point, its coordinates along the first `d` vectors once those are solved.
    pub shares: [[Batch; MAX_DIM]; 2 * MAX_DIM + 1],
}

impl Edges {
    pub fn new(dim: usize) -> Self {
        let zero = [[Batch::splat(0.0); MAX_DIM]; 2 * MAX_DIM + 1];
        Self {
            dim,
            vectors: zero,
            shares: zero,
        }
    }

    /// Sets vector `row` of one simplex.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, row: usize, from: &[f64], to: &[f64]) {
        for ((term, from), to) in self.vectors[row].iter_mut().zip(from).zip(to) {
            term.0[lane] = to - from;
        }
    }

    /// Expresses `further` points in each simplex, and returns `d!` times its volume.
    ///
    /// Gram-Schmidt needs no pivots, and so does the same for every simplex.
    pub fn solve(&mut self, further: usize) -> Batch {
        let (dim, zero, mut product) =
            (self.dim.min(MAX_DIM), Batch::splat(0.0), Batch::splat(1.0));
        vectorised(
            #[inline(always)]
            || {
                for k in 0..dim {
                    let (done, rest) = self.vectors[..dim + further].split_at_mut(k + 1);
                    let (axis, mut square) = (&done[k][..dim], zero);
                    for &term in axis {
                        square = square + term * term;
                    }
                    let inverse = Batch::splat(1.0) / (square + Batch::splat(f64::MIN_POSITIVE));
                    for (vector, shares) in rest.iter_mut().zip(&mut self.shares[k + 1..]) {
                        let mut overlap = zero;
                        for j in 0..dim {
                            overlap = overlap + axis[j] * vector[j];
                        }
                        overlap = overlap * inverse;
                        for j in 0..dim {
                            vector[j] = vector[j] - overlap * axis[j];
                        }
                        shares[k] = overlap;
                    }
                    product = product * square;
                }
                let (triangle, points) = self.shares[..dim + further].split_at_mut(dim);
                for shares in points {
                    for k in (1..dim).rev() {
                        for j in 0..k {
                            shares[j] = shares[j] - shares[k] * triangle[k][j];
                        }
                    }
                }
                product = product.map(f64::sqrt);
            },
        );
        product
    }
}

/// `d!` times the volume of each simplex.
pub(super) fn sizes<const W: usize>(
    data: &PointSet,
    simplices: &[u32],
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let (dim, simplices) = (W - 1, simplices.as_chunks::<W>().0);
    let point = |vertex: u32| &data.points[vertex as usize * dim..][..dim];
    let measure = |first: usize, sizes: &mut [f64]| {
        let mut edges = Edges::new(dim);
        for (simplices, sizes) in simplices[first..]
            .chunks(BATCH)
            .zip(sizes.chunks_mut(BATCH))
        {
            for (lane, simplex) in (0..BATCH).zip(simplices) {
                (0..dim).for_each(|k| edges.set(lane, k, point(simplex[dim]), point(simplex[k])));
            }
            sizes.copy_from_slice(&edges.solve(0).0[..sizes.len()]);
        }
        monitor.check()
    };
    in_tasks(simplices.len(), &measure)
}

type Measure<'a> = dyn Fn(usize, &mut [f64]) -> Result<()> + Sync + 'a;

/// A table that `measure` fills in parts, given where each begins.
fn in_tasks(count: usize, measure: &Measure) -> Result<Vec<f64>> {
    let (mut table, task) = (vec![0.0; count], 4 * SIMPLICES_PER_TASK);
    (table.par_chunks_mut(task).enumerate()).try_for_each(|(k, part)| measure(k * task, part))?;
    Ok(table)
}
