//! Distributions on the line: tail probabilities, quantiles and summaries of a density.

mod curve;
pub(crate) mod gauss;
mod logs;
mod normal;
mod panels;
mod piece;
mod ramp;
mod smoothed;
mod table;

pub use smoothed::Smoothed;
pub use table::{Side, Table};
