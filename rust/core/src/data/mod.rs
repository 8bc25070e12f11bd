//! The observations as the solvers take them: ties merged, whitened and in spatial order.

pub(crate) mod frame;
pub(crate) mod intervals;
pub(crate) mod line;
pub(crate) mod order;
pub(crate) mod points;
pub(crate) mod sample;
mod sort;
