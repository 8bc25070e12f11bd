//! The likelihood as a function of the slope and the bends on fixed knots.
//!
//! A piece's bend multiplies minus its *basis function*: a function that is zero on the centre's
//! side of the piece, half the squared distance within it, and linear beyond. Minus the Hessian is
//! the covariance of these functions and of the place itself.

use super::axis::Axis;
use super::layout::{Layout, or_worst};
use super::shape::{Bound, Knot, Shape};
use crate::numeric::linalg::dense;
use crate::numeric::linalg::vector::dot;
use crate::numeric::parabola::joined;
use crate::solver::univariate::spline::{Model, Point, Spline};

/// Knots can nearly coincide, and the density can underflow on a piece. This relative ridge keeps
/// the step finite in both cases.
const RIDGE: f64 = 1e-13;

/// The expansion about a given spline.
pub(super) struct BendModel {
    shape: Shape,
    knots: Vec<Knot>,
    bounds: Vec<Bound>,
    layout: Layout,
    coefficients: Vec<f64>,
    mass: f64,
    gradient: Vec<f64>,
    /// Minus the Hessian, in full.
    covariance: Vec<f64>,
}

impl BendModel {
    pub fn new(axis: &Axis, shape: Shape, spline: &Spline<Knot>) -> Self {
        let layout = Layout::new(axis, &spline.knots);
        let coefficients = spline.point.coefficients.clone();
        let size = coefficients.len();
        let (mass, mut means, mut covariance) = integrals(&layout, &coefficients);
        means.iter_mut().for_each(|mean| *mean /= mass);
        for (i, row) in covariance.chunks_mut(size).enumerate() {
            for (entry, mean) in row.iter_mut().zip(&means) {
                *entry = *entry / mass - means[i] * mean;
            }
            row[i] += RIDGE * (row[i] + layout.means[i].powi(2)) + f64::MIN_POSITIVE;
        }
        let gradient = layout.means.iter().zip(&means).map(|(a, b)| a - b);
        Self {
            shape,
            knots: spline.knots.clone(),
            bounds: shape.bounds(&spline.knots),
            gradient: gradient.collect(),
            layout,
            coefficients,
            mass,
            covariance,
        }
    }

    fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.covariance.chunks(self.coefficients.len())
    }

    fn step(&self, to: &[f64]) -> Vec<f64> {
        let pairs = to.iter().zip(&self.coefficients);
        pairs.map(|(new, old)| new - old).collect()
    }

    /// Whether the likelihood presses a bend against its bound. A knot that is not wanted is left
    /// out, but a slack is always there, and if it were let go it could drag a good knot below zero.
    fn presses(&self, bound: &Bound) -> bool {
        bound.slack(&self.coefficients[1..]) <= 0.0
            && bound.sign * self.gradient[1 + bound.piece] <= 0.0
    }

    /// Coefficients at which the `held` masses are zero, and for each the unknown that moves it.
    fn face(&self, held: &[bool]) -> (Vec<f64>, Vec<Option<usize>>) {
        let (joins, held_bounds) = held.split_at(self.knots.len());
        let mut base = self.coefficients.clone();
        let mut unknowns = vec![Some(0); base.len()];
        let (mut count, mut first) = (1, 0);
        for last in (0..=joins.len()).filter(|&j| joins.get(j) != Some(&true)) {
            let stop = self.bounds.iter().zip(held_bounds).find(|(bound, held)| {
                (first..=last).contains(&bound.piece) && (**held || self.presses(bound))
            });
            let level = stop.map_or(base[1 + first], |(bound, _)| bound.level);
            base[1 + first..=1 + last].fill(level);
            unknowns[1 + first..=1 + last].fill(stop.is_none().then_some(count));
            count += usize::from(stop.is_none());
            first = last + 1;
        }
        (base, unknowns)
    }
}

impl Model for BendModel {
    fn maximum(&self, held: &[bool]) -> Point {
        let (mut target, unknowns) = self.face(held);
        let count = 1 + unknowns.iter().flatten().max().unwrap_or(&0);
        let step = self.step(&target);
        let (mut matrix, mut side) = (vec![0.0; count * count], vec![0.0; count]);
        for ((row, gradient), unknown) in self.rows().zip(&self.gradient).zip(&unknowns) {
            let Some(i) = *unknown else { continue };
            side[i] += gradient - dot(row, &step);
            for (entry, unknown) in row.iter().zip(&unknowns) {
                if let Some(j) = unknown {
                    matrix[i * count + j] += entry;
                }
            }
        }
        dense::solve(&mut matrix, &mut side);
        for (coefficient, unknown) in target.iter_mut().zip(unknowns) {
            *coefficient += unknown.map_or(0.0, |i| side[i]);
        }
        self.shape.point(&self.knots, &self.bounds, target)
    }

    fn slope_and_curvature(&self, to: &Point) -> (f64, f64) {
        let step = self.step(&to.coefficients);
        let terms = self.rows().zip(&step).map(|(row, s)| s * dot(row, &step));
        (dot(&self.gradient, &step), terms.sum())
    }

    fn gain(&self, to: &Point) -> f64 {
        let growth = self.layout.mass(&to.coefficients) / self.mass;
        or_worst(dot(&self.layout.means, &self.step(&to.coefficients)) - growth.ln())
    }
}

/// The integrals, against the spline's exponential, of 1, of the function that each coefficient
/// multiplies, and of their products. Each is a sum of terms of one sign on each side.
fn integrals(layout: &Layout, coefficients: &[f64]) -> (f64, Vec<f64>, Vec<f64>) {
    let size = coefficients.len();
    let (mut mass, mut singles, mut products) = (0.0, vec![0.0; size], vec![0.0; size * size]);
    let mut add = |i: usize, j: usize, value: f64| {
        products[i * size + j] += value;
        products[j * size + i] = products[i * size + j];
    };
    for (side, sign) in [-1.0, 1.0].into_iter().enumerate() {
        let cells: Vec<_> = layout.parabolas(side, coefficients).collect();
        let mut tail = [0.0; 3];
        for (k, (cell, parabola)) in cells.iter().enumerate().rev() {
            let own = parabola.moments::<5>(cell.width);
            // The basis function alone, times the distance from the cell's inner end, and squared.
            let (mut basis, mut levered, mut square) = (0.5 * own[2], 0.5 * own[3], 0.25 * own[4]);
            if tail[0] > 0.0 {
                let w = cell.width;
                basis += w * (0.5 * w * tail[0] + tail[1]);
                levered += w * (w * (0.5 * w * tail[0] + 1.5 * tail[1]) + tail[2]);
                square += w * w * (w * (0.25 * w * tail[0] + tail[1]) + tail[2]);
            }
            let (j, start) = (1 + cell.piece, cell.inner.z.abs());
            singles[j] -= basis;
            add(j, j, square);
            add(0, j, -sign * (start * basis + levered));
            for (nearer, _) in &cells[..k] {
                let lever = start - nearer.inner.z.abs() - 0.5 * nearer.width;
                add(
                    1 + nearer.piece,
                    j,
                    nearer.width * (lever * basis + levered),
                );
            }
            tail = joined(&own, cell.width, tail);
        }
        mass += tail[0];
        singles[0] += sign * tail[1];
        add(0, 0, tail[2]);
    }
    (mass, singles, products)
}
