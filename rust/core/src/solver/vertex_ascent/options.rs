//! The tuning of the polish. It comes from searches on simulated samples of many shapes, for the
//! least time at a given distance from the optimum.

use crate::solver::options::options;

options! {
    /// The polish starts from a tent this close to the first guess, times the squared dimension.
    start_tolerance: f64 = 3e-3,
    /// Planes make that guess for more than this many points,
    planes_points: usize = 20_000,
    /// or if the fourth moment of their radius is over this many times that of a normal sample.
    planes_kurtosis: f64 = 5.0,
    /// The flat cells of an earlier fit are slow to move. So the hyperboloid is blended into it, by
    /// this many times the distance from its mean to that of the data.
    blend: f64 = 3.0,

    /// The first rate, by which the smooth curvature is divided. It never exceeds one.
    first_rate: f64 = 0.55,
    /// The factor on the rate after a step that loses,
    after_loss: f64 = 0.4,
    /// and after one that gains.
    after_gain: f64 = 1.1,
    /// A step is kept unless it falls below all of this many latest steps.
    remembered: usize = 3,
    /// A vertex far under the mass that it shares in moves this much more for each unit of drop.
    drop_reach: f64 = 0.25,

    /// The model puts each kink at this share of its distance. So a tent that flattens gets there
    /// by degrees, and keeps the vertices that it will need.
    approach: f64 = 0.8,
    /// Beyond a kink the slope grows by its jump over this height, times the rate.
    depth: f64 = 0.03,
    /// That height halves in this many steps, as flips come to follow each other more closely.
    half_life: f64 = 3.0,
    /// For the same reason it falls as the root of the number of vertices beyond this many.
    many_vertices: f64 = 1000.0,
    /// It grows by this many times the mean jump besides, since a small flip can lead to large ones.
    mean_jumps: f64 = 2.0,
    /// The model is solved until its duality gap is this share of the most that it can gain,
    gap: f64 = 0.03,
    /// or for this many passes over all kinks,
    passes: usize = 8,
    /// or, if that is more, until this many kinks have been passed. Few kinks mean large flat cells.
    least_work: f64 = 5000.0,
    /// Each pass is followed by this many sweeps over those in play,
    sweeps: usize = 5,
    /// with this much over-relaxation.
    relaxation: f64 = 1.5,

    /// Each step tries this share of the number of vertices as new ones,
    new_vertex_share: f64 = 0.35,
    /// and this many more.
    extra_vertices: usize = 16,
    /// They are raised above the tent by this many depths.
    lift: f64 = 1.2,
    /// None are tried beyond this many vertices and one for each hundred points, so that the cost
    /// of a large sample is that of placing its points.
    most_vertices: usize = 13_000,

    /// A step is worthwhile if it changes the total likelihood by this times the root of the number
    /// of points, which is how the sampling noise grows.
    worthwhile: f64 = 6e-4,
    /// A tent with no room for vertices gives up far more already, and asks this many times as much.
    when_full: f64 = 50.0,
    /// A large sample also asks this much for each simplex that a step builds,
    worth_per_simplex: f64 = 1.5e-6,
    /// up to this many for each point.
    most_simplices_per_point: f64 = 30.0,
    /// That is for this many points. It grows as the root of their number, and falls as its square.
    large_points: f64 = 10_000.0,
    /// Changes are averaged over this many steps when there is one simplex for each point, and over
    /// fewer when there are more: then the kinks are shallower and the gains steadier.
    window: f64 = 3.0,
    /// The change before those counts for this share, since a single step can gain nothing by chance.
    earlier_share: f64 = 0.5,
    /// Cheap steps that gain a little can go on for long. This many end them, unconverged.
    most_steps: usize = 1000,
}
