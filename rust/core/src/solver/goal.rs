//! When a multivariate solver is to stop, and where it did.

use crate::objective::candidate::Candidate;

/// When to stop. Likelihoods here are weighted means.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    /// The gap to reach.
    pub tolerance: f64,
    /// Whether the gap must be proved, rather than estimated.
    pub certified: bool,
    /// The most triangulations to compute.
    pub budget: usize,
}

pub(crate) struct Outcome {
    pub best: Candidate,
    /// No log-concave density is more likely than this. It may be infinite unless the goal was
    /// certified.
    pub bound: f64,
    pub converged: bool,
    pub iterations: usize,
}
