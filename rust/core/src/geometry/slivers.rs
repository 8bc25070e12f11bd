//! Keeps the planes of thin simplices, which rounding can tilt any way, out of the tent.

use rayon::prelude::*;

use super::surface::Surface;
use super::triangulation::Triangulation;
use crate::data::points::PointSet;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::{dot, largest};

/// Heights are concave to about 1e-14, so the plane of a simplex thicker than this, in whitened
/// units, strays by under 1e-9 across the data.
const THIN: f64 = 1e-5;

/// A simplex thinner than this is a flat one on the hull, given volume by the rounding of its
/// whitened vertices. Its chords may pass under the tent, so it must never give a height.
pub(crate) const FLAT: f64 = 1e-12;

/// The relative error in evaluating a plane, by which it must clear the vertices for no point
/// between them to be above it either.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Raises the plane of each thin simplex until no vertex of the tent is above it.
///
/// A plane that is too high gives way to its neighbours, which are as good across so short a way.
pub(crate) fn raise_slivers(
    surface: &mut Surface,
    triangulation: &Triangulation,
    heights: &[f64],
    data: &PointSet,
    monitor: &dyn Monitor,
) -> Result<()> {
    let dim = data.dim;
    let used = triangulation.uses(data.len());
    let vertices: Vec<usize> = (0..data.len()).filter(|&i| used[i]).collect();
    let thickness = |s: usize| {
        let simplex = triangulation.simplex(s);
        thickness(&data.points, simplex, triangulation.sizes[s])
    };
    let is_thin = |&s: &usize| thickness(s) < THIN;
    let deepest_cut = |s: usize| {
        monitor.check()?;
        let plane = surface.plane(s);
        let cut = |&i: &usize| {
            let z = data.point(i);
            let terms: f64 = z.iter().zip(plane).map(|(z, a)| (z * a).abs()).sum();
            heights[i] - (dot(z, plane) + plane[dim]) + ROUNDING * terms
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
pub(crate) fn thickness(points: &[f64], simplex: &[u32], size: f64) -> f64 {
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
