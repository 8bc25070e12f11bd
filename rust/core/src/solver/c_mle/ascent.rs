//! Ascent of the tilted likelihood in the heights of the tent, in rounds of falling step size.
//!
//! The optimum lies on many kinks, where the triangulation flips, and steps swing across them.
//! The likelihood is concave in the tent, so the mean of a round's tents does better than they do.

use super::integrals::{Integrals, Integrator};
use super::options::OPTIONS;
use crate::data::order::gather;
use crate::error::Result;
use crate::geometry::hull::too_degenerate;
use crate::geometry::joggled::Joggled;
use crate::geometry::joggled::tent::JoggledTent;
use crate::numeric::linalg::vector::{add_scaled, dot, largest, long_dot, scale};
use crate::numeric::random::uniform;
use crate::solver::momentum::VertexState;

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
        for state in &mut self.states {
            state.restart(0.0);
            // About half of what a gain has learnt still holds for the next `c`.
            state.gain = state.gain.sqrt();
        }
        add_scaled(&mut start, -c, &self.squares);
        let mut best = self.estimate(&start, &Vec::from_iter(0..start.len() as u32))?;
        let (mut rate, mut decays) = (OPTIONS.first_rate, 0);
        let mut current = self.step(&best, rate)?;
        for _ in 0..OPTIONS.most_rounds {
            let (mean, usual_likelihood) = self.round(&mut current, rate)?;
            let gain = mean.likelihood - best.likelihood;
            if gain > 0.0 {
                best = mean;
            }
            if gain >= OPTIONS.little_gains[decays.min(OPTIONS.little_gains.len() - 1)] {
                continue;
            }
            (rate, decays) = (OPTIONS.decay * rate, decays + 1);
            if decays >= OPTIONS.little_gains.len()
                && best.likelihood - usual_likelihood < OPTIONS.settled
            {
                return Ok((best, true));
            }
            if gain < -OPTIONS.setback {
                self.states.iter_mut().for_each(|state| state.restart(0.0));
                current = self.step(&best, rate)?;
            }
        }
        Ok((best, false))
    }

    /// Steps on from `current`. Returns the mean of the tents, and the mean of their likelihoods.
    fn round(&mut self, current: &mut Estimate, rate: f64) -> Result<(Estimate, f64)> {
        let share = 1.0 / OPTIONS.round_steps as f64;
        let (mut heights, mut vertices) = (vec![0.0; self.states.len()], Vec::new());
        let mut likelihood = 0.0;
        for _ in 0..OPTIONS.round_steps {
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
        // A vertex can move by about its squared distance to its neighbours before simplices flip.
        let (tilt, power) = (1.0 + OPTIONS.room_per_tilt * self.c, 2.0 / data.dim as f64);
        let room = |i: usize, mass: f64| {
            let log_volume = mass.ln() + OPTIONS.sparsity * depth(i);
            rate * (tilt * (power * log_volume).exp()).min(OPTIONS.most_room)
        };

        let loads = self.joggled.loads(tent)?;
        let mut moves = vec![0.0; data.len()];
        for (i, load) in tent.vertices.iter().map(|&i| i as usize).zip(loads) {
            let mass = from.integrals.masses[i];
            let [mass, curvature] =
                [mass, from.integrals.curvatures[i]].map(|v| v.max(f64::MIN_POSITIVE));
            // A Newton step, shortened to the room between kinks.
            let room = room(i, 0.5 * (load + mass));
            let step_size = |gain: f64| mass / curvature * (gain * room / (1.0 + gain * room));
            moves[i] = self.states[i].advance(&OPTIONS.momentum, [load, mass, depth(i)], step_size);
        }

        self.seed += data.len() as u64;
        let merit = |i: usize| uniform(self.seed + i as u64) - OPTIONS.passed_over;
        let mut chosen = tent.best_per_simplex(usize::MAX, merit);
        let steps = gather(&moves, 1, &tent.vertices);
        for i in chosen.iter().map(|&i| i as usize) {
            let carried = self.joggled.interpolate(tent, &steps, i);
            self.states[i].restart(carried);
            let room = self.states[i].gain.min(1.0) * room(i, data.weights[i]);
            moves[i] = carried + OPTIONS.new_vertex_lift * room.min(1.0);
        }
        chosen.extend(&tent.vertices);

        add_scaled(&mut moves, 1.0, &tent.heights);
        let next = self.estimate(&moves, &chosen)?;
        let sunk = (chosen.iter().map(|&i| i as usize)).filter(|&i| !next.tent.is_vertex(i));
        sunk.for_each(|i| self.states[i].sink(&OPTIONS.momentum));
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
