//! A log-density that is linear between knots, and its evaluation.

use crate::error::{Error, Result};

/// A log-density given by its heights at increasing knots, and minus infinity beyond them.
#[derive(Debug, Clone, PartialEq)]
pub struct PiecewiseLinear {
    knots: Vec<f64>,
    heights: Vec<f64>,
}

impl PiecewiseLinear {
    /// Fails unless there are two or more increasing knots, each with a finite height.
    pub fn new(knots: Vec<f64>, heights: Vec<f64>) -> Result<Self> {
        if knots.len() >= 2
            && knots.len() == heights.len()
            && knots.is_sorted_by(|a, b| a < b)
            && knots.iter().chain(&heights).all(|value| value.is_finite())
        {
            return Ok(Self { knots, heights });
        }
        Err(Error::Input(
            "a log-density needs two or more increasing knots, each with a finite height".into(),
        ))
    }

    /// The knots, both ends of the support included.
    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    /// The log-density at the knots.
    pub fn heights(&self) -> &[f64] {
        &self.heights
    }

    /// The log-density at `x`. NaN gives NaN.
    pub fn logpdf(&self, x: f64) -> f64 {
        if x < self.knots[0] || x > self.knots[self.knots.len() - 1] {
            return f64::NEG_INFINITY;
        }
        self.extended(x)
    }

    /// The log-density with its first and last pieces continued beyond the support.
    pub(crate) fn extended(&self, x: f64) -> f64 {
        let (knots, heights) = (&self.knots, &self.heights);
        let j = knots[1..knots.len() - 1].partition_point(|&knot| knot <= x);
        interpolate(x, [knots[j], knots[j + 1]], [heights[j], heights[j + 1]])
    }
}

/// The height at `x` of the line through two knots.
///
/// It is measured from the higher knot, since the lower can be too deep to leave any digits.
#[inline]
pub(crate) fn interpolate(x: f64, [a, b]: [f64; 2], [left, right]: [f64; 2]) -> f64 {
    if left >= right {
        left + (right - left) * ((x - a) / (b - a))
    } else {
        right + (left - right) * ((b - x) / (b - a))
    }
}

/// Which of the increasing `points` are the knots of the least concave function above `heights`.
pub(crate) fn majorant_knots(points: &[f64], heights: &[f64]) -> Vec<u32> {
    let mut knots: Vec<u32> = Vec::new();
    for (c, (&x, &y)) in (0..).zip(points.iter().zip(heights)) {
        while let [.., a, b] = knots[..]
            && let (a, b) = (a as usize, b as usize)
            && heights[b] <= interpolate(points[b], [points[a], x], [heights[a], y])
        {
            knots.pop();
        }
        knots.push(c);
    }
    knots
}
