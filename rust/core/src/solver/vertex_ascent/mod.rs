//! The second stage of the fast method, which the progress bar calls the polish.
//!
//! **Problem.** Maximise the exact likelihood of a tent over the heights of its vertices, and over
//! which points those are.
//!
//! **Method.** Sigma has a steep kink wherever a point meets the tent. Here points under the tent
//! take its height and pass their weight to the vertices around them, which leaves only the shallow
//! kinks of flips. The ascent has momentum and a step size for each vertex, and every step raises
//! some more points to try them as vertices.
//!
//! **Source.** The gradient is the subgradient of sigma in Cule (2009), section 3.4.2. The ascent is
//! this crate's own; `docs/algorithms-fast.md` describes it.

pub(super) mod options;
mod schedule;
mod step;

use crate::error::Result;
use crate::geometry::joggled::Joggled;
use crate::monitor::Progress;
use crate::objective::score::Score;
use options::Options;
use schedule::Schedule;
use step::Stepper;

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
    joggled: &mut Joggled,
    mut current: Score,
    options: Options,
    iterations: usize,
    budget: usize,
) -> Result<Polished> {
    let data = joggled.data;
    let mut best = Polished {
        heights: current.tent.heights.clone(),
        vertices: current.tent.vertices.clone(),
        likelihood: current.likelihood,
        converged: false,
        iterations,
    };
    let mut stepper = Stepper::new(data, options);
    let mut schedule = Schedule::new(data, options, current.likelihood);
    while !best.converged && best.iterations < budget {
        let (heights, chosen) = stepper.propose(joggled, &current, schedule.rate());
        let trial = joggled.tent(&heights, &chosen)?;
        let trial = joggled.score(trial)?;
        if trial.likelihood > best.likelihood {
            best.likelihood = trial.likelihood;
            best.heights.clone_from(&trial.tent.heights);
            best.vertices.clone_from(&trial.tent.vertices);
        }
        if schedule.accepts(trial.likelihood) {
            stepper.note_sunk(&chosen, &trial.tent);
            current = trial;
        } else {
            stepper.halt(&chosen);
        }
        best.converged = schedule.has_settled(&current.tent);
        best.iterations += 1;
        joggled.monitor.report(Progress {
            stage: "polish",
            iterations: best.iterations,
            gap: None,
        })?;
    }
    Ok(best)
}
