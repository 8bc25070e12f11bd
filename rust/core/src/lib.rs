//! Log-concave maximum likelihood density estimation.

mod error;
pub mod knots;
mod monitor;
pub mod simplex;

pub use error::{Error, Result};
pub use monitor::{Monitor, Progress, Unmonitored};
