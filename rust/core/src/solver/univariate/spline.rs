//! What the constrained Newton method needs to know of a family of log-densities.

/// A log-density on given knots. Both vectors are linear in the log-density.
#[derive(Debug, Clone)]
pub(crate) struct Point {
    /// Free coordinates, in whichever form the basis finds well conditioned.
    pub coefficients: Vec<f64>,
    /// What must stay non-negative: the knots' masses, in order along the line, and the slack of
    /// any further shape constraint.
    pub masses: Vec<f64>,
}

impl Point {
    /// The point a fraction `t` of the way to `target`.
    pub fn towards(&self, target: &Self, t: f64) -> Self {
        Self {
            coefficients: blend(&self.coefficients, &target.coefficients, t),
            masses: blend(&self.masses, &target.masses, t),
        }
    }
}

/// `(1 - t) from + t to`, which is exactly `to` at `t = 1`.
pub(crate) fn blend(from: &[f64], to: &[f64], t: f64) -> Vec<f64> {
    let pairs = from.iter().zip(to);
    pairs.map(|(a, b)| (1.0 - t) * a + t * b).collect()
}

/// A log-density with its knots.
#[derive(Debug, Clone)]
pub(crate) struct Spline<Knot> {
    pub knots: Vec<Knot>,
    pub point: Point,
}

/// A family of log-densities, bound to a sample whose weights sum to 1.
pub(crate) trait Basis {
    /// What places a knot.
    type Knot;
    /// The likelihood on fixed knots.
    type Model: Model;

    /// The same function, with knots of zero mass added at maxima of the gradient function.
    fn expand(&mut self, spline: &Spline<Self::Knot>) -> Spline<Self::Knot>;

    /// The likelihood on the knots of `spline`, expanded about its point.
    fn model(&self, spline: &Spline<Self::Knot>) -> Self::Model;

    /// The same function, without its knots of zero mass.
    fn reduce(&self, spline: Spline<Self::Knot>) -> Spline<Self::Knot>;

    /// Takes note that the line search took this fraction of the step.
    fn record_step(&mut self, _fraction: f64) {}

    /// A step whose slope is below this is the last. By default only rounding error ends a run.
    fn negligible_gain(&self) -> f64 {
        f64::NEG_INFINITY
    }
}

/// The mean log-likelihood on fixed knots, and its quadratic expansion about a current point.
pub(crate) trait Model {
    /// The maximum of the expansion when the masses marked `held` are zero and the others free.
    fn maximum(&self, held: &[bool]) -> Point;

    /// The first derivative and minus the second, along the step from the current point to `to`.
    fn slope_and_curvature(&self, to: &Point) -> (f64, f64);

    /// The true gain from the current point to `to`: minus infinity if that has no finite integral.
    fn gain(&self, to: &Point) -> f64;
}
