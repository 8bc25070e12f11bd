//! One step of the polish: every vertex moves at a rate of its own, and more points are tried.

use super::temper::Temper;
use crate::cloud::Cloud;
use crate::linalg::vector::largest;
use crate::noise::uniform;
use crate::sketch::{Score, Sketch, Sketcher};

/// A vertex is pulled by the logarithm of its load over its mass, up to this size.
const MOST_PULL: f64 = 2.0;

/// The share of the latest push that acts at once, which damps the swings of momentum.
const DIRECT: f64 = 0.25;

/// The factors on a vertex's gain when its pull keeps its sign, and when it sinks.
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
const RECRUIT_SHARE: f64 = 0.3;

/// In the plane most points lie in flat cells, and trying many only roughens those. There the
/// share is the number of points over this, if that is less, but at least `LEAST_RECRUIT_SHARE`.
const PLANAR_POINTS: f64 = 20_000.0;
const LEAST_RECRUIT_SHARE: f64 = 0.06;

/// No more are tried once there are this many vertices and one for each hundred points, so that
/// the cost of a large cloud is that of placing its points.
const MOST_VERTICES: usize = 13_000;

/// What a point remembers of its earlier steps.
#[derive(Clone, Copy)]
struct Motion {
    velocity: f64,
    /// The factor on its natural rate.
    gain: f64,
    pull: f64,
}

pub(super) struct Motions {
    motions: Vec<Motion>,
    dim: usize,
    temper: &'static Temper,
    /// Varies the points that are tried.
    seed: u64,
}

impl Motions {
    pub fn new(cloud: &Cloud) -> Self {
        let rest = Motion {
            velocity: 0.0,
            gain: 1.0,
            pull: 0.0,
        };
        Self {
            motions: vec![rest; cloud.len()],
            dim: cloud.dim,
            temper: Temper::of(cloud),
            seed: 0,
        }
    }

    /// The next heights to try, and the points that have them.
    pub fn propose(
        &mut self,
        sketcher: &Sketcher,
        score: &Score,
        rate: f64,
    ) -> (Vec<f64>, Vec<u32>) {
        let (sketch, count, temper) = (&score.sketch, self.motions.len(), self.temper);
        let top = largest(sketch.vertices.iter().map(|&i| sketch.heights[i as usize]));
        let exponent = 2.0 / self.dim as f64;
        // Levels off at one, where the smooth part of the curvature takes over.
        let squared_spacing = |i: usize, mass: f64| {
            let log_volume =
                mass.max(1.0 / count as f64).ln() + temper.sparsity * (top - sketch.heights[i]);
            1.0 / (1.0 + (-exponent * log_volume).exp())
        };
        let advance = |(rank, &i): (usize, &u32)| {
            let (load, mass) = (score.loads[rank], score.masses[rank]);
            let natural = rate * squared_spacing(i as usize, 0.5 * (load + mass));
            let pull = (load / mass.max(f64::MIN_POSITIVE)).ln();
            self.motions[i as usize].advance(temper, pull, natural, score.drops[rank])
        };
        self.seed += count as u64;
        let (steps, recruits): (Vec<f64>, _) = rayon::join(
            || sketch.vertices.iter().enumerate().map(advance).collect(),
            || recruits(sketch, temper.few_recruits, self.seed),
        );

        let mut heights = sketch.heights.clone();
        (sketch.vertices.iter().zip(&steps)).for_each(|(&i, step)| heights[i as usize] += step);
        for i in recruits.iter().map(|&i| i as usize) {
            let motion = &mut self.motions[i];
            (motion.velocity, motion.pull) = (0.0, 0.0);
            heights[i] += sketcher.interpolate(sketch, &steps, i)
                + temper.recruit_lift * rate * motion.gain.min(1.0) * squared_spacing(i, 0.0);
        }
        (heights, [&sketch.vertices[..], &recruits].concat())
    }

    /// Slows those of the `chosen` points that did not become vertices of `sketch`.
    pub fn note_sunk(&mut self, chosen: &[u32], sketch: &Sketch) {
        for i in chosen
            .iter()
            .map(|&i| i as usize)
            .filter(|&i| !sketch.is_vertex(i))
        {
            self.motions[i].gain = (self.motions[i].gain * SUNK).max(LEAST_GAIN);
        }
    }

    /// Forgets the step that these points took.
    pub fn halt(&mut self, chosen: &[u32]) {
        for &i in chosen {
            let motion = &mut self.motions[i as usize];
            (motion.velocity, motion.pull) = (0.0, 0.0);
        }
    }
}

/// Points to try as vertices, in ascending order: at random, and at most one from each simplex.
fn recruits(sketch: &Sketch, few: usize, seed: u64) -> Vec<u32> {
    let vertices = sketch.vertices.len();
    let share = match sketch.triangulation.width {
        3 => (sketch.homes.len() as f64 / PLANAR_POINTS).clamp(LEAST_RECRUIT_SHARE, RECRUIT_SHARE),
        _ => RECRUIT_SHARE,
    };
    let most = (MOST_VERTICES + sketch.homes.len() / 100)
        .saturating_sub(vertices)
        .min(sketch.room())
        .min((share * vertices as f64) as usize + few);
    let mut recruits = sketch.best_per_simplex(most, |i| uniform(seed + i as u64));
    recruits.sort_unstable();
    recruits
}

impl Motion {
    /// The next step of a vertex.
    fn advance(&mut self, temper: &Temper, pull: f64, natural_rate: f64, drop: f64) -> f64 {
        let pull = pull.clamp(-MOST_PULL, MOST_PULL);
        if self.pull != 0.0 {
            let factor = if pull * self.pull > 0.0 {
                STEADY
            } else {
                temper.turned
            };
            self.gain = (self.gain * factor).clamp(LEAST_GAIN, temper.most_gain);
        }
        self.pull = pull;
        let push =
            pull * (self.gain * natural_rate).min(MOST_OVERSHOOT) * (1.0 + DROP_REACH * drop);
        let longest = 1.0 + MOST_DROP_SHARE * drop;
        let velocity = temper.momentum * self.velocity + (1.0 - temper.momentum) * push;
        self.velocity = velocity.clamp(-longest, longest);
        (self.velocity + DIRECT * push).clamp(-longest, longest)
    }
}
