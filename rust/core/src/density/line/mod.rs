//! Distributions on the line: tail probabilities, quantiles and summaries of a density.

mod curve;
mod exponential;
mod panels;
mod piece;
mod smoothed;
mod table;

pub use smoothed::Smoothed;
pub use table::{Side, Table};
