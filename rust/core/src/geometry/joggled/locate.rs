//! Finds the simplex of an upper hull that lies over each point.

use std::hint::select_unpredictable;

use rayon::prelude::*;

use super::tent::{JoggledTent, VERTEX};
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::triangulation::Triangulation;
use crate::geometry::upper_hull::{NONE, UpperHull};
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::dot;

/// Points that one thread places at a time, each starting from the simplex of the last.
const POINTS_PER_TASK: usize = 1024;

/// Finds the simplex of every point but the vertices, by descending to the least plane above it.
/// It begins at the simplex of the point before, or at the point's own in `starts` if that is lower.
pub(super) fn locate<const W: usize>(
    data: &PointSet,
    upper: UpperHull,
    sizes: Vec<f64>,
    heights: &[f64],
    starts: &[u32],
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
                if let Some(plane) = starts.get(i).and_then(|&start| planes.get(start as usize)) {
                    let there = above(plane);
                    simplex = select_unpredictable(there < least, starts[i], simplex);
                    least = if there < least { there } else { least };
                }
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
        neighbours: upper.neighbours,
        heights,
        vertices,
        locations,
    })
}
