//! Computations on one simplex.

pub(crate) mod cubature;
mod divided;
pub(crate) mod draw;
pub(crate) mod level;
pub(crate) mod slice;

pub use divided::{MAX_ARGUMENTS, divided_exp, divided_exp_gradient};
