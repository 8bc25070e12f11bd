//! Quadratic splines of one shape, turning within a given zone, as a basis of the driver.

use super::axis::{Axis, Site};
use super::gradient::{Criterion, Gradient, Probe};
use super::layout::Layout;
use super::model::BendModel;
use super::shape::{Knot, Shape, turn};
use crate::solver::univariate::spline::{Basis, Spline};

/// How closely a maximum is sought.
#[derive(Debug, Clone, Copy)]
pub(super) struct Precision<'a> {
    /// The places between which maxima of the gradient function are bracketed, in order.
    pub grid: &'a [Site],
    /// The gradient that earns a knot, relative to the sample's tail moments at its place.
    pub threshold: f64,
    /// The gain in mean log-likelihood that is not worth another step.
    pub gain: f64,
}

#[derive(Clone, Copy)]
pub(super) struct QuadraticBasis<'a> {
    pub axis: &'a Axis<'a>,
    pub shape: Shape,
    /// The turning piece must reach into this interval, whose ends are nodes or infinite.
    pub zone: [f64; 2],
    pub precision: Precision<'a>,
}

impl QuadraticBasis<'_> {
    /// The places in a piece for knots that are `early` or not, with their gradients.
    ///
    /// A knot lets the bend change between it and either end of the piece. `lean` is the share of
    /// the upper end in the blend of those two gradients, which agree when the bend is at its best.
    fn places(
        &self,
        gradient: &Gradient,
        piece: usize,
        early: bool,
        lean: f64,
    ) -> Vec<(Site, f64)> {
        let probes = gradient.piece(piece);
        let (first, last) = (&probes[0], &probes[probes.len() - 1]);
        let sign = -self.shape.sign(early);
        let [low, high] = self.axis.limits.map(|site| site.z);
        let score = |probe: &Probe| {
            sign * ((1.0 - lean) * gradient.rise(first, probe) - lean * gradient.rise(probe, last))
        };
        let criterion = Criterion {
            sign,
            range: if early {
                [low, high.min(self.zone[1])]
            } else {
                [low.max(self.zone[0]), high]
            },
            score: &score,
            threshold: self.precision.threshold,
        };
        gradient.maxima(piece, &criterion)
    }

    /// New knots for the turning piece. Early ones must come before late ones, so the turn goes
    /// between the two in that order whose gradients have the greatest sum.
    fn turning_knots(&self, gradient: &Gradient, piece: usize, bend: f64) -> Vec<Knot> {
        let early = self.places(gradient, piece, true, 0.0);
        let late = self.places(gradient, piece, false, 1.0);
        let options = |places: &[(Site, f64)], none: f64| {
            let places = places.iter().map(|(site, score)| (site.z, *score));
            places.chain([(none, 0.0)]).collect::<Vec<_>>()
        };
        let (starts, ends) = (
            options(&early, f64::NEG_INFINITY),
            options(&late, f64::INFINITY),
        );
        let (mut best, mut turn) = (0.0, [f64::NEG_INFINITY, f64::INFINITY]);
        for (start, first) in starts {
            for &(end, second) in &ends {
                if start < end && first + second > best {
                    (best, turn) = (first + second, [start, end]);
                }
            }
        }
        // Nothing can be lowered in a valley without bend: only the turn itself can be raised.
        let alone = self.shape != Shape::Peak && bend == 0.0;
        let knots = |places: Vec<(Site, f64)>, early| {
            places
                .into_iter()
                .map(move |(site, _)| Knot { site, early })
        };
        let early = knots(early, true).filter(|knot| knot.site.z <= turn[0]);
        let late = knots(late, false).filter(|knot| knot.site.z >= turn[1]);
        let all = early.chain(late);
        all.filter(|knot| !alone || turn.contains(&knot.site.z))
            .collect()
    }
}

impl Basis for QuadraticBasis<'_> {
    type Knot = Knot;
    type Model = BendModel;

    fn expand(&mut self, spline: &Spline<Knot>) -> Spline<Knot> {
        let old = &spline.point.coefficients;
        let layout = Layout::new(self.axis, &spline.knots);
        let gradient = Gradient::new(self.axis, self.precision.grid, &layout, old);
        let turn = turn(&spline.knots);
        let mut knots = Vec::with_capacity(2 * old.len());
        let mut coefficients = Vec::with_capacity(2 * old.len() + 2);
        coefficients.push(old[0]);
        for (piece, &bend) in old[1..].iter().enumerate() {
            if piece == turn {
                knots.extend(self.turning_knots(&gradient, piece, bend));
            } else {
                let early = piece < turn;
                // The tail's own gradient has more digits, but a tail without bend cannot lose any.
                let lean = if piece == 0 || piece == spline.knots.len() {
                    f64::from(early == (bend == 0.0))
                } else {
                    0.5
                };
                let places = self.places(&gradient, piece, early, lean);
                knots.extend(places.into_iter().map(|(site, _)| Knot { site, early }));
            }
            coefficients.resize(knots.len() + 2, bend);
            knots.extend(spline.knots.get(piece));
        }
        self.shape.spline(knots, coefficients)
    }

    fn model(&self, spline: &Spline<Knot>) -> BendModel {
        BendModel::new(self.axis, self.shape, spline)
    }

    fn reduce(&self, spline: Spline<Knot>) -> Spline<Knot> {
        let (mut knots, mut coefficients) = (spline.knots, spline.point.coefficients);
        let masses = &spline.point.masses;
        let mut kept = masses.iter().map(|&mass| mass > 0.0);
        knots.retain(|_| kept.next().unwrap_or(true));
        let mut kept = [true; 2].into_iter().chain(masses.iter().map(|&m| m > 0.0));
        coefficients.retain(|_| kept.next().unwrap_or(true));
        self.shape.spline(knots, coefficients)
    }

    fn negligible_gain(&self) -> f64 {
        self.precision.gain
    }
}
