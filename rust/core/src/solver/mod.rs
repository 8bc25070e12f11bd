//! The solvers. Each module opens with its problem, its method and its source.

pub(crate) mod c_mle;
pub(crate) mod elliptical;
pub(crate) mod fast;
pub(crate) mod goal;
pub(crate) mod interior_point;
mod smoothed;
pub(crate) mod univariate;
mod vertex_ascent;
