//! One step of the polish: every vertex moves at a rate of its own, and more points are tried.

use super::options::Options;
use crate::data::points::PointSet;
use crate::geometry::joggled::Joggled;
use crate::geometry::joggled::tent::JoggledTent;
use crate::numeric::linalg::vector::largest;
use crate::numeric::random::uniform;
use crate::objective::score::Score;

/// A vertex is pulled by the logarithm of its load over its mass, up to this size.
const MOST_LOG_RATIO: f64 = 2.0;

/// The share of the latest push that acts at once, which damps the swings of momentum.
const DIRECT: f64 = 0.25;

/// The factors on a vertex's gain when its gradient keeps its sign, and when it sinks.
const STEADY: f64 = 1.35;
const SUNK: f64 = 0.8;

/// No gain falls below this, so that a vertex can always move again.
const LEAST_GAIN: f64 = 0.05;

/// A vertex far under the mass that it shares in must move this much more for each unit of drop.
const DROP_REACH: f64 = 0.3;

/// No push is more than this multiple of the step that would balance a vertex on fixed simplices.
const MOST_OVERSHOOT: f64 = 3.0;

/// No step is longer than one plus this share of the drop, so that a deep vertex stays deep.
const MOST_DROP_SHARE: f64 = 0.5;

/// In each step this share of the number of vertices, and a few more, are tried as new ones.
const NEW_VERTEX_SHARE: f64 = 0.3;

/// In the plane most points lie in flat cells, and trying many only roughens those. There the
/// share is the number of points over this, if that is less, but at least `LEAST_NEW_VERTEX_SHARE`.
const PLANAR_POINTS: f64 = 20_000.0;
const LEAST_NEW_VERTEX_SHARE: f64 = 0.06;

/// No more are tried once there are this many vertices and one for each hundred points, so that
/// the cost of a large sample is that of placing its points.
const MOST_VERTICES: usize = 13_000;

/// What a point remembers of its earlier steps.
#[derive(Clone, Copy)]
struct VertexState {
    velocity: f64,
    /// The factor on its natural rate.
    gain: f64,
    log_ratio: f64,
}

pub(super) struct Stepper {
    states: Vec<VertexState>,
    dim: usize,
    options: &'static Options,
    /// Varies the points that are tried.
    seed: u64,
}

impl Stepper {
    pub fn new(data: &PointSet) -> Self {
        let rest = VertexState {
            velocity: 0.0,
            gain: 1.0,
            log_ratio: 0.0,
        };
        Self {
            states: vec![rest; data.len()],
            dim: data.dim,
            options: Options::of(data),
            seed: 0,
        }
    }

    /// The next heights to try, and the points that have them.
    pub fn propose(&mut self, joggled: &Joggled, score: &Score, rate: f64) -> (Vec<f64>, Vec<u32>) {
        let (tent, count, options) = (&score.tent, self.states.len(), self.options);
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
            let natural = rate * squared_spacing(i as usize, 0.5 * (load + mass));
            let log_ratio = (load / mass.max(f64::MIN_POSITIVE)).ln();
            self.states[i as usize].advance(options, log_ratio, natural, score.drops[rank])
        };
        self.seed += count as u64;
        let (steps, new_vertices): (Vec<f64>, _) = rayon::join(
            || tent.vertices.iter().enumerate().map(advance).collect(),
            || new_vertices(tent, options.extra_vertices, self.seed),
        );

        let mut heights = tent.heights.clone();
        (tent.vertices.iter().zip(&steps)).for_each(|(&i, step)| heights[i as usize] += step);
        for i in new_vertices.iter().map(|&i| i as usize) {
            let state = &mut self.states[i];
            (state.velocity, state.log_ratio) = (0.0, 0.0);
            heights[i] += joggled.interpolate(tent, &steps, i)
                + options.new_vertex_lift * rate * state.gain.min(1.0) * squared_spacing(i, 0.0);
        }
        (heights, [&tent.vertices[..], &new_vertices].concat())
    }

    /// Slows those of the `chosen` points that did not become vertices of `tent`.
    pub fn note_sunk(&mut self, chosen: &[u32], tent: &JoggledTent) {
        for i in chosen
            .iter()
            .map(|&i| i as usize)
            .filter(|&i| !tent.is_vertex(i))
        {
            self.states[i].gain = (self.states[i].gain * SUNK).max(LEAST_GAIN);
        }
    }

    /// Forgets the step that these points took.
    pub fn halt(&mut self, chosen: &[u32]) {
        for &i in chosen {
            let state = &mut self.states[i as usize];
            (state.velocity, state.log_ratio) = (0.0, 0.0);
        }
    }
}

/// Points to try as vertices, in ascending order: at random, and at most one from each simplex.
fn new_vertices(tent: &JoggledTent, few: usize, seed: u64) -> Vec<u32> {
    let vertices = tent.vertices.len();
    let share = match tent.triangulation.width {
        3 => (tent.locations.len() as f64 / PLANAR_POINTS)
            .clamp(LEAST_NEW_VERTEX_SHARE, NEW_VERTEX_SHARE),
        _ => NEW_VERTEX_SHARE,
    };
    let most = (MOST_VERTICES + tent.locations.len() / 100)
        .saturating_sub(vertices)
        .min(tent.room())
        .min((share * vertices as f64) as usize + few);
    let mut new_vertices = tent.best_per_simplex(most, |i| uniform(seed + i as u64));
    new_vertices.sort_unstable();
    new_vertices
}

impl VertexState {
    /// The next step of a vertex.
    fn advance(&mut self, options: &Options, log_ratio: f64, natural_rate: f64, drop: f64) -> f64 {
        let log_ratio = log_ratio.clamp(-MOST_LOG_RATIO, MOST_LOG_RATIO);
        if self.log_ratio != 0.0 {
            let factor = if log_ratio * self.log_ratio > 0.0 {
                STEADY
            } else {
                options.turned
            };
            self.gain = (self.gain * factor).clamp(LEAST_GAIN, options.most_gain);
        }
        self.log_ratio = log_ratio;
        let push =
            log_ratio * (self.gain * natural_rate).min(MOST_OVERSHOOT) * (1.0 + DROP_REACH * drop);
        let longest = 1.0 + MOST_DROP_SHARE * drop;
        let velocity = options.momentum * self.velocity + (1.0 - options.momentum) * push;
        self.velocity = velocity.clamp(-longest, longest);
        (self.velocity + DIRECT * push).clamp(-longest, longest)
    }
}
