//! The log-density from which the solver sets out.

use super::basis::LinearBasis;
use super::grid::Binner;
use super::model::kink;
use crate::geometry::polyline::PiecewiseLinear;
use crate::solver::univariate::spline::{Basis, Point, Spline};

/// The basis, and the likelier of the Laplace fit and `init`, with unit mass.
///
/// The Laplace fit has the right scale whatever the tails and weights: its mean log-likelihood is
/// within 1.72 of the optimum.
pub(crate) fn start<'a>(
    binner: Binner<'a>,
    init: Option<&PiecewiseLinear>,
) -> (LinearBasis<'a>, Spline<usize>) {
    let points = &binner.sample.points;
    let mut cold = through(&binner, [binner.centre], |i| {
        -binner.distance(binner.centre, i).abs()
    });
    let warm = init.map(|init| {
        let knots = init.knots().iter().map(|&knot| nearest(points, knot));
        through(&binner, knots, |i| init.extended(points[i]))
    });
    let mut knots = cold.knots.clone();
    knots.extend(warm.iter().flat_map(|warm| &warm.knots));
    let basis = LinearBasis::new(binner, &knots);

    let cold_likelihood = normalise(&basis, &mut cold);
    if let Some(mut warm) = warm {
        // Far from its own data, `init` can underflow everywhere.
        let heights = &mut warm.point.coefficients;
        let top = heights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        heights.iter_mut().for_each(|y| *y -= top);
        let likelihood = normalise(&basis, &mut warm);
        if likelihood.is_finite() && likelihood > cold_likelihood {
            let warm = basis.reduce(warm);
            return (basis, warm);
        }
    }
    (basis, cold)
}

/// Shifts `spline` to unit mass, and returns its mean log-likelihood in the grid's unit.
pub(crate) fn normalise(basis: &LinearBasis, spline: &mut Spline<usize>) -> f64 {
    let (mass, mean) = basis.model(spline).mass_and_mean();
    let shift = mass.ln();
    for height in &mut spline.point.coefficients {
        *height -= shift;
    }
    mean - shift
}

/// The spline through a concave `height` at both ends of the sample and at the increasing `inner`.
pub(crate) fn through(
    binner: &Binner,
    inner: impl IntoIterator<Item = usize>,
    height: impl Fn(usize) -> f64,
) -> Spline<usize> {
    let mut knots = vec![0];
    knots.extend(inner);
    knots.push(binner.sample.points.len() - 1);
    knots.dedup();
    let coefficients: Vec<f64> = knots.iter().map(|&i| height(i)).collect();
    let masses = (knots.windows(3).zip(coefficients.windows(3)))
        .map(|(i, y)| kink(y, [0, 1].map(|e| binner.distance(i[e], i[e + 1]))).max(0.0))
        .collect();
    Spline {
        knots,
        point: Point {
            coefficients,
            masses,
        },
    }
}

/// The index of the one of the sorted `points` that is nearest to `x`.
fn nearest(points: &[f64], x: f64) -> usize {
    let above = points
        .partition_point(|&p| p < x)
        .clamp(1, points.len() - 1);
    above - usize::from(x - points[above - 1] < points[above] - x)
}
