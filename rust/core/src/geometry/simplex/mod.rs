//! Slices of one simplex, and draws from it.

pub(crate) mod draw;
pub(crate) mod slice;
