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

/// A simplex thinner than this is a flat one on the hull, given volume by the rounding of its
/// whitened vertices. Its chords may pass under the tent, so it must never give a height.
pub(super) const FLAT: f64 = 1e-12;

/// The relative error in evaluating a plane, by which it must clear the vertices for no point
/// between them to be above it either.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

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
    let thickness = |s: usize| {
        let simplex = triangulation.simplex(s);
        thickness(&cloud.points, simplex, triangulation.sizes[s])
    };
    let is_thin = |&s: &usize| thickness(s) < THIN;
    let deepest_cut = |s: usize| {
        monitor.check()?;
        let plane = surface.plane(s);
        let cut = |&i: &usize| {
            let z = cloud.point(i);
            let terms: f64 = z.iter().zip(plane).map(|(z, a)| (z * a).abs()).sum();
            candidate.heights[i] - (dot(z, plane) + plane[dim]) + ROUNDING * terms
        };
        // Rounding moves a query by as much as it moved the vertices.
        let reach = if thickness(s) < FLAT { FLAT } else { 0.0 };
        let steepness: f64 = plane[..dim].iter().map(|a| a.abs()).sum();
        Ok((s, largest(vertices.iter().map(cut)) + reach * steepness))
    };
    let slivers = (0..triangulation.len()).into_par_iter().filter(is_thin);
    for (s, depth) in slivers.map(deepest_cut).collect::<Result<Vec<_>>>()? {
        surface.raise(s, depth.max(0.0));
    }
    Ok(())
}

/// A lower bound on the altitudes of a simplex over the facets at its first vertex.
pub(super) fn thickness(points: &[f64], simplex: &[u32], size: f64) -> f64 {
    let dim = simplex.len() - 1;
    let point = |vertex: u32| &points[vertex as usize * dim..][..dim];
    let apex = point(simplex[0]);
    let (mut product, mut shortest) = (1.0, f64::INFINITY);
    for &vertex in &simplex[1..] {
        let edge = point(vertex).iter().zip(apex);
        let square: f64 = edge.map(|(z, a)| (z - a) * (z - a)).sum();
        (product, shortest) = (product * square, shortest.min(square));
    }
    if product > 0.0 {
        size * (shortest / product).sqrt()
    } else {
        0.0
    }
}
