//! The second stage of the fast method: ascent of the true likelihood in the vertices' heights.
//!
//! Sigma has a steep kink wherever a point meets the tent. Here points under the tent ride on it
//! and pass their weight to the vertices around them, which leaves only the shallow kinks of flips.

mod motion;
mod pace;
mod temper;

use crate::sketch::{Score, Sketcher};
use crate::{Progress, Result};
use motion::Motions;
use pace::Pace;

/// Where the polish ended.
pub(crate) struct Polished {
    /// The heights of the most likely tent that it met, at every point.
    pub heights: Vec<f64>,
    pub vertices: Vec<u32>,
    pub likelihood: f64,
    pub converged: bool,
    /// Those of both stages.
    pub iterations: usize,
}

/// Polishes the tent of `current`, counting on from `iterations` up to `budget`.
pub(crate) fn polish(
    sketcher: &mut Sketcher,
    mut current: Score,
    iterations: usize,
    budget: usize,
) -> Result<Polished> {
    let cloud = sketcher.cloud;
    let mut best = Polished {
        heights: current.sketch.heights.clone(),
        vertices: current.sketch.vertices.clone(),
        likelihood: current.likelihood,
        converged: false,
        iterations,
    };
    let mut motions = Motions::new(cloud);
    let mut pace = Pace::new(cloud, current.likelihood);
    while !best.converged && best.iterations < budget {
        let (heights, chosen) = motions.propose(sketcher, &current, pace.rate());
        let trial = sketcher.sketch(&heights, &chosen)?;
        let trial = sketcher.score(trial)?;
        if trial.likelihood > best.likelihood {
            best.likelihood = trial.likelihood;
            best.heights.clone_from(&trial.sketch.heights);
            best.vertices.clone_from(&trial.sketch.vertices);
        }
        if pace.accepts(trial.likelihood) {
            motions.note_sunk(&chosen, &trial.sketch);
            current = trial;
        } else {
            motions.halt(&chosen);
        }
        best.converged = pace.has_settled(&current.sketch);
        best.iterations += 1;
        sketcher.monitor.report(Progress {
            stage: "polish",
            iterations: best.iterations,
            gap: None,
        })?;
    }
    Ok(best)
}
