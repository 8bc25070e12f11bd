//! Log-concave maximum likelihood density estimation.

mod cloud;
mod error;
mod fit;
mod frame;
mod heights;
pub mod knots;
mod linalg;
mod monitor;
mod order;
mod sample;
pub mod simplex;
pub mod tent;

pub use error::{Error, Result};
pub use fit::{Fit, Method, Settings, fit};
pub use frame::Frame;
pub use monitor::{Monitor, Progress, Unmonitored};
pub use sample::Sample;

/// A triangulation grows exponentially with the dimension; beyond this none fits in memory.
pub const MAX_DIM: usize = 8;

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name)
        .ok()
        .and_then(|v| v.parse().ok())
        .unwrap_or(default)
}
