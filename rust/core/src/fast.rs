//! The fast method: smoothed planes, then a polish of their heights, then exact normalisation.

use crate::heights::Outcome;
use crate::polish::{Polished, polish};
use crate::sketch::Sketcher;
use crate::tent::Candidate;
use crate::tent::triangulator::Triangulator;
use crate::{Result, planes};

/// The polish starts from a tent this close to the planes, times the squared dimension.
const PLANES_TOLERANCE: f64 = 2e-3;

/// The tent of an earlier fit is followed to within this, which keeps all of its real vertices.
const EARLIER_TOLERANCE: f64 = 1e-6;

/// Fits the cloud in at most `budget` iterations.
///
/// `start` has finite heights from an earlier fit at the cloud's points.
/// The polish starts from them if they are likelier than the planes.
pub(crate) fn solve(
    triangulator: &mut Triangulator,
    start: Option<&[f64]>,
    budget: usize,
) -> Result<Outcome> {
    let mut sketcher = Sketcher::new(triangulator.cloud, triangulator.hull, triangulator.monitor);
    let (heights, iterations) = planes::solve(&mut sketcher, budget / 2)?;
    let tolerance = PLANES_TOLERANCE * triangulator.cloud.dim.pow(2) as f64;
    let outline = sketcher.outline(&heights, tolerance)?;
    let mut first = sketcher.score(outline)?;
    if let Some(heights) = start {
        let outline = sketcher.outline(heights, EARLIER_TOLERANCE)?;
        let earlier = sketcher.score(outline)?;
        if earlier.likelihood > first.likelihood {
            first = earlier;
        }
    }
    let mut polished = polish(&mut sketcher, first, iterations, budget)?;
    // The uniform density is the optimum for an even grid. As a start it would be a trap, since
    // every step from it is on a kink.
    let factorial: usize = (1..=triangulator.cloud.dim).product();
    if (factorial as f64 / triangulator.hull.size).ln() > polished.likelihood {
        polished.heights.fill(0.0);
        polished.vertices.clone_from(&triangulator.hull.corners);
    }
    Ok(Outcome {
        bound: f64::INFINITY,
        converged: polished.converged,
        iterations: polished.iterations,
        best: normalise(triangulator, polished)?,
    })
}

/// The polished tent on the points as they are, with unit mass.
fn normalise(triangulator: &mut Triangulator, polished: Polished) -> Result<Candidate> {
    let (
        cloud,
        Polished {
            heights, vertices, ..
        },
    ) = (triangulator.cloud, polished);
    if let Some(triangulation) = triangulator.by_insertion(&heights, &vertices)? {
        return Candidate::on(triangulation, triangulator, heights);
    }
    // Points that lie well under the tent cost the triangulator next to nothing.
    let mut sunk: Vec<f64> = heights.iter().map(|y| y - 1.0).collect();
    for &i in vertices.iter().chain(&triangulator.hull.corners) {
        sunk[i as usize] = heights[i as usize];
    }
    let mut candidate = Candidate::new(triangulator, sunk)?;
    candidate.lift(cloud, triangulator.monitor)?;
    Ok(candidate)
}
