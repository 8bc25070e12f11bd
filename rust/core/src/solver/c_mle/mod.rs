//! The c-MLE, on which the multiscale test of log-concavity rests.
//!
//! **Problem.** Maximise the likelihood among densities `exp(concave + c |x|^2)`, for each `c` of a
//! grid. The concave part is a tent on the data, as for `c = 0`.
//!
//! **Method.** On the line, the constrained Newton method. In more dimensions, ascent with momentum
//! in the heights of the vertices, with integrals by cubature. Each `c` starts from the last.
//!
//! **Source.** Cule (2009), section 4.2.1, defines the estimator and the statistic.

mod ascent;
mod deviation;
mod integrals;
mod line;
mod options;
mod path;

pub use path::{TiltedFit, TiltedPath};

use crate::data::frame::Frame;
use crate::data::order::gather;
use crate::data::points::PointSet;
use crate::data::sample::Sample;
use crate::error::{Error, Result};
use crate::geometry::hull::{ConvexHull, Hull};
use crate::geometry::joggled::Joggled;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::dot;
use ascent::Ascent;
use deviation::Probes;
use integrals::Integrator;
use line::fit_tilted_line;

/// The cubature's nodes and the simplices both multiply with each further dimension.
const MOST_COLUMNS: usize = 4;

/// Fits the rows of `x`, which should be centred and of about unit variance, at ascending `scales`.
pub fn fit_tilted(
    x: &[f64],
    dim: usize,
    scales: &[f64],
    source: &dyn ConvexHull,
    monitor: &dyn Monitor,
) -> Result<TiltedPath> {
    if !(scales.is_sorted() && scales.iter().all(|c| c.is_finite() && *c > 0.0)) {
        return Err(Error::Input("scales must be positive and ascend".into()));
    }
    match dim {
        1 => fit_tilted_line(x, scales, monitor),
        2..=MOST_COLUMNS => fit_in_space(
            &Sample::new(x, dim, None, monitor)?,
            scales,
            source,
            monitor,
        ),
        _ => Err(Error::Input(format!(
            "x has {dim} columns, and the multiscale test would take hours with more than \
             {MOST_COLUMNS}; use log_concavity_test, or test the leading principal components."
        ))),
    }
}

/// The probes and the path take this many times the memory of a plain fit.
const TILTED_COPIES: usize = 16;

fn fit_in_space(
    sample: &Sample,
    scales: &[f64],
    source: &dyn ConvexHull,
    monitor: &dyn Monitor,
) -> Result<TiltedPath> {
    monitor.reserve(TILTED_COPIES * sample.footprint())?;
    // Tents are built on whitened points, but the tilt is measured on the points as they are.
    let (dim, frame) = (
        sample.dim(),
        Frame::whitening(sample.points(), sample.weights(), monitor)?,
    );
    let data = PointSet::new(
        &frame.apply_all(sample.points()),
        dim,
        sample.weights(),
        monitor,
    )?;
    let points = gather(sample.points(), dim, &data.sources);
    let hull = Hull::new(&data, source, monitor)?;
    let integrator = Integrator::new(&points, dim);
    let mut ascent = Ascent::new(Joggled::new(&data, &hull, monitor), &integrator);

    // A cone is a fair start whatever the tails.
    let cone = |z: &[f64]| -2.0 * (1.0 + dot(z, z)).sqrt();
    let (mut estimate, mut converged) = ascent.run(0.0, data.rows().map(cone).collect())?;
    let probes = Probes::new(&data, &points, &estimate.tent);
    let mut prober = Joggled::new(&probes.data, &hull, monitor);
    let mut fits = Vec::new();
    for &c in [0.0].iter().chain(scales) {
        let mut deviation = 0.0;
        if c > 0.0 {
            (estimate, converged) = ascent.run(c, estimate.log_densities)?;
            deviation = probes.deviation(&mut prober, &estimate, c)?;
        }
        let shift = frame.log_determinant();
        fits.push(TiltedFit {
            log_densities: estimate.log_densities.iter().map(|u| u + shift).collect(),
            deviation,
            converged,
        });
    }
    Ok(TiltedPath { points, fits })
}
