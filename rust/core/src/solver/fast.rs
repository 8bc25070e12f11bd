//! The fast method: smoothed planes, then a polish of their heights, then exact normalisation.

use std::f64::consts::TAU;

use super::goal::Outcome;
use super::vertex_ascent::options::Options;
use super::vertex_ascent::{Polished, polish};
use super::{hyperboloid, smoothed};
use crate::error::Result;
use crate::geometry::joggled::Joggled;
use crate::geometry::triangulator::Triangulator;
use crate::objective::candidate::Candidate;

/// The tent of an earlier fit is followed to within this, which keeps all of its real vertices.
const EARLIER_TOLERANCE: f64 = 1e-6;

/// Fits the data in at most `budget` iterations.
///
/// `start` has finite heights from an earlier fit at the points.
/// The polish starts from them if they are likelier than the planes.
pub(crate) fn solve(
    triangulator: &mut Triangulator,
    start: Option<&[f64]>,
    options: Options,
    budget: usize,
) -> Result<Outcome> {
    let mut joggled = Joggled::new(triangulator.data, triangulator.hull, triangulator.monitor);
    let (heights, iterations) = smoothed::solve(&mut joggled, budget / 2)?;
    let tolerance = options.start_tolerance * triangulator.data.dim.pow(2) as f64;
    let coarse = joggled.coarse_tent(&heights, tolerance)?;
    let mut first = joggled.score(coarse)?;
    // The optimum is at least as likely as a normal density. Planes that are far less so have
    // run off between their quadrature nodes.
    let normal = -0.5 * triangulator.data.dim as f64 * (TAU.ln() + 1.0);
    let guess: Option<Vec<f64>> = (first.likelihood < normal - 1.0)
        .then(|| triangulator.data.rows().map(hyperboloid::height).collect());
    for (heights, tolerance) in [(start, EARLIER_TOLERANCE), (guess.as_deref(), tolerance)] {
        let Some(heights) = heights else { continue };
        let coarse = joggled.coarse_tent(heights, tolerance)?;
        let other = joggled.score(coarse)?;
        if other.likelihood > first.likelihood {
            first = other;
        }
    }
    let mut polished = polish(&mut joggled, first, options, iterations, budget)?;
    // The uniform density is the optimum for an even grid. As a start it would be a trap, since
    // every step from it is on a kink.
    let factorial: usize = (1..=triangulator.data.dim).product();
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
    let (heights, vertices) = (polished.heights, polished.vertices);
    if let Some(triangulation) = triangulator.by_insertion(&heights, &vertices)? {
        return Candidate::on(triangulation, triangulator, heights);
    }
    // Points that lie well under the tent cost the triangulator next to nothing.
    let mut sunk: Vec<f64> = heights.iter().map(|y| y - 1.0).collect();
    for &i in vertices.iter().chain(&triangulator.hull.corners) {
        sunk[i as usize] = heights[i as usize];
    }
    let mut candidate = Candidate::new(triangulator, sunk)?;
    candidate.lift(triangulator.data, triangulator.monitor)?;
    Ok(candidate)
}
