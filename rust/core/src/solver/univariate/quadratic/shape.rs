//! Quadratic splines whose bend, the negated second derivative, turns once.
//!
//! The coefficients of a spline are its slope at the centre, then the bend of each piece. Its
//! masses are the steps in bend at the knots, then the slacks of the shape's bounds.

use super::axis::Site;
use crate::solver::univariate::spline::{Point, Spline};

/// A bend this close to the ceiling, relatively, is on it but for the rounding of a line search.
const ON_CEILING: f64 = 1e-13;

/// A place where the bend changes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Knot {
    pub site: Site,
    /// Whether it lies before the turning piece. Such knots come first.
    pub early: bool,
}

/// The index of the turning piece.
pub(super) fn turn(knots: &[Knot]) -> usize {
    knots.partition_point(|knot| knot.early)
}

/// What the second derivative does on the turning piece.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// It is highest, so the bend is least.
    Peak,
    /// It is lowest, so the bend is greatest.
    Valley { ceiling: f64 },
}

/// A floor or ceiling on the bend of one piece.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bound {
    pub piece: usize,
    pub level: f64,
    /// 1 for a floor, and -1 for a ceiling.
    pub sign: f64,
}

impl Bound {
    pub fn slack(&self, bends: &[f64]) -> f64 {
        let slack = self.sign * (bends[self.piece] - self.level);
        if slack.abs() < ON_CEILING * self.level {
            0.0
        } else {
            slack
        }
    }
}

impl Shape {
    /// The sign of the step in bend at a knot that is `early` or not.
    pub fn sign(self, early: bool) -> f64 {
        if early == (self == Self::Peak) {
            -1.0
        } else {
            1.0
        }
    }

    /// The bounds that, with the signs of the steps, keep every bend in range.
    pub fn bounds(self, knots: &[Knot]) -> Vec<Bound> {
        let bound = |piece, level, sign| Bound { piece, level, sign };
        match self {
            Self::Peak => vec![bound(turn(knots), 0.0, 1.0)],
            Self::Valley { ceiling } => vec![
                bound(turn(knots), ceiling, -1.0),
                bound(0, 0.0, 1.0),
                bound(knots.len(), 0.0, 1.0),
            ],
        }
    }

    /// The point with these `coefficients`. Its masses are negative where it leaves the shape.
    pub fn point(self, knots: &[Knot], bounds: &[Bound], coefficients: Vec<f64>) -> Point {
        let bends = &coefficients[1..];
        let steps = (knots.iter().zip(bends.windows(2)))
            .map(|(knot, pair)| self.sign(knot.early) * (pair[1] - pair[0]));
        let slacks = bounds.iter().map(|bound| bound.slack(bends));
        Point {
            masses: steps.chain(slacks).collect(),
            coefficients,
        }
    }

    pub fn spline(self, knots: Vec<Knot>, coefficients: Vec<f64>) -> Spline<Knot> {
        Spline {
            point: self.point(&knots, &self.bounds(&knots), coefficients),
            knots,
        }
    }
}

/// How the second derivative of the log-density may change along the line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Curvature {
    /// It never rises (PQ1).
    Decreasing,
    /// It never falls (PQ2).
    Increasing,
    /// It rises, then falls (PQ3).
    Peak,
    /// It falls, then rises (PQ4).
    Valley,
}
