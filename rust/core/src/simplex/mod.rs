//! Computations on one simplex.

mod divided;

pub use divided::{MAX_ARGUMENTS, divided_exp, divided_exp_gradient};
