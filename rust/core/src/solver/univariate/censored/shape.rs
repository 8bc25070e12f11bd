//! A concave polyline on an interval that may be unbounded, with a mass at infinity.

use crate::geometry::polyline::interpolate;
use crate::numeric::logs::NEGLIGIBLE;
use crate::solver::univariate::linear::segment::Moments;

/// Beyond this fall in the log-density, even second moments gather nothing more.
const DEPTH: f64 = NEGLIGIBLE + 10.0;

/// A log-density, which need not have unit mass.
#[derive(Debug, Clone)]
pub(super) struct Shape {
    /// The first and the last only fix the lines of the outer pieces, which run on to `ends`.
    pub knots: Vec<f64>,
    pub heights: Vec<f64>,
    /// The ends of the support.
    pub ends: [f64; 2],
    /// The mass at infinity.
    pub cure: f64,
}

impl Shape {
    pub fn pieces(&self) -> usize {
        self.knots.len() - 1
    }

    /// The knots at which pieces meet.
    pub fn kinks(&self) -> &[f64] {
        &self.knots[1..self.pieces()]
    }

    /// The ends of piece `k`.
    pub fn span(&self, k: usize) -> [f64; 2] {
        let outer = [k == 0, k + 1 == self.pieces()];
        [0, 1].map(|e| {
            if outer[e] {
                self.ends[e]
            } else {
                self.knots[k + e]
            }
        })
    }

    /// The piece that holds `x`, or the nearest one.
    pub fn locate(&self, x: f64) -> usize {
        self.kinks().partition_point(|&knot| knot <= x)
    }

    pub fn slope(&self, k: usize) -> f64 {
        (self.heights[k + 1] - self.heights[k]) / (self.knots[k + 1] - self.knots[k])
    }

    /// The height at `x` of the line of piece `k`.
    pub fn line(&self, k: usize, x: f64) -> f64 {
        let (knots, heights) = (&self.knots, &self.heights);
        interpolate(x, [knots[k], knots[k + 1]], [heights[k], heights[k + 1]])
    }

    pub fn height(&self, x: f64) -> f64 {
        self.line(self.locate(x), x)
    }

    /// The two linear functions that are 1 at one knot of piece `k`, and 0 at the other.
    pub fn hats(&self, k: usize, x: f64) -> [f64; 2] {
        let (a, b) = (self.knots[k], self.knots[k + 1]);
        [(b - x) / (b - a), (x - a) / (b - a)]
    }

    /// The higher end of piece `k`.
    pub fn summit(&self, k: usize) -> f64 {
        self.span(k)[usize::from(self.slope(k) > 0.0)]
    }

    /// A place at which the density is greatest.
    pub fn mode(&self) -> f64 {
        let tops = (0..self.pieces()).map(|k| (self.summit(k), self.line(k, self.summit(k))));
        let highest = tops.max_by(|a, b| a.1.total_cmp(&b.1));
        highest.map_or(f64::NAN, |top| top.0)
    }

    /// The integrals from `a` to `b` against the hats of piece `k`, in units of `exp(level)`.
    pub fn moments(&self, k: usize, [a, b]: [f64; 2], level: f64) -> Moments {
        let slope = self.slope(k);
        let width = (b - a).min(DEPTH / slope.abs());
        let (top, run) = if slope > 0.0 { (b, -width) } else { (a, width) };
        let height = self.line(k, top) - level;
        let own = Moments::new(height, height + slope * run, width);
        let (near, step) = (self.hats(k, top), run / (self.knots[k + 1] - self.knots[k]));
        let far = [near[0] - step, near[1] + step];
        let product = |e: usize, f: usize| {
            near[e] * (near[f] * own.squares[0] + far[f] * own.product)
                + far[e] * (near[f] * own.product + far[f] * own.squares[1])
        };
        Moments {
            hats: [0, 1].map(|e| near[e] * own.hats[0] + far[e] * own.hats[1]),
            squares: [product(0, 0), product(1, 1)],
            product: product(0, 1),
        }
    }

    /// The logarithm of the integral from `a` to `b` of the line of piece `k`.
    pub fn log_mass(&self, k: usize, [a, b]: [f64; 2]) -> f64 {
        let slope = self.slope(k);
        self.line(k, if slope > 0.0 { b } else { a }) + length(slope.abs(), b - a).ln()
    }

    /// The mass on the line, without that at infinity.
    pub fn mass(&self) -> f64 {
        let pieces = 0..self.pieces();
        pieces.map(|k| self.log_mass(k, self.span(k)).exp()).sum()
    }

    /// Gives it unit mass, counting that at infinity.
    pub fn normalise(&mut self) {
        let total = self.mass() + self.cure;
        self.heights.iter_mut().for_each(|y| *y -= total.ln());
        self.cure /= total;
    }

    /// The same function, with these increasing kinks, less any that are outside the support.
    ///
    /// The outer knots go to the ends of the support, or as far as there is mass, so that the hats
    /// of the outer pieces stay near [0, 1].
    pub fn with_kinks(&self, kinks: impl IntoIterator<Item = f64>) -> Self {
        let [a, b] = self.ends;
        let mut knots = vec![a];
        knots.extend(kinks.into_iter().filter(|&x| a < x && x < b));
        knots.push(b);
        let last = knots.len() - 1;
        let outer = [self.locate(a), self.kinks().partition_point(|&x| x < b)];
        let [rise, fall] = [self.slope(outer[0]), -self.slope(outer[1])];
        if rise > 0.0 {
            knots[0] = a.max((knots[1] - DEPTH / rise).min(knots[1].next_down()));
        }
        if fall > 0.0 {
            knots[last] = b.min((knots[last - 1] + DEPTH / fall).max(knots[last - 1].next_up()));
        }
        Self {
            heights: knots.iter().map(|&x| self.height(x)).collect(),
            knots,
            ..*self
        }
    }
}

/// The integral of `exp(-rate x)` from 0 to `width`.
pub(super) fn length(rate: f64, width: f64) -> f64 {
    let fall = rate * width;
    if fall.abs() < f64::EPSILON || rate == 0.0 {
        width
    } else {
        -(-fall).exp_m1() / rate
    }
}

/// The width at which [`length`] is `length`: infinite if it never is.
pub(super) fn width(rate: f64, length: f64) -> f64 {
    let share = rate * length;
    if share.abs() < f64::EPSILON || rate == 0.0 {
        length
    } else {
        -(-share.min(1.0)).ln_1p() / rate
    }
}
