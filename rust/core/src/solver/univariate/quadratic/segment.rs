//! Moments of the exponential of a concave parabola over an interval.
//!
//! The closed forms in the normal distribution function lose all their digits as the bend goes to
//! zero, and in far tails. A Gauss rule adds positive terms, and treats every bend alike.

use std::sync::LazyLock;

use crate::numeric::cubature::legendre;

/// Each rule's number of nodes, after the greatest [`Parabola::spread`] over which it gets moments
/// up to the second to about 1e-14.
const ORDERS: [(f64, usize); 6] = [
    (0.4, 6),
    (1.2, 8),
    (4.0, 12),
    (8.0, 16),
    (18.0, 24),
    (MAX_SPREAD, 32),
];
/// No monotone stretch that falls by [`MAX_DROP`] has a greater spread.
const MAX_SPREAD: f64 = 37.0;
/// After a fall of this much, less than 1e-14 is left even of the fourth moment.
const MAX_DROP: f64 = 46.0;
/// A bend is as hard for a Gauss rule as a slope of about this many times its square root.
const BEND_SPREAD: f64 = 1.4;

static RULES: LazyLock<[Vec<(f64, f64)>; ORDERS.len()]> =
    LazyLock::new(|| ORDERS.map(|(_, order)| legendre(order)));

/// The function `height + slope u - bend u^2 / 2`, with a bend of at least zero.
#[derive(Debug, Clone, Copy)]
pub(super) struct Parabola {
    pub height: f64,
    pub slope: f64,
    pub bend: f64,
}

impl Parabola {
    /// The start of a spline with this `slope` at the centre, going down the axis (0) or up (1).
    pub fn at_centre(side: usize, slope: f64) -> Self {
        Self {
            height: 0.0,
            slope: [-slope, slope][side],
            bend: 0.0,
        }
    }

    /// The place from 0 on at which it is highest, which may be infinite.
    pub fn argmax(self) -> f64 {
        if self.slope > 0.0 {
            self.slope / self.bend.abs()
        } else {
            0.0
        }
    }

    /// The same function, with its origin moved to `u`.
    pub fn moved(self, u: f64) -> Self {
        Self {
            height: self.height + u * (self.slope - 0.5 * self.bend * u),
            slope: self.slope - self.bend * u,
            bend: self.bend,
        }
    }

    /// The integrals of `u^k` times the exponential from 0 to `width`, which may be infinite.
    pub fn moments<const N: usize>(self, width: f64) -> [f64; N] {
        let mut sums = [0.0; N];
        if self.spread(width) <= MAX_SPREAD {
            self.add_moments(0.0, width, &mut sums);
            return sums;
        }
        let top = self.argmax().min(width);
        let peak = self.moved(top);
        let reach = peak.reach();
        for length in [-top.min(reach), (width - top).min(reach)] {
            if length != 0.0 {
                peak.add_moments(top, length, &mut sums);
            }
        }
        // A function that does not fall along an infinite interval leaves NaN.
        sums.map(|sum| sum.min(f64::INFINITY))
    }

    /// The distance downhill at which it has fallen by [`MAX_DROP`].
    fn reach(self) -> f64 {
        let root = self.slope.hypot((2.0 * MAX_DROP * self.bend).sqrt());
        2.0 * MAX_DROP / (self.slope.abs() + root)
    }

    /// How much it varies about the middle of the stretch from 0 to the signed `length`.
    fn spread(self, length: f64) -> f64 {
        let slope = self.slope - 0.5 * self.bend * length;
        length.abs() * (0.5 * slope.abs() + BEND_SPREAD * self.bend.sqrt())
    }

    /// Adds the moments about `-origin` of the stretch from 0 to the signed `length`.
    fn add_moments<const N: usize>(self, origin: f64, length: f64, sums: &mut [f64; N]) {
        let spread = self.spread(length);
        let rule = ORDERS.iter().position(|order| spread <= order.0);
        for (node, weight) in &RULES[rule.unwrap_or(ORDERS.len() - 1)] {
            let u = node * length;
            let mut term = weight * length.abs() * self.moved(u).height.exp();
            for sum in sums.iter_mut() {
                *sum += term;
                term *= origin + u;
            }
        }
    }
}

/// The moments up to the second about a point `by` further from the mass.
pub(super) fn shifted([zeroth, first, second]: [f64; 3], by: f64) -> [f64; 3] {
    // Nothing lies beyond an infinite interval.
    if zeroth == 0.0 {
        return [0.0; 3];
    }
    let moved = first + by * zeroth;
    [zeroth, moved, second + by * (first + moved)]
}

/// The moments about the start of an interval, given its `own` and those `beyond` its end.
pub(super) fn joined(own: &[f64], width: f64, beyond: [f64; 3]) -> [f64; 3] {
    let beyond = shifted(beyond, width);
    std::array::from_fn(|k| own[k] + beyond[k])
}
