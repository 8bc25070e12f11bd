//! Measures the simplices of an upper hull, and finds the one over each point.

use std::hint::select_unpredictable;

use rayon::prelude::*;

use super::tent::{JoggledTent, VERTEX};
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::triangulation::{SIMPLICES_PER_CHECK, SIMPLICES_PER_TASK, Triangulation};
use crate::geometry::upper_hull::{NONE, UpperHull};
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::dot;

/// Points that one thread places at a time, each starting from the simplex of the last.
const POINTS_PER_TASK: usize = 1024;

/// `d!` times the volume of each simplex.
pub(super) fn sizes<const W: usize>(
    data: &PointSet,
    upper: &UpperHull,
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let dim = W - 1;
    // Gram-Schmidt needs no pivots, and so no branches that depend on the data.
    let size = |simplex: &[u32; W]| {
        let apex = &data.point(simplex[dim] as usize)[..dim];
        let mut edges = [[0.0; W]; W];
        for k in 0..dim {
            let point = &data.point(simplex[k] as usize)[..dim];
            (0..dim).for_each(|j| edges[k][j] = point[j] - apex[j]);
        }
        let mut product = 1.0;
        for k in 0..dim {
            let axis = edges[k];
            let square = dot(&axis[..dim], &axis);
            let inverse = 1.0 / (square + f64::MIN_POSITIVE);
            for edge in &mut edges[k + 1..dim] {
                let overlap = dot(&axis[..dim], edge) * inverse;
                (0..dim).for_each(|j| edge[j] -= overlap * axis[j]);
            }
            product *= square;
        }
        product.sqrt()
    };
    let mut sizes = Vec::with_capacity(upper.vertices.len() / W);
    for batch in upper.vertices.as_chunks().0.chunks(SIMPLICES_PER_CHECK) {
        monitor.check()?;
        sizes.par_extend(batch.par_iter().with_min_len(SIMPLICES_PER_TASK).map(size));
    }
    Ok(sizes)
}

/// Finds the simplex of every point but the vertices, by descending to the least plane above it.
pub(super) fn locate<const W: usize>(
    data: &PointSet,
    upper: UpperHull,
    sizes: Vec<f64>,
    heights: &[f64],
    monitor: &dyn Monitor,
) -> Result<JoggledTent> {
    let (planes, neighbours) = (
        upper.planes.as_chunks::<W>().0,
        upper.neighbours.as_chunks::<W>().0,
    );
    monitor.check()?;
    let mut heights = heights.to_vec();
    monitor.check()?;
    let mut locations = vec![0; data.len()];
    (upper.vertices.iter()).for_each(|&vertex| locations[vertex as usize] = VERTEX);
    let mut vertices = Vec::new();
    for (location, i) in locations
        .iter_mut()
        .zip(0..)
        .filter(|(location, _)| **location != 0)
    {
        *location += vertices.len() as u32;
        vertices.push(i);
    }
    let tasks = locations
        .par_chunks_mut(POINTS_PER_TASK)
        .zip(heights.par_chunks_mut(POINTS_PER_TASK));
    tasks
        .enumerate()
        .try_for_each(|(task, (locations, heights))| {
            let mut simplex = 0;
            for (i, (location, height)) in
                (task * POINTS_PER_TASK..).zip(locations.iter_mut().zip(heights))
            {
                if *location >= VERTEX {
                    continue;
                }
                let point = &data.point(i)[..W - 1];
                let above = |plane: &[f64; W]| dot(point, plane) + plane[W - 1];
                let (mut from, mut least) = (NONE, above(&planes[simplex as usize]));
                while from != simplex {
                    from = simplex;
                    for next in neighbours[from as usize] {
                        let there = planes.get(next as usize).map_or(f64::INFINITY, above);
                        simplex = select_unpredictable(there < least, next, simplex);
                        least = if there < least { there } else { least };
                    }
                }
                (*location, *height) = (simplex, least);
            }
            monitor.check()
        })?;
    Ok(JoggledTent {
        triangulation: Triangulation {
            width: W,
            vertices: upper.vertices,
            sizes,
        },
        heights,
        vertices,
        locations,
    })
}
