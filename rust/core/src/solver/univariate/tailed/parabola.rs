//! Moments of the exponential of a quadratic, over a stretch that may be infinite.

use crate::numeric::gauss::{LONG, SHORT};

/// Up to this fall and this bend the short Gauss rule has a relative error of about 1e-11.
const SHORT_FALL: f64 = 0.5;
const SHORT_BEND: f64 = 0.05;
/// Over a panel with this fall the long rule does as well.
const PANEL_FALL: f64 = 5.0;
/// What lies this far below the top of a stretch changes no digit of its mass.
const DEPTH: f64 = 40.0;

/// A log-density, by its height and first two derivatives at distance zero.
#[derive(Debug, Clone, Copy)]
pub(super) struct Parabola {
    pub height: f64,
    pub slope: f64,
    pub curvature: f64,
}

impl Parabola {
    /// The same function, with distances measured from `distance`.
    pub fn moved(self, distance: f64) -> Self {
        Self {
            height: self.height + distance * (self.slope + 0.5 * self.curvature * distance),
            slope: self.slope + self.curvature * distance,
            ..self
        }
    }

    /// The integral of this function against a measure with these `moments`.
    pub fn against(self, moments: [f64; 3]) -> f64 {
        self.height * moments[0] + self.slope * moments[1] + 0.5 * self.curvature * moments[2]
    }

    /// The first `N` moments of the exponential between zero and `end`, on either side of it.
    ///
    /// The slope may change sign only at a maximum. A mass without bound is infinite.
    pub fn moments<const N: usize>(self, end: f64) -> [f64; N] {
        let mut sums = [0.0; N];
        let bend = 0.5 * (self.curvature * end * end).abs();
        if bend <= SHORT_BEND && (self.slope * end).abs() + bend <= SHORT_FALL {
            self.add_panel(&SHORT, 0.0, end, &mut sums);
            return sums;
        }
        let (low, high) = (end.min(0.0), end.max(0.0));
        let top = if self.curvature < 0.0 {
            (-self.slope / self.curvature).clamp(low, high)
        } else if self.curvature > 0.0 && self.moved(0.5 * end).slope > 0.0
            || self.curvature == 0.0 && self.slope > 0.0
        {
            high
        } else {
            low
        };
        if !top.is_finite() || (end.is_infinite() && self.slope == 0.0 && self.curvature == 0.0) {
            return [f64::INFINITY; N];
        }
        self.descend(top, low, &mut sums);
        self.descend(top, high, &mut sums);
        sums
    }

    /// Adds the moments from `top` down to `end`, panel by panel.
    fn descend<const N: usize>(self, top: f64, end: f64, sums: &mut [f64; N]) {
        let (start, length) = (self.moved(top), (end - top).abs());
        let mut covered = 0.0;
        // A convex stretch can fall by as little as a third of what a panel allows.
        for _ in 0..3 * (DEPTH / PANEL_FALL) as usize {
            let offset = f64::copysign(covered, end - top);
            let here = start.moved(offset);
            if covered >= length || here.height < start.height - DEPTH {
                break;
            }
            let steepness = here.slope.abs();
            let root = (steepness * steepness + 2.0 * PANEL_FALL * self.curvature.abs()).sqrt();
            let next = length.min(covered + 2.0 * PANEL_FALL / (steepness + root));
            let width = f64::copysign(next - covered, end - top);
            here.add_panel(&LONG, top + offset, width, sums);
            covered = next;
        }
    }

    /// Adds the moments between zero and `width`, about a point at distance `-offset`.
    #[inline]
    fn add_panel<const N: usize>(
        self,
        rule: &[(f64, f64)],
        offset: f64,
        width: f64,
        sums: &mut [f64; N],
    ) {
        for &(t, weight) in rule {
            let mut term = weight * width.abs() * self.moved(t * width).height.exp();
            for sum in sums.iter_mut() {
                *sum += term;
                term *= offset + t * width;
            }
        }
    }
}

/// Turns `moments` of a distance into those of the distance plus `offset`.
pub(super) fn shifted<const N: usize>(mut moments: [f64; N], offset: f64) -> [f64; N] {
    for lowest in 1..N {
        for order in (lowest..N).rev() {
            moments[order] += offset * moments[order - 1];
        }
    }
    moments
}
