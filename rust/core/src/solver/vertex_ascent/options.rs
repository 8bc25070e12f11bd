//! The tuning of the polish. Both sets come from searches on simulated samples of many shapes, for
//! the least time at a given distance from the optimum.

use crate::solver::momentum::Momentum;
use crate::solver::options::options;

options! {
    /// The polish starts from a tent this close to the planes, times the squared dimension.
    start_tolerance: f64 = 2e-3,
    /// The first step size, times the dimension.
    first_rate: f64 = 7.8,
    /// It halves in this many steps over the dimension, as kinks call for ever smaller ones.
    half_life: f64 = 150.0,
    /// A step is kept unless it falls below all of this many latest steps,
    remembered: usize = 4,
    /// by more than this, which crossing kinks can cost however short the step.
    slack: f64 = 4e-6,
    /// The factor on the step size after a step that is refused.
    after_refusal: f64 = 0.5,
    /// The factor by which it recovers after a step that gains.
    after_gain: f64 = 1.15,
    /// The factor on it when gains dry up amid losses.
    decay: f64 = 0.4,
    /// How often that may happen.
    most_decays: usize = 2,

    /// How each vertex moves.
    momentum: Momentum = Momentum {
        kept: 0.8,
        direct: 0.25,
        steady: 1.35,
        turned: 0.8,
        sunk: 0.8,
        gains: [0.05, 15.0],
    },
    /// A vertex moves by about its squared distance to its neighbours, which follows from its mass
    /// and the density. Only this power of the density counts, since real tails are straight.
    sparsity: f64 = 0.25,
    /// A vertex far under the mass that it shares in moves this much more for each unit of drop.
    drop_reach: f64 = 0.3,

    /// Each step tries this share of the number of vertices as new ones,
    new_vertex_share: f64 = 0.3,
    /// and this many more.
    extra_vertices: usize = 16,
    /// They are tried this far above the tent, relative to the step size and their squared spacing.
    new_vertex_lift: f64 = 0.3,
    /// None are tried beyond this many vertices and one for each hundred points, so that the cost
    /// of a large sample is that of placing its points.
    most_vertices: usize = 13_000,

    /// A step is worth its time if it gains this much total likelihood for each simplex it builds,
    worth_per_simplex: f64 = 2e-6,
    /// or this much mean likelihood.
    always_worthwhile: f64 = 6e-5,
    /// Those are for this many points. The gain that counts grows as the root of their number, like
    /// the sampling noise. With fewer it falls in proportion, but for the plane.
    usual_points: f64 = 10_000.0,
    /// Placing a point under the tent costs this share of building a simplex.
    point_cost: f64 = 0.1,
    /// Gains are averaged over this many steps when there is one simplex for each point, and over
    /// fewer when there are more: then the kinks are shallower and the gains steadier.
    window: f64 = 14.0,
    /// The fewest and the most steps in that average.
    windows: [usize; 2] = [3, 20],
    /// Cheap steps that gain a little can go on for long. This many end them.
    most_steps: usize = 1000,
}

/// For a small sample in the plane, whose large flat cells move only as a whole, across many kinks.
/// It keeps more momentum, bears losses for longer, and roughens the cells less with new vertices.
pub(crate) const SMALL_PLANAR: Options = Options {
    remembered: 16,
    after_refusal: 0.3,
    after_gain: 1.08,
    decay: 0.2,
    momentum: Momentum {
        kept: 0.9,
        turned: 0.9,
        gains: [0.05, 6.0],
        ..OPTIONS.momentum
    },
    sparsity: 0.13,
    extra_vertices: 26,
    new_vertex_lift: 0.08,
    worth_per_simplex: 5e-6,
    ..OPTIONS
};
