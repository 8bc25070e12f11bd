//! The likelihood of a sketch, and its derivatives by the heights of the vertices.

use std::array::from_fn;
use std::ops::Range;

use rayon::prelude::*;

use super::{NONE, Sketch, Sketcher, VERTEX};
use crate::cloud::Cloud;
use crate::linalg::small::{Row, eliminate, substitute, with_width};
use crate::linalg::vector::{add_scaled, dot, largest, long_dot};
use crate::simplex::divided_exp_gradient;
use crate::tent::triangulation::SIMPLICES_PER_TASK;
use crate::{Monitor, Result};

/// Sums for the vertices go in at most this many parts, each with a table of its own.
const PARTS: usize = 8;

/// The fewest points in one such part.
const POINTS_PER_PART: usize = 2048;

/// Points come in k-d order, so the loads of this many simplices at a time are enough to gather.
const OPEN_CARGOES: usize = 256;

/// The derivative of the likelihood by the height of a vertex is its load less its mass.
///
/// The tables are in the order of the sketch's vertices.
pub(crate) struct Score {
    /// The tent, shifted to unit mass.
    pub sketch: Sketch,
    /// The weighted mean of the log-density.
    pub likelihood: f64,
    /// Each vertex's share of the density's mass.
    pub masses: Vec<f64>,
    /// Its weight and its barycentric share of the other points' weights.
    pub loads: Vec<f64>,
    /// How far it lies under the mass that it shares in.
    pub drops: Vec<f64>,
}

impl Sketcher<'_> {
    /// Shifts the heights of `sketch` so that it has unit mass, and scores it.
    pub fn score(&self, mut sketch: Sketch) -> Result<Score> {
        let (cloud, monitor) = (&self.nudged, self.monitor);
        let top = largest(sketch.vertices.iter().map(|&i| sketch.heights[i as usize]));
        let (sums, loads) = rayon::join(
            || with_width!(cloud.dim, weigh(&sketch, top, monitor)),
            || self.loads(&sketch),
        );
        let sums = sums?;
        let sums = sums.as_chunks::<2>().0;
        let total: f64 = sums.iter().map(|[mass, _]| mass).sum();
        let shift = total.ln();
        (sketch.heights.iter_mut()).for_each(|y| *y = *y - top - shift);
        Ok(Score {
            likelihood: long_dot(&cloud.weights, &sketch.heights),
            masses: sums.iter().map(|[mass, _]| mass / total).collect(),
            drops: (sums
                .iter()
                .map(|[mass, drop]| drop / mass.max(f64::MIN_POSITIVE)))
            .collect(),
            loads: loads?,
            sketch,
        })
    }

    /// For each vertex in turn, its weight and its barycentric share of the other points' weights.
    pub fn loads(&self, sketch: &Sketch) -> Result<Vec<f64>> {
        with_width!(self.cloud.dim, loads(sketch, &self.nudged, self.monitor))
    }

    /// `values`, one for each vertex of `sketch`, interpolated at a `point` that is none.
    pub fn interpolate(&self, sketch: &Sketch, values: &[f64], point: usize) -> f64 {
        with_width!(
            self.cloud.dim,
            interpolate(sketch, &self.nudged, values, point)
        )
    }
}

fn interpolate<const W: usize>(
    sketch: &Sketch,
    cloud: &Cloud,
    values: &[f64],
    point: usize,
) -> f64 {
    let simplex = &sketch.triangulation.vertices.as_chunks::<W>().0[sketch.homes[point] as usize];
    let shares = shares(cloud, simplex, cloud.point(point));
    dot(&shares, &simplex.map(|vertex| values[sketch.rank(vertex)]))
}

/// Adds what a range of items contributes to a table.
type Adder<'a> = dyn Fn(Range<usize>, &mut [f64]) -> Result<()> + Sync + 'a;

/// The sum of the tables, each `length` long, that `add` fills from ranges of `count` items.
fn sum_in_parts(count: usize, fewest: usize, length: usize, add: &Adder) -> Result<Vec<f64>> {
    let parts = (count / fewest).clamp(1, PARTS);
    let table = |part: usize| {
        let mut table = vec![0.0; length];
        add(count * part / parts..count * (part + 1) / parts, &mut table)?;
        Ok(table)
    };
    let mut tables: Vec<_> = (0..parts)
        .into_par_iter()
        .map(table)
        .collect::<Result<_>>()?;
    let mut sum = tables.swap_remove(0);
    (tables.iter()).for_each(|table| add_scaled(&mut sum, 1.0, table));
    Ok(sum)
}

