//! The flips that the triangulation of a tent is open to.
//!
//! The `d + 2` vertices of two neighbouring simplices have one affine dependence, and two
//! triangulations: the simplices that omit a vertex whose coefficient is negative, and those that
//! omit one whose coefficient is positive. If the tent has all of the first, it changes to the second
//! as the heights, summed with these coefficients, pass through zero.

use std::array::from_fn;
use std::ops::Range;

use super::edges::Edges;
use super::tent::JoggledTent;
use crate::data::points::PointSet;
use crate::numeric::batch::BATCH;

/// A flip counts as open if only coefficients this small beside the rest are in its way. On a grid
/// they would be zero but for the joggle.
const NEGLIGIBLE: f64 = 0.03;

/// Flips as tables with `d + 2` entries for each.
#[derive(Default)]
pub(crate) struct Flips {
    pub vertices: Vec<u32>,
    /// `d!` times the volume of the simplex that omits the vertex, with the sign of its coefficient.
    pub sizes: Vec<f64>,
}

/// Each flip that has its first simplex in `range`. It takes the tent's [`parities`](JoggledTent::parities).
pub(crate) fn flips<const W: usize>(
    tent: &JoggledTent,
    data: &PointSet,
    parities: &[u32],
    range: Range<usize>,
) -> Flips {
    let (dim, simplices) = (W - 1, tent.triangulation.vertices.as_chunks::<W>().0);
    let point = |vertex: u32| &data.points[vertex as usize * dim..][..dim];
    let (mut flips, mut edges) = (Flips::default(), Edges::new(dim));
    flips.vertices.reserve(range.len() * (W + 1));
    flips.sizes.reserve(range.len() * (W + 1));
    for first in range.clone().step_by(BATCH) {
        // A lane, a place in its simplex, the vertex beyond, and all places that it lies beyond.
        let (mut found, mut count) = ([[(0, 0, 0, 0); W]; BATCH], 0);
        let found = found.as_flattened_mut();
        for (lane, s) in (0..BATCH).zip(first..range.end) {
            let (simplex, neighbours) = (&simplices[s], &tent.neighbours.as_chunks::<W>().0[s]);
            (0..dim).for_each(|k| edges.set(lane, k, point(simplex[dim]), point(simplex[k])));
            let beyond: [u32; W] = from_fn(|k| {
                let parity = parities.get(neighbours[k] as usize);
                parity.map_or(0, |parity| parity ^ parities[s] ^ simplex[k])
            });
            for k in 0..W {
                let (mut places, mut last) = (0_u32, 0);
                for j in 0..W {
                    places |= u32::from(beyond[j] == beyond[k]) << j;
                    last = last.max(simplex[j] * u32::from(beyond[j] == beyond[k]));
                }
                // Of the simplices of a flip, the first is the one that omits the last vertex.
                found[count] = (lane, k, beyond[k], places);
                count += usize::from((last == simplex[k]) & (last < beyond[k]));
            }
        }
        for &(lane, k, beyond, _) in &found[..count] {
            edges.set(
                lane,
                dim + k,
                point(simplices[first + lane][dim]),
                point(beyond),
            );
        }
        let sizes = edges.solve(W);
        for &(lane, k, beyond, places) in &found[..count] {
            let mut shares = [0.0; W];
            (0..dim).for_each(|j| shares[j] = edges.shares[dim + k][j].0[lane]);
            shares[dim] = 1.0 - shares.iter().sum::<f64>();
            let least = -NEGLIGIBLE * shares.iter().map(|share| share.abs()).sum::<f64>();
            let negative = (0..W).fold(0, |bits, j| bits | u32::from(shares[j] < least) << j);
            if negative & !places == 0 {
                flips.vertices.extend(&simplices[first + lane]);
                flips.vertices.push(beyond);
                flips
                    .sizes
                    .extend(shares.map(|share| share * sizes.0[lane]));
                flips.sizes.push(-sizes.0[lane]);
            }
        }
    }
    flips
}
