//! The c-MLE, which maximises the likelihood among densities `exp(concave + c |x|^2)`.
//!
//! Its concave part is a tent on the data, as for `c = 0`. The line has its solver in `knots`.

mod ascent;
mod deviation;
mod integrals;
mod stride;

use crate::cloud::Cloud;
use crate::knots::fit_tilted_line;
use crate::linalg::vector::dot;
use crate::order::gather;
use crate::sketch::Sketcher;
use crate::tent::ConvexHull;
use crate::tent::hull::Hull;
use crate::{Error, Frame, Monitor, Result, Sample};
use ascent::Ascent;
use deviation::Probes;
use integrals::Integrator;

/// The cubature's nodes and the simplices both multiply with each further dimension.
const MOST_COLUMNS: usize = 4;

/// The estimate for one `c`.
#[derive(Debug, Clone)]
pub struct TiltedFit {
    /// At each point of the path.
    pub log_densities: Vec<f64>,
    /// Cule's statistic: the mean, under the estimate for `c = 0`, of how far the log-density
    /// lies below its least concave majorant.
    pub deviation: f64,
    /// Whether the solver met its stopping rule, rather than a limit.
    pub converged: bool,
}

/// The estimates along a grid of `c`.
#[derive(Debug, Clone)]
pub struct TiltedPath {
    /// The distinct observations, row by row.
    pub points: Vec<f64>,
    /// The estimate for `c = 0`, and then one for each scale.
    pub fits: Vec<TiltedFit>,
}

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
             {MOST_COLUMNS}; use trace_test, or test the leading principal components."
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
    monitor.reserve(TILTED_COPIES * crate::fit::footprint(sample))?;
    // Tents are built on whitened points, but the tilt is measured on the points as they are.
    let (dim, frame) = (
        sample.dim(),
        Frame::whitening(sample.points(), sample.weights(), monitor)?,
    );
    let cloud = Cloud::new(
        &frame.apply_all(sample.points()),
        dim,
        sample.weights(),
        monitor,
    )?;
    let points = gather(sample.points(), dim, &cloud.sources);
    let hull = Hull::new(&cloud, source, monitor)?;
    let integrator = Integrator::new(&points, dim);
    let mut ascent = Ascent::new(Sketcher::new(&cloud, &hull, monitor), &integrator);

    // A cone is a fair start whatever the tails.
    let cone = |z: &[f64]| -2.0 * (1.0 + dot(z, z)).sqrt();
    let (mut estimate, mut converged) = ascent.run(0.0, cloud.rows().map(cone).collect())?;
    let probes = Probes::new(&cloud, &points, &estimate.sketch);
    let mut prober = Sketcher::new(&probes.cloud, &hull, monitor);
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
