//! Piecewise quadratic functions of one [`Shape`], as a basis of the driver.

use super::curve::Curve;
use super::gradient::best_moves;
use super::model::SlopeModel;
use super::shape::{Knot, Turn};
use super::state::TailedBasis;
use crate::solver::univariate::spline::{Basis, Point, Spline};

/// The quadrature cannot tell a smaller gain in the mean log-likelihood from none.
pub(super) const NEGLIGIBLE_GAIN: f64 = 1e-11;

impl<'a> Basis for TailedBasis<'a> {
    type Knot = Knot;
    type Model = SlopeModel<'a>;

    fn expand(&mut self, spline: &Spline<Knot>) -> Spline<Knot> {
        let (old, slopes, masses) = (
            &spline.knots,
            &spline.point.coefficients,
            &spline.point.masses,
        );
        (self.fitted, self.likelihood) = Curve::new(self.grid, old, slopes).integrate();
        self.locked = [masses[0] == 0.0, masses[old.len() - 1] == 0.0];
        let place = |knot: Knot| self.grid.nodes[knot.node];
        let mut rows = Vec::with_capacity(2 * old.len() + 1);
        rows.push((old[0], slopes[0], masses[0]));
        for (j, best) in best_moves(self, old, self.locked).into_iter().enumerate() {
            // Measured from the lesser slope, which can be smaller by many orders of magnitude.
            let from = j + usize::from(slopes[j + 1].abs() < slopes[j].abs());
            let curvature = (slopes[j + 1] - slopes[j]) / (place(old[j + 1]) - place(old[j]));
            let slope = |knot| slopes[from] + curvature * (place(knot) - place(old[from]));
            rows.extend(best.knots.into_iter().flatten().map(|k| (k, slope(k), 0.0)));
            rows.push((old[j + 1], slopes[j + 1], masses[j + 1]));
            self.locked = [0, 1].map(|side| self.locked[side] && !best.loosens[side]);
        }
        assemble(rows)
    }

    fn model(&self, spline: &Spline<Knot>) -> SlopeModel<'a> {
        SlopeModel::new(self, spline)
    }

    fn reduce(&self, spline: Spline<Knot>) -> Spline<Knot> {
        let Spline { knots, point } = spline;
        let rows = (0..knots.len()).map(|j| (knots[j], point.coefficients[j], point.masses[j]));
        assemble(rows.filter(|&(knot, _, mass)| knot.turn == Turn::End || mass > 0.0))
    }

    fn negligible_gain(&self) -> f64 {
        NEGLIGIBLE_GAIN
    }
}

/// The spline with each knot, slope and mass of `rows`.
fn assemble(rows: impl IntoIterator<Item = (Knot, f64, f64)>) -> Spline<Knot> {
    let (knots, coefficients, masses) = rows.into_iter().collect();
    Spline {
        knots,
        point: Point {
            coefficients,
            masses,
        },
    }
}