/// For each vertex, its mass once the heights are lowered by `top`, then that times its drop.
fn weigh<const W: usize>(sketch: &Sketch, top: f64, monitor: &dyn Monitor) -> Result<Vec<f64>> {
    let triangulation = &sketch.triangulation;
    let (simplices, length) = (
        triangulation.vertices.as_chunks::<W>().0,
        2 * sketch.vertices.len(),
    );
    sum_in_parts(
        simplices.len(),
        SIMPLICES_PER_TASK,
        length,
        &|range, sums| {
            for s in range {
                if s % SIMPLICES_PER_TASK == 0 {
                    monitor.check()?;
                }
                let heights: [f64; W] = from_fn(|k| sketch.heights[simplices[s][k] as usize] - top);
                let mut parts = [0.0; W];
                let whole = divided_exp_gradient(&heights, &mut parts);
                let level = dot(&parts, &heights) / whole.max(f64::MIN_POSITIVE);
                for k in 0..W {
                    let (at, mass) = (
                        2 * sketch.rank(simplices[s][k]),
                        parts[k] * triangulation.sizes[s],
                    );
                    sums[at] += mass;
                    sums[at + 1] += mass * (level - heights[k]).max(0.0);
                }
            }
            Ok(())
        },
    )
}

fn loads<const W: usize>(
    sketch: &Sketch,
    cloud: &Cloud,
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let (dim, simplices) = (W - 1, sketch.triangulation.vertices.as_chunks::<W>().0);
    // A cargo is a simplex, and the weighted sum of some points in it followed by their weight.
    let unload = |(home, cargo): (u32, [f64; W]), loads: &mut [f64]| {
        if let Some(simplex) = simplices.get(home as usize) {
            let shares = shares(
                cloud,
                simplex,
                &from_fn::<_, W, _>(|k| cargo[k] / cargo[dim]),
            );
            (0..W).for_each(|k| loads[sketch.rank(simplex[k])] += cargo[dim] * shares[k]);
        }
    };
    sum_in_parts(
        cloud.len(),
        POINTS_PER_PART,
        sketch.vertices.len(),
        &|range, loads| {
            let mut cargoes = [(NONE, [0.0; W]); OPEN_CARGOES];
            for i in range {
                let (home, weight) = (sketch.homes[i], cloud.weights[i]);
                if home >= VERTEX {
                    loads[sketch.rank(i as u32)] += weight;
                    continue;
                }
                let cargo = &mut cargoes[home as usize % OPEN_CARGOES];
                if cargo.0 != home {
                    unload(std::mem::replace(cargo, (home, [0.0; W])), loads);
                }
                add_scaled(&mut cargo.1, weight, &cloud.point(i)[..dim]);
                cargo.1[dim] += weight;
            }
            cargoes.into_iter().for_each(|cargo| unload(cargo, loads));
            monitor.check()
        },
    )
}

/// The barycentric coordinates of `point` in `simplex`, which about holds it.
#[inline(always)]
fn shares<const W: usize>(cloud: &Cloud, simplex: &[u32; W], point: &[f64]) -> [f64; W] {
    let dim = W - 1;
    let (apex, mut edges) = (&cloud.point(simplex[dim] as usize)[..dim], [[0.0; W]; W]);
    for j in 0..W {
        let tip = if j < dim {
            cloud.point(simplex[j] as usize)
        } else {
            point
        };
        (0..dim).for_each(|k| edges[j][k] = tip[k] - apex[k]);
    }
    let mut shares = Row::default();
    if dim == 2 {
        let cross = |a: usize, b: usize| edges[a][0] * edges[b][1] - edges[a][1] * edges[b][0];
        (shares[0], shares[1]) = (cross(2, 1) / cross(0, 1), cross(0, 2) / cross(0, 1));
    } else {
        let mut rows = [Row::default(); W];
        (0..dim).for_each(|k| (0..W).for_each(|j| rows[k][j] = edges[j][k]));
        eliminate(&mut rows, dim, W);
        shares = substitute(&rows, dim);
    }
    shares[dim] = 1.0 - shares[..dim].iter().sum::<f64>();
    // The coordinates in a flat simplex can be anything, even NaN.
    let tame = |share: f64| {
        if share > 0.0 {
            share.min(1.0)
        } else {
            f64::EPSILON
        }
    };
    let shares: [f64; W] = from_fn(|k| tame(shares[k]));
    let inverse = 1.0 / shares.iter().sum::<f64>();
    from_fn(|k| shares[k] * inverse)
}
