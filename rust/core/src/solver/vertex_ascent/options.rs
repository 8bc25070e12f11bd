//! The constants of the polish that depend on the data. Both sets come from searches on simulated
//! samples of many shapes, for the least time at a given distance from the optimum.

use crate::data::points::PointSet;

/// Up to this many points in the plane, the second set gets closer in less time. With more, it adds
/// vertices too slowly.
const FEW_PLANAR_POINTS: usize = 2500;

pub(super) struct Options {
    /// A step is kept unless it falls below all of this many latest steps.
    pub remembered: usize,
    /// The factors on the rate after a step that gains, one that loses and one that is refused.
    pub after_gain: f64,
    pub after_loss: f64,
    pub after_refusal: f64,
    /// The factor on the rate when gains dry up amid losses.
    pub decay: f64,
    /// A step is worth its time if it gains this much total likelihood for each simplex it builds.
    pub worth_per_simplex: f64,
    /// The share of its velocity that a vertex keeps from step to step.
    pub momentum: f64,
    /// The factor on a vertex's gain when its gradient changes sign.
    pub turned: f64,
    /// The greatest gain of a vertex.
    pub most_gain: f64,
    /// A vertex stands above its neighbours by about their squared distance, which follows from its
    /// mass and the density. Only this power of the density counts, since real tails are straight.
    pub sparsity: f64,
    /// Each step tries this many new vertices beyond its share.
    pub extra_vertices: usize,
    /// A point is tried this far above the tent, relative to the rate and its squared spacing.
    pub new_vertex_lift: f64,
}

const DEFAULT: Options = Options {
    remembered: 4,
    after_gain: 1.15,
    after_loss: 0.93,
    after_refusal: 0.5,
    decay: 0.4,
    worth_per_simplex: 2e-6,
    momentum: 0.8,
    turned: 0.8,
    most_gain: 15.0,
    sparsity: 0.25,
    extra_vertices: 16,
    new_vertex_lift: 0.3,
};

/// Large flat cells move only as a whole, across many kinks. So this keeps more momentum, bears
/// losses for longer, and roughens the cells less with the points that it tries.
const SMALL_PLANAR: Options = Options {
    remembered: 16,
    after_gain: 1.08,
    after_loss: 0.95,
    after_refusal: 0.3,
    decay: 0.2,
    worth_per_simplex: 5e-6,
    momentum: 0.9,
    turned: 0.9,
    most_gain: 6.0,
    sparsity: 0.13,
    extra_vertices: 26,
    new_vertex_lift: 0.08,
};

impl Options {
    pub fn of(data: &PointSet) -> &'static Self {
        if data.dim == 2 && data.len() <= FEW_PLANAR_POINTS {
            &SMALL_PLANAR
        } else {
            &DEFAULT
        }
    }
}
