//! Turns a roof into a sketch: measures its simplices, and finds the one over each point.

use std::hint::select_unpredictable;

use rayon::prelude::*;

use super::{Sketch, VERTEX};
use crate::cloud::Cloud;
use crate::linalg::vector::dot;
use crate::roof::{NONE, Roof};
use crate::tent::triangulation::{SIMPLICES_PER_CHECK, SIMPLICES_PER_TASK, Triangulation};
use crate::{Monitor, Result};

/// Points that one thread places at a time, each starting from the simplex of the last.
const POINTS_PER_TASK: usize = 1024;

/// `d!` times the volume of each simplex.
pub(super) fn sizes<const W: usize>(
    cloud: &Cloud,
    roof: &Roof,
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let dim = W - 1;
    // Gram-Schmidt needs no pivots, and so no branches that depend on the data.
    let size = |simplex: &[u32; W]| {
        let apex = &cloud.point(simplex[dim] as usize)[..dim];
        let mut edges = [[0.0; W]; W];
        for k in 0..dim {
            let point = &cloud.point(simplex[k] as usize)[..dim];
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
    let mut sizes = Vec::with_capacity(roof.vertices.len() / W);
    for batch in roof.vertices.as_chunks().0.chunks(SIMPLICES_PER_CHECK) {
        monitor.check()?;
        sizes.par_extend(batch.par_iter().with_min_len(SIMPLICES_PER_TASK).map(size));
    }
    Ok(sizes)
}

/// Finds the simplex of every point but the vertices, by descending to the least plane above it.
pub(super) fn settle<const W: usize>(
    cloud: &Cloud,
    roof: Roof,
    sizes: Vec<f64>,
    heights: &[f64],
    monitor: &dyn Monitor,
) -> Result<Sketch> {
    let (planes, neighbours) = (
        roof.planes.as_chunks::<W>().0,
        roof.neighbours.as_chunks::<W>().0,
    );
    monitor.check()?;
    let mut heights = heights.to_vec();
    monitor.check()?;
    let mut homes = vec![0; cloud.len()];
    (roof.vertices.iter()).for_each(|&vertex| homes[vertex as usize] = VERTEX);
    let mut vertices = Vec::new();
    for (home, i) in homes.iter_mut().zip(0..).filter(|(home, _)| **home != 0) {
        *home += vertices.len() as u32;
        vertices.push(i);
    }
    let tasks = homes
        .par_chunks_mut(POINTS_PER_TASK)
        .zip(heights.par_chunks_mut(POINTS_PER_TASK));
    tasks.enumerate().try_for_each(|(task, (homes, heights))| {
        let mut simplex = 0;
        for (i, (home, height)) in (task * POINTS_PER_TASK..).zip(homes.iter_mut().zip(heights)) {
            if *home >= VERTEX {
                continue;
            }
            let point = &cloud.point(i)[..W - 1];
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
            (*home, *height) = (simplex, least);
        }
        monitor.check()
    })?;
    Ok(Sketch {
        triangulation: Triangulation {
            width: W,
            vertices: roof.vertices,
            sizes,
        },
        heights,
        vertices,
        homes,
    })
}
