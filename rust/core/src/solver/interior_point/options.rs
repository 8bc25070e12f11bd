//! The tuning of the interior-point method.

use crate::solver::options::options;

options! {
    /// A proof is first tried at this fraction of the tolerance, since the estimate runs a little
    /// low.
    first_proof: f64 = 0.9,
    /// After a proof falls short, the estimate must fall by this factor before the next,
    next_proof: f64 = 0.85,
    /// or this many Newton steps pass.
    retry_steps: usize = 4,
    /// On the way, the gap is proved for the progress bar each time it falls by this factor.
    passing_proof: f64 = 0.25,
    /// The estimate misses what sinking a corner of tiny weight would gain, so even an uncertified
    /// run wants a proof of this many times its tolerance.
    cross_check: f64 = 2.0,
    /// A run has stalled if in this many Newton steps, and half of all so far,
    stall_steps: usize = 60,
    /// the estimated gap has not fallen by this factor.
    stall_factor: f64 = 0.9,

    /// The flattest start, as a multiple of the hyperboloid. A flatter one is barely concave.
    least_steepness: f64 = 0.25,
    /// The first product of slack and multiplier, in units of the mean weight.
    cold_product: f64 = 0.01,
    /// A warm start mixes in this much of the hyperboloid, and scales that product by as much.
    warm_blend: f64 = 0.1,

    /// The most that one step tries to shrink the complementarity by.
    shrink: f64 = 0.2,
    /// It stays above this share of the other errors, or it would jam the steps that mend them.
    error_share: f64 = 0.4,
    /// The complementarity that a run ends on, as a fraction of its tolerance.
    final_share: f64 = 0.25,
    /// The second-order correction of a product is held to this multiple of the mean product.
    widest_correction: f64 = 10.0,
    /// Once the complementarity is within this multiple of the roughness, flips are what is left to
    /// learn,
    rough_phase: f64 = 3.0,
    /// and one factorisation serves this many triangulations.
    probes: usize = 8,
    /// Those probes lie this far back from the step towards the best heights. A triangulation near
    /// the optimum is worth more to the mixture than one at the model's overshoot.
    probe_retreat: f64 = 0.8,

    /// Near ties, and points on a face of the hull, leave concave heights no interior. Each
    /// constraint is eased by this fraction of the slack at which it would bear a mean weight.
    leeway: f64 = 0.05,
    /// A new slack is at least this fraction of the harmonic mean of its neighbours. One far below
    /// them would bring a multiplier that upsets them all.
    new_slack: f64 = 0.3,
    /// With no neighbours to go by, a new multiplier is at most this many times the mean weight.
    first_multiplier: f64 = 10.0,
    /// A step uses up at most this fraction of a slack or multiplier, but for a few.
    to_boundary: f64 = 0.9,
    /// The share of the constraints that may overstep.
    overstepping: f64 = 0.01,
    /// The most by which any may.
    worst_overstep: f64 = 10.0,
    /// No product of slack and multiplier falls below this fraction of the mean.
    lowest_product: f64 = 0.1,

    /// A layer that the latest step did not want is retired once its weight has faded to this.
    faded_weight: f64 = 1e-5,
    /// Layers without weight that are kept in case they return. Each costs a solve at every step.
    idle_layers: usize = 10,
    /// The room for layers starts here,
    first_layers: usize = 40,
    /// and grows by one for this many triangulations: a tight gap needs a rich mixture.
    age_per_layer: usize = 3,
    /// The most layers, beyond which their quadratic programme would take most of the time.
    most_layers: usize = 600,
}
