//! Estimators on the line: one constrained Newton driver, and the bases it runs on.

mod active_set;
mod driver;
mod linear;
mod quadratic;
mod sample;
mod sort;
mod tailed;

pub(crate) use linear::fit_tilted_line;
pub use linear::{LinearFit, PiecewiseLinear, fit_linear};
pub use quadratic::{Curvature, PiecewiseQuadratic, QuadraticFit, QuadraticParts, fit_quadratic};
pub use tailed::{TailedDensity, TailedFit, fit_tailed};
