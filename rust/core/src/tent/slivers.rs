//! Keeps the planes of thin simplices, which rounding can tilt any way, out of the tent.

use rayon::prelude::*;

use super::Candidate;
use super::surface::Surface;
use crate::cloud::Cloud;
use crate::linalg::vector::{dot, largest};
use crate::{Monitor, Result};

/// Heights are concave to about 1e-14, so the plane of a simplex thicker than this, in whitened
/// units, strays by under 1e-9 across the data.
const THIN: f64 = 1e-5;

/// Raises the plane of each thin simplex until no vertex of the tent is above it.
///
/// A plane that is too high gives way to its neighbours, which are as good across so short a way.
pub(super) fn raise_slivers(
    surface: &mut Surface,
    candidate: &Candidate,
    cloud: &Cloud,
    monitor: &dyn Monitor,
) -> Result<()> {
    let (dim, triangulation) = (cloud.dim, &candidate.triangulation);
    let used = triangulation.uses(cloud.len());
    let vertices: Vec<usize> = (0..cloud.len()).filter(|&i| used[i]).collect();
    let is_thin =
        |&s: &usize| thickness(cloud, triangulation.simplex(s), triangulation.sizes[s]) < THIN;
    let deepest_cut = |s: usize| {
        monitor.check()?;
        let plane = surface.plane(s);
        let cut = |&i: &usize| candidate.heights[i] - (dot(cloud.point(i), plane) + plane[dim]);
        Ok((s, largest(vertices.iter().map(cut))))
    };
    let slivers = (0..triangulation.len()).into_par_iter().filter(is_thin);
    for (s, depth) in slivers.map(deepest_cut).collect::<Result<Vec<_>>>()? {
        surface.raise(s, depth.max(0.0));
    }
    Ok(())
}

/// A lower bound on the altitudes of a simplex over the facets at its first vertex.
fn thickness(cloud: &Cloud, simplex: &[u32], size: f64) -> f64 {
    let apex = cloud.point(simplex[0] as usize);
    let (mut product, mut shortest) = (1.0, f64::INFINITY);
    for &vertex in &simplex[1..] {
        let edge = cloud.point(vertex as usize).iter().zip(apex);
        let square: f64 = edge.map(|(z, a)| (z - a) * (z - a)).sum();
        (product, shortest) = (product * square, shortest.min(square));
    }
    if product > 0.0 {
        size * (shortest / product).sqrt()
    } else {
        0.0
    }
}
