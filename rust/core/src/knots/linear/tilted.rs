//! The estimate on the line among densities `exp(concave + c x^2)`.

use std::sync::LazyLock;

use super::basis::LinearBasis;
use super::density::PiecewiseLinear;
use super::grid::Binner;
use super::segment::{Moments, dot};
use super::{DEFAULT_MAX_ITER, start};
use crate::knots::driver::{Basis, Spline, maximise};
use crate::knots::sample::Sample;
use crate::simplex::cubature::legendre;
use crate::tilted::{TiltedFit, TiltedPath};
use crate::{Monitor, Result};

/// A Gauss-Legendre rule of this order is good to 1e-13 on a panel no rougher than this: the
/// steepest slope of the log-density times the width.
const ORDER: usize = 10;
const ROUGHEST: f64 = 3.0;

/// A panel this far below the higher end of its segment holds no digit of the mass.
const NEGLIGIBLE_DEPTH: f64 = 45.0;

/// The tilt costs the heights some digits, so a run ends on a few steps that gain next to nothing
/// in mean log-likelihood. The driver's own rule waits for full precision.
const QUIET_GAIN: f64 = 1e-11;
const QUIET_STEPS: usize = 3;

static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| legendre(ORDER));

impl Moments {
    /// The integrals when the log-density is `tilt x^2` plus the line through `heights` at `x`.
    #[inline]
    pub fn tilted(x: [f64; 2], heights: [f64; 2], width: f64, tilt: f64) -> Self {
        if tilt == 0.0 {
            return Self::new(heights[0], heights[1], width);
        }
        let ends = [0, 1].map(|e| heights[e] + tilt * x[e] * x[e]);
        let top = ends[0].max(ends[1]);
        let mut sums = [0.0; 3];
        let sag = tilt * (x[1] - x[0]).powi(2);
        add_panel(&mut sums, (0.0, 1.0), ends.map(|end| end - top), sag);
        let [left, product, right] = sums.map(|sum| sum * width * top.exp());
        Self {
            hats: [left + product, right + product],
            squares: [left, right],
            product,
        }
    }
}

/// Adds the integrals against `(1 - t)^2`, `t (1 - t)` and `t^2` over a panel on which the
/// log-density is the chord of its `ends` less `sag s (1 - s)`, for `s` from 0 to 1.
fn add_panel(sums: &mut [f64; 3], (from, length): (f64, f64), [a, b]: [f64; 2], sag: f64) {
    if a.max(b) < -NEGLIGIBLE_DEPTH {
        return;
    }
    let roughness = (b - a).abs() + sag;
    if roughness > ROUGHEST && roughness.is_finite() {
        let (middle, half) = (0.5 * (a + b) - 0.25 * sag, 0.5 * length);
        add_panel(sums, (from, half), [a, middle], 0.25 * sag);
        return add_panel(sums, (from + half, half), [middle, b], 0.25 * sag);
    }
    for &(s, weight) in RULE.iter() {
        let mass = weight * length * (a + s * (b - a - sag * (1.0 - s))).exp();
        let t = from + length * s;
        sums[0] += mass * (1.0 - t) * (1.0 - t);
        sums[1] += mass * t * (1.0 - t);
        sums[2] += mass * t * t;
    }
}

/// The estimates at `c = 0` and at each of the ascending `scales`, each starting from the last.
pub(crate) fn fit_tilted_line(
    x: &[f64],
    scales: &[f64],
    monitor: &dyn Monitor,
) -> Result<TiltedPath> {
    let sample = Sample::new(x, None, monitor)?;
    let points = &sample.points;
    let (mut basis, mut spline) = start::start(Binner::new(&sample)?, None);
    let mut concave = concave_part(&basis.binner, &spline)?;
    let (mut plain, mut fits) = (None, Vec::new());
    for &c in [0.0].iter().chain(scales) {
        // The log-density stays as it was at the knots, which leaves its concave part concave.
        let rise = c - std::mem::replace(&mut basis.binner.tilt, c);
        let height = |i: usize| concave.logpdf(points[i]) - rise * points[i] * points[i];
        spline = basis.reduce(start::through(&basis.binner, spline.knots, height));
        let converged;
        (spline, converged) = ascend(&mut basis, spline, monitor)?;
        concave = concave_part(&basis.binner, &spline)?;
        let plain = plain.get_or_insert_with(|| concave.clone());
        fits.push(TiltedFit {
            log_densities: (points.iter().map(|&x| concave.logpdf(x) + c * x * x)).collect(),
            deviation: deviation(plain, &concave, c)?,
            converged,
        });
    }
    Ok(TiltedPath {
        points: sample.points,
        fits,
    })
}

/// The most likely spline, with unit mass, and whether it was reached.
fn ascend(
    basis: &mut LinearBasis,
    mut spline: Spline<usize>,
    monitor: &dyn Monitor,
) -> Result<(Spline<usize>, bool)> {
    let (mut likelihood, mut quiet_steps) = (start::normalise(basis, &mut spline), 0);
    for _ in 0..DEFAULT_MAX_ITER {
        spline = maximise(basis, spline, 1, monitor)?.spline;
        let before = std::mem::replace(&mut likelihood, start::normalise(basis, &mut spline));
        let is_quiet = likelihood - before < QUIET_GAIN;
        quiet_steps = if is_quiet { quiet_steps + 1 } else { 0 };
        if quiet_steps == QUIET_STEPS {
            return Ok((spline, true));
        }
    }
    Ok((spline, false))
}

/// `spline` in the units of the data.
fn concave_part(binner: &Binner, spline: &Spline<usize>) -> Result<PiecewiseLinear> {
    let knots = spline.knots.iter().map(|&i| binner.sample.points[i]);
    let heights = (spline.point.coefficients.iter()).map(|y| y + binner.scale.ln());
    PiecewiseLinear::new(knots.collect(), heights.collect())
}

/// The mean under `plain` of how far `concave + c x^2` lies below its least concave majorant.
fn deviation(plain: &PiecewiseLinear, concave: &PiecewiseLinear, c: f64) -> Result<f64> {
    let log_density = |x: f64| concave.logpdf(x) + c * x * x;
    let majorant = majorant(concave.knots(), log_density)?;
    let mut breaks = [plain.knots(), concave.knots()].concat();
    breaks.sort_by(f64::total_cmp);
    let between = |x: &[f64]| {
        let width = x[1] - x[0];
        let moments = Moments::new(plain.logpdf(x[0]), plain.logpdf(x[1]), width);
        let ends = [0, 1].map(|e| majorant.logpdf(x[e]) - log_density(x[e]));
        dot(ends, moments.hats) + c * width * width * moments.product
    };
    Ok(breaks.windows(2).map(between).sum())
}

/// The least concave function that reaches `height` at each of the increasing `points`.
fn majorant(points: &[f64], height: impl Fn(f64) -> f64) -> Result<PiecewiseLinear> {
    let mut corners: Vec<(f64, f64)> = Vec::new();
    for (x, y) in points.iter().map(|&x| (x, height(x))) {
        while let [.., a, b] = corners[..]
            && (b.1 - a.1) * (x - b.0) <= (y - b.1) * (b.0 - a.0)
        {
            corners.pop();
        }
        corners.push((x, y));
    }
    let (knots, heights) = corners.into_iter().unzip();
    PiecewiseLinear::new(knots, heights)
}
