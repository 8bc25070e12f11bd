//! Log-concave maximum likelihood density estimation.

#[cfg(test)]
mod benches;
mod cloud;
mod error;
mod fast;
mod fit;
mod frame;
mod heights;
pub mod knots;
mod linalg;
pub mod line;
mod monitor;
mod noise;
mod order;
mod planes;
mod polish;
mod roof;
mod sample;
pub mod simplex;
mod sketch;
pub mod smooth;
pub mod tent;
pub mod tilted;

pub use error::{Error, Result};
pub use fit::{Fit, Method, Settings, fit};
pub use frame::Frame;
pub use monitor::{Monitor, Progress, Unmonitored};
pub use sample::Sample;

/// A triangulation grows exponentially with the dimension; beyond this none fits in memory.
pub const MAX_DIM: usize = 8;
