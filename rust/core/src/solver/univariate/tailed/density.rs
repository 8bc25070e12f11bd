//! A unimodal density given by the slope of its logarithm at a few places.

use crate::error::{Error, Result};
use crate::numeric::parabola::Parabola;

/// A density of unit mass. The slope of its logarithm is linear between places, and the outer
/// pieces continue to the ends of the support.
#[derive(Debug, Clone, PartialEq)]
pub struct TailedDensity {
    support: [f64; 2],
    places: Vec<f64>,
    slopes: Vec<f64>,
    heights: Vec<f64>,
}

impl TailedDensity {
    /// Fails unless the `places` increase within `support`, and the `slopes` give one mode,
    /// outer pieces that are not convex, and a finite mass.
    pub fn new(support: [f64; 2], places: Vec<f64>, slopes: Vec<f64>) -> Result<Self> {
        let last = places.len().saturating_sub(1);
        if !(last > 0
            && slopes.len() == places.len()
            && places.is_sorted_by(|a, b| a < b)
            && places.iter().chain(&slopes).all(|value| value.is_finite())
            && support[0] <= places[0]
            && places[last] <= support[1]
            && (slopes.iter().skip_while(|&&slope| slope >= 0.0)).all(|&slope| slope <= 0.0)
            && slopes[0] >= slopes[1]
            && slopes[last - 1] >= slopes[last])
        {
            return Err(invalid());
        }
        let mut density = Self {
            heights: heights(|j| places[j + 1] - places[j], &slopes).0,
            support,
            places,
            slopes,
        };
        let mass: f64 = (0..last).map(|piece| density.mass(piece)).sum();
        density.heights.iter_mut().for_each(|y| *y -= mass.ln());
        if density.heights.iter().all(|y| y.is_finite()) {
            Ok(density)
        } else {
            Err(invalid())
        }
    }

    /// The knots, with one more place on each side.
    pub fn places(&self) -> &[f64] {
        &self.places
    }

    /// The slope of the log-density at each place.
    pub fn slopes(&self) -> &[f64] {
        &self.slopes
    }

    /// The log-density: minus infinity outside the support, and NaN at NaN.
    pub fn logpdf(&self, x: f64) -> f64 {
        if x < self.support[0] || x > self.support[1] {
            return f64::NEG_INFINITY;
        }
        let piece = self.places[1..self.places.len() - 1].partition_point(|&knot| knot <= x);
        let (origin, width, parabola) = self.piece(piece);
        match (x - origin) / width {
            distance if distance.is_infinite() => f64::NEG_INFINITY,
            distance => parabola.at(distance),
        }
    }

    /// A place at which the density is greatest.
    pub fn mode(&self) -> f64 {
        let inner = &self.slopes[1..self.slopes.len() - 1];
        let (origin, width, parabola) = self.piece(inner.partition_point(|&slope| slope > 0.0));
        let distance = if parabola.slope == 0.0 {
            0.0
        } else {
            parabola.slope / parabola.curvature.abs()
        };
        (origin + distance * width).clamp(self.support[0], self.support[1])
    }

    /// The higher end of `piece`, its width, and the log-density in widths from that end.
    fn piece(&self, piece: usize) -> (f64, f64, Parabola) {
        let near = piece + usize::from(self.heights[piece + 1] > self.heights[piece]);
        let width = self.places[piece + 1] - self.places[piece];
        let parabola = Parabola {
            height: self.heights[near],
            slope: self.slopes[near] * width,
            curvature: (self.slopes[piece + 1] - self.slopes[piece]) * width,
        };
        (self.places[near], width, parabola)
    }

    fn mass(&self, piece: usize) -> f64 {
        let (origin, width, parabola) = self.piece(piece);
        let outer = [piece == 0, piece + 2 == self.places.len()];
        let part = |side: usize| {
            let end = [self.places[piece + side], self.support[side]][usize::from(outer[side])];
            parabola.moments::<1>((end - origin) / width)[0]
        };
        width * (part(0) + part(1))
    }
}

/// The heights at the knots of a function with these `slopes`, which change sign at most once, and
/// the index of the highest. The function's top between the outer knots is at height zero.
pub(super) fn heights(width: impl Fn(usize) -> f64, slopes: &[f64]) -> (Vec<f64>, usize) {
    let rise = |j: usize| 0.5 * width(j) * (slopes[j] + slopes[j + 1]);
    let last = slopes.len() - 1;
    let mut heights = vec![0.0; last + 1];
    let rising = (slopes.iter().rposition(|&slope| slope > 0.0)).map_or(0, |j| j + 1);
    let (left, right) = (rising.saturating_sub(1), rising.min(last));
    if left < right {
        for j in [left, right] {
            let fraction = slopes[j] / (slopes[left] - slopes[right]);
            heights[j] = -0.5 * width(left) * fraction * slopes[j];
        }
    }
    for j in (0..left).rev() {
        heights[j] = heights[j + 1] - rise(j);
    }
    for j in right..last {
        heights[j + 1] = heights[j] + rise(j);
    }
    let highest = [left, right][usize::from(heights[right] > heights[left])];
    (heights, highest)
}

fn invalid() -> Error {
    Error::Input("the support, places and slopes do not describe a unimodal density".into())
}
