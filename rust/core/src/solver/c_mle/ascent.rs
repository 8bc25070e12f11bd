//! Ascent of the tilted likelihood in the heights of the tent, in rounds of falling step size.
//!
//! The optimum lies on many kinks, where the triangulation flips, and steps swing across them.
//! The likelihood is concave in the tent, so the mean of a round's tents does better than they do.

use super::integrals::{Integrals, Integrator};
use super::step::{Vertex, VertexState};
use crate::data::order::gather;
use crate::error::Result;
use crate::geometry::hull::too_degenerate;
use crate::geometry::joggled::Joggled;
use crate::geometry::joggled::tent::JoggledTent;
use crate::numeric::linalg::vector::{add_scaled, dot, largest, long_dot, scale};
use crate::numeric::random::uniform;

/// The steps that are averaged: enough to span a few swings.
const ROUND_STEPS: usize = 7;

/// The first rate, and the factor on it after a round that gains too little.
const FIRST_RATE: f64 = 6.5;
const DECAY: f64 = 0.42;

/// What is too little, in mean log-likelihood, at each rate. The last holds for any further ones.
const LITTLE_GAINS: [f64; 4] = [1e-3, 5e-4, 2.5e-4, 1.25e-4];

/// The rate decays until a round's steps are on average this close to the best likelihood.
const CALM: f64 = 5e-4;

/// After a round that loses this much, the steps resume from the best estimate.
const SETBACK: f64 = 1e-3;

/// Most runs take 4 to 6 rounds. This many means that the steps never calm down.
const MOST_ROUNDS: usize = 200;

/// The chance that a point under the tent is passed over in the search for new vertices.
const PASSED_OVER: f64 = 0.4;

/// The tilt adds to a vertex's stand over its neighbours, by this share for each unit of `c`.
const STAND_PER_TILT: f64 = 0.6;

/// Points thin out in the tails, but those are also straighter, so only this power of the
/// density counts towards their spacing.
const SPARSITY: f64 = 0.35;

/// No stand is taken to be more than this, or the decay would not reach deep vertices.
const MOST_STAND: f64 = 2.0;

/// A density of unit mass.
pub(super) struct Estimate {
    /// The concave part of its logarithm.
    pub tent: JoggledTent,
    /// At every point.
    pub log_densities: Vec<f64>,
    integrals: Integrals,
    /// The weighted mean of `log_densities`.
    likelihood: f64,
}

/// Fits one point set for one `c` after another.
pub(super) struct Ascent<'a> {
    joggled: Joggled<'a>,
    integrator: &'a Integrator<'a>,
    /// `|x|^2` at each point.
    squares: Vec<f64>,
    c: f64,
    states: Vec<VertexState>,
    /// Varies the points that are tried as vertices.
    seed: u64,
}

impl<'a> Ascent<'a> {
    pub fn new(joggled: Joggled<'a>, integrator: &'a Integrator<'a>) -> Self {
        let rows = integrator.points.chunks_exact(joggled.data.dim);
        Self {
            squares: rows.map(|x| dot(x, x)).collect(),
            states: vec![VertexState::FIRST; joggled.data.len()],
            joggled,
            integrator,
            c: 0.0,
            seed: 0,
        }
    }

    /// The estimate for `c`, sought from the log-densities `start`, and whether it converged.
    pub fn run(&mut self, c: f64, mut start: Vec<f64>) -> Result<(Estimate, bool)> {
        self.c = c;
        self.states.iter_mut().for_each(VertexState::renew);
        add_scaled(&mut start, -c, &self.squares);
        let mut best = self.estimate(&start, &Vec::from_iter(0..start.len() as u32))?;
        let (mut rate, mut decays) = (FIRST_RATE, 0);
        let mut current = self.step(&best, rate)?;
        for _ in 0..MOST_ROUNDS {
            let (mean, usual_likelihood) = self.round(&mut current, rate)?;
            let gain = mean.likelihood - best.likelihood;
            if gain > 0.0 {
                best = mean;
            }
            if gain >= LITTLE_GAINS[decays.min(LITTLE_GAINS.len() - 1)] {
                continue;
            }
            (rate, decays) = (DECAY * rate, decays + 1);
            if decays >= LITTLE_GAINS.len() && best.likelihood - usual_likelihood < CALM {
                return Ok((best, true));
            }
            if gain < -SETBACK {
                self.states.iter_mut().for_each(|state| state.set_off(0.0));
                current = self.step(&best, rate)?;
            }
        }
        Ok((best, false))
    }

