//! One step of the polish: every vertex moves at a rate of its own, and more points are tried.

use super::options::Options;
use crate::data::points::PointSet;
use crate::geometry::joggled::Joggled;
use crate::geometry::joggled::tent::JoggledTent;
use crate::numeric::linalg::vector::largest;
use crate::numeric::random::uniform;
use crate::objective::score::Score;
use crate::solver::momentum::VertexState;

pub(super) struct Stepper {
    states: Vec<VertexState>,
    dim: usize,
    options: Options,
    /// Varies the points that are tried.
    seed: u64,
}

impl Stepper {
    pub fn new(data: &PointSet, options: Options) -> Self {
        Self {
            states: vec![VertexState::FIRST; data.len()],
            dim: data.dim,
            options,
            seed: 0,
        }
    }

    /// The next heights to try, and the points that have them.
    pub fn propose(&mut self, joggled: &Joggled, score: &Score, rate: f64) -> (Vec<f64>, Vec<u32>) {
        let (tent, count, options) = (&score.tent, self.states.len(), &self.options);
        let top = largest(tent.vertices.iter().map(|&i| tent.heights[i as usize]));
        let exponent = 2.0 / self.dim as f64;
        // Levels off at one, where the smooth part of the curvature takes over.
        let squared_spacing = |i: usize, mass: f64| {
            let log_volume =
                mass.max(1.0 / count as f64).ln() + options.sparsity * (top - tent.heights[i]);
            1.0 / (1.0 + (-exponent * log_volume).exp())
        };
        let advance = |(rank, &i): (usize, &u32)| {
            let (load, mass) = (score.loads[rank], score.masses[rank]);
            let drop = score.drops[rank];
            let natural = rate * squared_spacing(i as usize, 0.5 * (load + mass));
            let step_size = |gain| gain * natural * (1.0 + options.drop_reach * drop);
            self.states[i as usize].advance(&options.momentum, [load, mass, drop], step_size)
        };
        self.seed += count as u64;
        let (steps, new_vertices): (Vec<f64>, _) = rayon::join(
            || tent.vertices.iter().enumerate().map(advance).collect(),
            || new_vertices(tent, options, self.seed),
        );

        let mut heights = tent.heights.clone();
        (tent.vertices.iter().zip(&steps)).for_each(|(&i, step)| heights[i as usize] += step);
        for i in new_vertices.iter().map(|&i| i as usize) {
            let state = &mut self.states[i];
            state.restart(0.0);
            heights[i] += joggled.interpolate(tent, &steps, i)
                + options.new_vertex_lift * rate * state.gain.min(1.0) * squared_spacing(i, 0.0);
        }
        (heights, [&tent.vertices[..], &new_vertices].concat())
    }

    /// Slows those of the `chosen` points that did not become vertices of `tent`.
    pub fn note_sunk(&mut self, chosen: &[u32], tent: &JoggledTent) {
        for &i in chosen.iter().filter(|&&i| !tent.is_vertex(i as usize)) {
            self.states[i as usize].sink(&self.options.momentum);
        }
    }

    /// Forgets the step that these points took.
    pub fn halt(&mut self, chosen: &[u32]) {
        for &i in chosen {
            self.states[i as usize].restart(0.0);
        }
    }
}

/// Points to try as vertices, in ascending order: at random, and at most one from each simplex.
fn new_vertices(tent: &JoggledTent, options: &Options, seed: u64) -> Vec<u32> {
    let vertices = tent.vertices.len();
    let most = (options.most_vertices + tent.locations.len() / 100)
        .saturating_sub(vertices)
        .min(tent.room())
        .min((options.new_vertex_share * vertices as f64) as usize + options.extra_vertices);
    let mut new_vertices = tent.best_per_simplex(most, |i| uniform(seed + i as u64));
    new_vertices.sort_unstable();
    new_vertices
}
