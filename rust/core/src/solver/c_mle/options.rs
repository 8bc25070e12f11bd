//! The tuning of the ascent to the c-MLE in two or more dimensions.

use crate::solver::momentum::Momentum;
use crate::solver::options::options;

options! {
    /// The steps that are averaged: enough to span a few swings.
    round_steps: usize = 7,
    /// The first step size.
    first_rate: f64 = 6.5,
    /// The factor on it after a round that gains too little.
    decay: f64 = 0.42,
    /// What is too little, in mean log-likelihood, at each rate. The last holds for any further
    /// ones.
    little_gains: [f64; 4] = [1e-3, 5e-4, 2.5e-4, 1.25e-4],
    /// The rate decays until a round's steps are on average this close to the best likelihood.
    settled: f64 = 5e-4,
    /// After a round that loses this much, the steps resume from the best estimate.
    setback: f64 = 1e-3,
    /// Most runs take 4 to 6 rounds. This many means that the steps never settle.
    most_rounds: usize = 200,
    /// The chance that a point under the tent is passed over in the search for new vertices.
    passed_over: f64 = 0.4,
    /// A point is tried above the tent by this share of its room between kinks.
    new_vertex_lift: f64 = 0.07,
    /// The tilt adds to that room, by this share for each unit of `c`.
    room_per_tilt: f64 = 0.6,
    /// No room is taken to be more than this, or the decay would not reach deep vertices.
    most_room: f64 = 2.0,
    /// Points thin out in the tails, but those are also straighter, so only this power of the
    /// density counts towards their spacing.
    sparsity: f64 = 0.35,
    /// Flips turn gradients often and at random, so the gains change slowly.
    momentum: Momentum = Momentum {
        kept: 0.79,
        direct: 0.38,
        steady: 1.07,
        turned: 0.935,
        sunk: 0.9,
        gains: [0.15, 20.0],
    },

    /// This many draws give the deviation to about 1%.
    least_probes: usize = 8192,
    /// Its spread between samples shrinks as they grow, so large ones get this many for each point.
    probes_per_point: usize = 8,
}