    /// Steps on from `current`. Returns the mean of the tents, and the mean of their likelihoods.
    fn round(&mut self, current: &mut Estimate, rate: f64) -> Result<(Estimate, f64)> {
        let share = 1.0 / ROUND_STEPS as f64;
        let (mut heights, mut vertices) = (vec![0.0; self.states.len()], Vec::new());
        let mut likelihood = 0.0;
        for _ in 0..ROUND_STEPS {
            *current = self.step(current, rate)?;
            add_scaled(&mut heights, share, &current.tent.heights);
            vertices.extend(&current.tent.vertices);
            likelihood += share * current.likelihood;
        }
        Ok((self.estimate(&heights, &vertices)?, likelihood))
    }

    /// Moves every vertex, and raises some other points a little to try them as vertices.
    fn step(&mut self, from: &Estimate, rate: f64) -> Result<Estimate> {
        let (tent, data) = (&from.tent, self.joggled.data);
        let top = largest(from.log_densities.iter().copied());
        let depth = |i: usize| top - from.log_densities[i];
        // A vertex stands over its neighbours by about their squared distance.
        let (tilt, power) = (1.0 + STAND_PER_TILT * self.c, 2.0 / data.dim as f64);
        let room = |i: usize, mass: f64| {
            let log_volume = mass.ln() + SPARSITY * depth(i);
            rate * (tilt * (power * log_volume).exp()).min(MOST_STAND)
        };

        let loads = self.joggled.loads(tent)?;
        let mut moves = vec![0.0; data.len()];
        for (i, load) in tent.vertices.iter().map(|&i| i as usize).zip(loads) {
            let mass = from.integrals.masses[i];
            moves[i] = self.states[i].advance(&Vertex {
                load,
                mass,
                curvature: from.integrals.curvatures[i],
                depth: depth(i),
                room: room(i, 0.5 * (load + mass)),
            });
        }

        self.seed += data.len() as u64;
        let merit = |i: usize| uniform(self.seed + i as u64) - PASSED_OVER;
        let mut chosen = tent.best_per_simplex(usize::MAX, merit);
        let steps = gather(&moves, 1, &tent.vertices);
        for i in chosen.iter().map(|&i| i as usize) {
            let ride = self.joggled.interpolate(tent, &steps, i);
            self.states[i].set_off(ride);
            moves[i] = ride + self.states[i].lift(room(i, data.weights[i]));
        }
        chosen.extend(&tent.vertices);

        add_scaled(&mut moves, 1.0, &tent.heights);
        let next = self.estimate(&moves, &chosen)?;
        let sunk = (chosen.iter().map(|&i| i as usize)).filter(|&i| !next.tent.is_vertex(i));
        sunk.for_each(|i| self.states[i].sink());
        Ok(next)
    }

    /// The density whose concave part is the tent on the `chosen` heights, up to a constant.
    fn estimate(&mut self, heights: &[f64], chosen: &[u32]) -> Result<Estimate> {
        let mut tent = self.joggled.tent(heights, chosen)?;
        let mut log_densities = tent.heights.clone();
        add_scaled(&mut log_densities, self.c, &self.squares);
        let top = largest(tent.vertices.iter().map(|&i| log_densities[i as usize]));
        log_densities.iter_mut().for_each(|u| *u -= top);
        let mut integrals =
            (self.integrator).integrate(&tent.triangulation, &log_densities, self.c);
        let total: f64 = integrals.masses.iter().sum();
        scale(&mut integrals.masses, 1.0 / total);
        scale(&mut integrals.curvatures, 1.0 / total);
        let log_total = total.ln();
        log_densities.iter_mut().for_each(|u| *u -= log_total);
        tent.heights.iter_mut().for_each(|y| *y -= top + log_total);
        let likelihood = long_dot(&self.joggled.data.weights, &log_densities);
        if !likelihood.is_finite() {
            return Err(too_degenerate());
        }
        Ok(Estimate {
            tent,
            log_densities,
            integrals,
            likelihood,
        })
    }
}
